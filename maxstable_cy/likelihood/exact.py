"""Likelihoods of any law: given the partition, and summed exactly over all partitions."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .. import _kernels
from .._base.types import Derivatives, Estimate, Floats, Ints
from .weights import Integration, Weights, sum_by

EXACT_SITES = 14
"""The most observed sites in a row that the exact sum takes: it needs 2^D weights."""

CHUNK_LABELS = 1 << 21
"""Rows are taken in chunks whose tables hold about this many labels."""


class _Chunk(NamedTuple):
    """Rows with the same number of observed `sites`. Columns of the logs are bit masks of those."""

    rows: Ints
    sites: Ints
    log_w: Floats
    log_sums: Floats
    score: Floats


def stephenson_tawn(
    law: Weights, u: Floats, partitions: Ints, integration: Integration, gradient: bool
) -> Estimate:
    """Return the joint log-density of each row and its partition. Labels at gaps are ignored."""
    rows, sites = np.nonzero(~np.isnan(u))
    labels = partitions[rows, sites]
    if (labels < 0).any():
        i = np.argmax(labels < 0)
        raise ValueError(
            f"partitions has a negative label in row {rows[i]}, column {sites[i]}, where there is "
            "a value: label every observed site from 0 up"
        )
    codes = np.unique(labels, return_inverse=True)[1]
    _, first, subset, sizes = np.unique(
        rows * len(codes) + codes, return_index=True, return_inverse=True, return_counts=True
    )
    table = np.full(u.shape, -1, np.int32)
    table[rows, sites] = subset
    owners = rows[first]
    subsets = np.column_stack([owners, owners, np.arange(len(sizes)), sizes]).astype(np.int32)
    log_w, score = law.log_weights(u, table, subsets, integration, gradient)
    exponent = law.exponent(u, integration, gradient)
    if gradient:
        score = sum_by(owners, score, len(u)) - exponent.score
    return Estimate(np.bincount(owners, log_w, len(u)) - exponent.value, score)


def exact_loglike(law: Weights, u: Floats, integration: Integration, gradient: bool) -> Estimate:
    """Return the full log-likelihood of each row, by the recursion over subsets."""
    value, score = np.zeros(len(u)), None
    for rows, sites, log_w, log_sums, d_log_w in _chunks(law, u, integration, gradient):
        singletons = 1 << np.arange(sites.shape[1])
        terms = np.exp(log_w[:, singletons] + u[rows[:, None], sites])
        value[rows] = log_sums[:, -1] - terms.sum(axis=1)
        if score is None:
            score = np.zeros((len(u) if gradient else 0, d_log_w.shape[1]))
        if gradient:
            with np.errstate(invalid="ignore"):  # a row of zero density has no score
                mass = np.exp(log_w + log_sums[:, ::-1] - log_sums[:, -1:])
            mass[:, singletons] -= terms
            share = mass[:, 1:].reshape(-1, 1)
            parts = share * np.where(share == 0, 0, d_log_w)
            score[rows] = parts.reshape(len(rows), mass.shape[1] - 1, -1).sum(axis=1)
    if score is None:  # nothing was observed, but the law knows the shape of a score
        score = law.exponent(u, integration, gradient).score
    return Estimate(value, score)


class _DataAsParameters(Weights):
    """A law whose scores go on with a column for each site: the weights' gradient in the data."""

    def __init__(self, law: Weights) -> None:
        self.law = law

    def log_weights(
        self, u: Floats, table: Ints, subsets: Ints, integration: Integration, gradient: bool
    ) -> Estimate:
        value, score, in_data = self.law.weight_derivatives(u, table, subsets, integration)
        return Estimate(value, np.hstack([score, in_data]))


def exact_derivatives(
    law: Weights, u: Floats, partitions: Ints | None, integration: Integration
) -> Derivatives:
    """Differentiate the full log-likelihood, or Stephenson and Tawn's, in parameters and data.

    The density of u is the same function of the weights times prod_tau z as that of z is of the
    weights themselves, so the score's chain rule serves the data too.
    """
    extended, sites = _DataAsParameters(law), u.shape[1]
    if partitions is None:
        value, both = exact_loglike(extended, u, integration, True)
    else:
        value, both = stephenson_tawn(extended, u, partitions, integration, True)
    return Derivatives(value, both[:, :-sites], both[:, -sites:])


def exact_partitions(
    law: Weights, u: Floats, integration: Integration, size: int, key: int
) -> Ints:
    """Draw partitions exactly from the posterior: (size, n, D), -1 at gaps."""
    labels = np.full((size, *u.shape), -1, np.int32)
    for rows, sites, log_w, log_sums, _ in _chunks(law, u, integration, False):
        require_density(log_sums[:, -1], rows)
        drawn = _kernels.recursion.draw(log_w, log_sums, rows, size, key, integration.workers)
        labels[:, rows[:, None], sites] = drawn.swapaxes(0, 1)
    return labels


def require_density(loglike: Floats, rows: Ints) -> None:
    """Refuse to draw partitions for rows that the law cannot have produced."""
    if not np.isfinite(loglike).all():
        raise ValueError(
            f"row {rows[np.argmin(np.isfinite(loglike))]} has no density at these parameters, so "
            "its partition has no posterior: use a rougher model or a nugget"
        )


def _chunks(law: Weights, u: Floats, integration: Integration, gradient: bool) -> Iterator[_Chunk]:
    """Yield the weights of all subsets, and their sums, for every row that has an observed site."""
    observed = ~np.isnan(u)
    counts = observed.sum(axis=1)
    if counts.max(initial=0) > EXACT_SITES:
        raise ValueError(
            f"row {counts.argmax()} has {counts.max()} observed sites and the exact likelihood "
            f'takes at most {EXACT_SITES}: use method="vi"'
        )
    for count in np.unique(counts[counts > 0]).tolist():
        members = np.arange(1, 1 << count)[:, None] >> np.arange(count) & 1
        alike = np.flatnonzero(counts == count).astype(np.int64)
        step = max(1, CHUNK_LABELS // (len(members) * u.shape[1]))
        for start in range(0, len(alike), step):
            rows = alike[start : start + step]
            sites = np.nonzero(observed[rows])[1].reshape(len(rows), count)
            value, score = law.log_weights(
                u, *_every_subset(rows, sites, members, u.shape[1]), integration, gradient
            )
            log_w = np.full((len(rows), 1 << count), -np.inf)
            log_w[:, 1:] = value.reshape(len(rows), -1)
            log_sums = _kernels.recursion.log_sums(log_w, integration.workers)
            yield _Chunk(rows, sites, log_w, log_sums, score)


def _every_subset(rows: Ints, sites: Ints, members: Ints, width: int) -> tuple[Ints, Ints]:
    """Make the table and subsets that give label 1 to each line of `members` in each row."""
    table = np.full((len(rows), len(members), width), -1, np.int32)
    table[np.arange(len(rows))[:, None], :, sites] = members.T
    subsets = np.ones((len(rows) * len(members), 4), np.int32)
    subsets[:, 0] = np.repeat(rows, len(members))
    subsets[:, 1] = np.arange(len(subsets))
    subsets[:, 3] = np.tile(members.sum(axis=1), len(rows))
    return table.reshape(-1, width), subsets
