"""One formula's columns at any blocks and places, on the basis that the data gave it."""

from typing import Any

import numpy as np
import pandas as pd

from ..._base.types import Floats
from ...data.names import listed
from .grammar import ELEMENTWISE, Formula

_SITE = ("site", "C(site)")


class ModelMatrix:
    """The columns of a formula, without its `field()` and with `site` divided out of its terms.

    `sites` and `blocks` are tables of covariates, one row a site and one row a block. Without
    `intercept`, categories are coded as if there were one, and it is then left out.

    Attributes
    ----------
    names : list of str
        Of the columns.
    varying, by_site : ndarray of bool
        Which columns change with the block, and which have a coefficient for each site.
    site_columns, block_columns : list of str
        The covariates that the formula reads.
    """

    def __init__(
        self, formula: Formula, sites: pd.DataFrame, blocks: pd.DataFrame, intercept: bool = True
    ) -> None:
        from formulaic.formula import SimpleFormula
        from formulaic.parser.types import Factor, Term

        self.label = formula.label
        keyword = "site" in formula.columns and "site" not in (*sites, *blocks)
        self._sort_covariates(formula.columns - ({"site"} if keyword else set()), sites, blocks)
        self._levels = {
            name: pd.Categorical(table[name].to_numpy()).categories
            for table, names in ((sites, self.site_columns), (blocks, self.block_columns))
            for name in names
            if name in formula.categories or not pd.api.types.is_numeric_dtype(table[name])
        }

        one = Term([Factor("1", eval_method="literal")])
        terms, multiplied = [] if intercept else [one], set()
        for term in formula.terms:
            if keyword and "site" in formula.reads(term):
                others = [factor for factor in term.factors if factor.expr not in _SITE]
                term = Term(others) if others else one
                if not formula.reads(term) <= set(self.block_columns):
                    raise ValueError(
                        f"{self.label} may use site only alone or times a block covariate, as in"
                        ' "site + site:year"'
                    )
                multiplied.add(term)
            terms.append(term)
        frame = self._frame(SimpleFormula(list(dict.fromkeys(terms))), sites, blocks)
        self._spec = frame.model_spec
        kept = [
            (column, term)
            for term, columns in self._spec.term_indices.items()
            for column in columns
            if intercept or term != one or one in multiplied
        ]
        self._kept = [column for column, _ in kept]
        self.names = [str(name) for name in frame.columns[self._kept]]
        self.varying = np.array(
            [not formula.reads(term).isdisjoint(self.block_columns) for _, term in kept], bool
        )
        self.by_site = np.array([term in multiplied for _, term in kept], bool)

    def _sort_covariates(self, read: set[str], sites: pd.DataFrame, blocks: pd.DataFrame) -> None:
        known = [*sites.columns, *blocks.columns]
        for name in sorted(read):
            if name == "year" and name not in known:
                raise ValueError(
                    f"{self.label} uses year, but the blocks' labels give none: label the rows"
                    " with their years, or give a block covariate named year"
                )
            if known.count(name) != 1:
                raise ValueError(
                    f"{self.label} needs one column {name!r} but the sites and the blocks have"
                    f" {known.count(name)}; their columns are: {', '.join(known) or 'none'}"
                    " (give coords, covariates or block_covariates)"
                )
        self.site_columns = sorted(read & set(sites.columns))
        self.block_columns = sorted(read & set(blocks.columns))

    def at(self, places: pd.DataFrame, blocks: pd.DataFrame) -> Floats:
        """(blocks, places, columns); the first axis has length 1 if no column varies along it."""
        matrix = self._frame(self._spec, places, blocks).to_numpy(dtype=float)[:, self._kept]
        rows = len(blocks) if self.block_columns else 1
        matrix = matrix.reshape(rows, len(places), len(self._kept))
        undefined = ~np.isfinite(matrix).all(axis=2)
        if undefined.any():
            everywhere = undefined.all(axis=1)
            where = f"at site {listed(places.index[undefined.any(axis=0)])}"
            if self.block_columns and everywhere.any():
                where = f"in block {listed(blocks.index[everywhere])}"
            raise ValueError(f"{self.label} is not finite {where}; check the covariates there")
        return matrix

    def _frame(self, spec: Any, places: pd.DataFrame, blocks: pd.DataFrame) -> Any:
        """formulaic's matrix, with a row for each place of each block."""
        from formulaic.errors import FormulaicError

        rows = len(blocks) if self.block_columns else 1
        block, place = np.divmod(np.arange(rows * len(places)), len(places))
        table = pd.DataFrame(
            {name: self._column(name, places, "at site")[place] for name in self.site_columns}
            | {name: self._column(name, blocks, "in block")[block] for name in self.block_columns},
            index=pd.RangeIndex(len(place)),
        )
        try:
            with np.errstate(all="ignore"):
                return spec.get_model_matrix(table, context=ELEMENTWISE, na_action="ignore")
        except (FormulaicError, TypeError, ValueError) as error:
            cause = " ".join(str(error).split())
            if "extrapolation" in cause:  # an option of bs() that the grammar does not allow
                cause = (
                    "bs() exists only within the range that it was fitted to; stay within that, or"
                    " use poly() or field()"
                )
            raise ValueError(f"{self.label} cannot be evaluated: {cause}") from None

    def _column(self, name: str, table: pd.DataFrame, where: str) -> Floats | pd.Categorical:
        if (found := list(table.columns).count(name)) != 1:
            raise ValueError(
                f"{self.label} needs one column {name!r} but the places have {found}; their"
                f" columns are: {', '.join(table.columns) or 'none'}"
            )
        if name in self._levels:
            codes = self._levels[name].get_indexer(table[name].to_numpy())
            column, bad = pd.Categorical.from_codes(codes, self._levels[name]), codes < 0
            expected = f"one of {listed(self._levels[name])}"
        else:
            column = pd.to_numeric(table[name], errors="coerce").to_numpy(float, na_value=np.nan)
            bad, expected = ~np.isfinite(column), "a number"
        if bad.any():
            raise ValueError(
                f"{self.label} has no usable {name!r} {where} {listed(table.index[bad])};"
                f" give {expected}"
            )
        return column
