"""The coefficients of the formulas' terms, as users see them, and a regression's own vector."""

import numpy as np
import pandas as pd
from scipy import sparse

from ..._base.types import Floats
from ..regression.model import FACTOR, LOC, PREDICTORS, SCALE, Regression
from .design import Design, describes_sites


class Terms:
    """The map between a regression's vector and the coefficients of the formulas' terms.

    It undoes the design's two changes of basis. The weights of fields belong to no term.

    Attributes
    ----------
    names : MultiIndex
        The parameter and the term of each coefficient.
    positions : ndarray
        Where each lies in the vector.
    """

    def __init__(self, design: Design, regression: Regression) -> None:
        index, sites = np.arange(regression.size), design.network.sites.index
        slopes = iter(range(len(design.matrices), len(regression.components)))
        rows: list[tuple[int, str, int, float, bool]] = []
        triangles = []
        for k, matrix in enumerate(design.matrices):
            centre = design.centre if k == FACTOR else np.zeros(len(matrix.names))
            for offset, column in enumerate(np.flatnonzero(describes_sites(matrix))):
                name, position = matrix.names[column], regression.slices[k].start + offset
                rows.append((k, name, position, centre[column], name == "Intercept"))
            described = len(rows)
            for column in np.flatnonzero(~describes_sites(matrix)):
                name, is_level = matrix.names[column], not matrix.varying[column]
                a = k if is_level else next(slopes)
                if not matrix.by_site[column]:
                    rows.append((k, name, regression.slices[a].start, centre[column], False))
                    continue
                free = regression.own_map[:, a].any(axis=1)
                for site, position in zip(
                    sites[free], index[regression.own_slice(a)][free], strict=True
                ):
                    label = f"site[{site}]" if is_level else f"site[{site}]:{name}"
                    rows.append((k, label, position, 0.0, is_level))
            triangles.append((design.triangles[k], len(rows) - described))

        predictor, terms, self.positions, self._centre, levels = map(
            np.array, zip(*rows, strict=True)
        )
        self.names = pd.MultiIndex.from_arrays(
            [np.array(PREDICTORS)[predictor].tolist(), terms.tolist()], names=["parameter", "term"]
        )
        self._size = regression.size
        self._to_vector = _block_diagonal(triangles)
        self._from_vector = _block_diagonal([(np.linalg.inv(r), rest) for r, rest in triangles])
        # Centring the factor multiplies these coefficients, and adds to a log scale's level.
        self._multiplied = (predictor == LOC) | ((predictor == SCALE) & (not regression.log_scale))
        self._shifted = (predictor == SCALE) & regression.log_scale & levels

    def _recentred(self, values: Floats, sign: int) -> Floats:
        shift = sign * self._centre @ values
        return values * np.exp(shift * self._multiplied) + shift * self._shifted

    def values(self, vector: Floats) -> Floats:
        """The coefficients of the terms."""
        return self._recentred(self._from_vector @ vector[self.positions], -1)

    def weights(self, vector: Floats) -> Floats:
        """The entries that belong to no term: the fields' weights and the sites' deviations."""
        return np.delete(vector, self.positions)

    def vector(self, values: Floats, weights: Floats) -> Floats:
        """The inverse of `values` and `weights`."""
        vector = np.empty(self._size)
        vector[np.delete(np.arange(self._size), self.positions)] = weights
        vector[self.positions] = self._to_vector @ self._recentred(values, 1)
        return vector

    def jacobian(self, vector: Floats) -> sparse.csr_matrix:
        """The derivatives of `values`: terms by the vector's entries."""
        centred = self._from_vector @ vector[self.positions]
        pull = sparse.csr_matrix((centred * self._multiplied + self._shifted)[:, None])
        recentring = sparse.identity(len(centred)) - pull @ sparse.csr_matrix(self._centre)
        factors = sparse.diags(np.exp(-(self._centre @ centred) * self._multiplied))
        selection = sparse.identity(self._size, format="csr")[self.positions]
        return (factors @ recentring @ self._from_vector @ selection).tocsr()


def _block_diagonal(parts: list[tuple[np.ndarray, int]]) -> sparse.csr_matrix:
    """Each matrix, followed by an identity of the given size."""
    blocks = [block for matrix, rest in parts for block in (matrix, sparse.identity(rest))]
    return sparse.block_diag([sparse.coo_matrix(b) for b in blocks if b.shape[0]], format="csr")
