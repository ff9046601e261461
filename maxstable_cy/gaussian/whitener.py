"""A sparse lower triangular matrix A that turns a Gaussian field into independent innovations."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from .._base.types import Floats, Ints


@dataclass(frozen=True, eq=False)
class Whitener:
    """A and its derivatives, which are the layers of `values` and `diagonal`.

    Row t has the entries `values[:, starts[t] : starts[t + 1]]` below the diagonal, in `columns`.
    Sites before `first` have no innovation, and their rows are those of the identity.
    """

    starts: Ints
    columns: Ints
    values: Floats
    diagonal: Floats
    first: int

    @property
    def size(self) -> int:
        """The number of sites."""
        return self.diagonal.shape[1]

    def below(self, layer: int = 0) -> sparse.csr_array:
        """Return the part of a layer that is below the diagonal."""
        return sparse.csr_array((self.values[layer], self.columns, self.starts), (self.size,) * 2)

    def times(self, x: Floats) -> Floats:
        """Return A x and its derivatives, given x and its own as (layer, site)."""
        out = (self.below() @ x.T).T + self.diagonal[0] * x
        for layer in range(1, len(x)):
            out[layer] += self.below(layer) @ x[0] + self.diagonal[layer] * x[0]
        return np.ascontiguousarray(out)

    def scale_columns(self, factors: Floats, d_logs: Floats) -> None:
        """Multiply A's columns by `factors` in place, given the derivatives of their logs."""
        for stack, columns in ((self.values, self.columns), (self.diagonal, slice(None))):
            stack[1:] += d_logs[:, columns] * stack[0]
            stack *= factors[columns]
