"""Formulas in site covariates, restricted to arithmetic so that a saved one is safe to load.

formulaic evaluates the factors of a formula as Python. Parsing evaluates nothing, so each factor
is checked against a short grammar between the two steps.
"""

import ast
import re
from typing import Any

import numpy as np
import pandas as pd

from .._base.types import Floats
from .base import listed

_ELEMENTWISE = {
    "log": np.log,
    "log10": np.log10,
    "exp": np.exp,
    "sqrt": np.sqrt,
    "abs": np.abs,
    "sin": np.sin,
    "cos": np.cos,
}
_FUNCTIONS = (*_ELEMENTWISE, "I", "C", "center", "scale", "poly", "bs")
_OPTIONS = ("degree", "df", "raw")
_MAX_OPTION = 50
"""The largest degree or df, so that a saved formula cannot ask for a huge matrix."""
_OPERATORS = (ast.Add, ast.Sub, ast.Mult, ast.Div, ast.Pow)
# No quotes, escapes or comments: with those, formulaic could find backticks where we do not.
_CHARACTERS = re.compile(r"(?:[\w\s.,+\-*/:^~=(){}]|`[^`'\"\\#]+`)*")
_BACKTICKED = re.compile(r"`([^`]+)`")
# The parser multiplies out a power of terms, at a cost exponential in the power.
_HIGH_POWER = re.compile(r"(?:\*\*|\^)[\s(+]*0*[1-9][\d_]")


class Formula:
    """A checked formula: `columns` are the covariates it reads, `categories` those inside C()."""

    def __init__(self, text: str, parameter: str) -> None:
        import formulaic

        self.label = f"the {parameter} formula {text!r}"
        self.columns: set[str] = set()
        self.categories: set[str] = set()
        if not isinstance(text, str):
            raise ValueError(f'{self.label} must be a string such as "1" or "x + y"')
        if not _CHARACTERS.fullmatch(text) or _HIGH_POWER.search(text):
            raise self._refusal()
        try:
            self.parsed: Any = formulaic.Formula(text)
        except Exception:  # formulaic's own errors, and whatever Python's parser raises
            raise ValueError(f'{self.label} cannot be read; write it like "x + y"') from None
        if not isinstance(self.parsed, formulaic.formula.SimpleFormula):
            raise ValueError(f'{self.label} must be a right-hand side alone, like "x + y"')
        for term in self.parsed:
            for factor in term.factors:
                if factor.eval_method.value == "lookup":
                    self.columns.add(factor.expr)
                elif factor.eval_method.value == "python":
                    self._check_code(factor.expr)
                elif not re.fullmatch(r"[\d.]+", factor.expr):
                    raise self._refusal()

    def _refusal(self) -> ValueError:
        return ValueError(
            f"{self.label} may hold only covariates, numbers, + - * / ** (powers below 10) and"
            f" {', '.join(_FUNCTIONS)}; compute anything else as a covariate"
        )

    def _check_code(self, code: str) -> None:
        quoted = {f"__{i}": name for i, name in enumerate(_BACKTICKED.findall(code))}
        aliases = iter(quoted)
        try:
            tree = ast.parse(
                _BACKTICKED.sub(lambda _: f" {next(aliases)} ", code).strip(), "", "eval"
            )
            self._check_node(tree.body, quoted)
        except (SyntaxError, RecursionError):
            raise self._refusal() from None

    def _check_node(self, node: ast.expr, quoted: dict[str, str]) -> set[str]:
        """Refuse whatever is outside the grammar, and return the covariates that it reads."""
        match node:
            case ast.Constant(value=int() | float()):
                return set()
            case ast.Name(id=name):
                self.columns.add(name := quoted.get(name, name))
                return {name}
            case ast.UnaryOp(op=ast.USub() | ast.UAdd(), operand=operand):
                return self._check_node(operand, quoted)
            case ast.BinOp(left=left, op=op, right=right) if isinstance(op, _OPERATORS):
                read = self._check_node(left, quoted) | self._check_node(right, quoted)
                if read or not isinstance(op, ast.Pow):  # 9**9**9 is a very long integer
                    return read
            case ast.Call(func=ast.Name(id=name), args=[first, *rest], keywords=keywords) if (
                name in _FUNCTIONS
                and all(keyword.arg in _OPTIONS for keyword in keywords)
                and all(map(_is_option, rest + [keyword.value for keyword in keywords]))
            ):
                read = self._check_node(first, quoted)
                if name != "C":
                    return read
                if isinstance(first, ast.Name):
                    self.categories |= read
                    return read
        raise self._refusal()


def _is_option(node: ast.expr) -> bool:
    value = node.value if isinstance(node, ast.Constant) else None
    return isinstance(value, int) and value <= _MAX_OPTION


class Design:
    """The model matrix of a formula at the model's sites, and on the same basis at new places."""

    def __init__(self, formula: Formula, sites: pd.DataFrame) -> None:
        self._formula = formula
        self._levels = {
            name: pd.Categorical(sites[name].to_numpy()).categories
            for name in formula.columns & set(sites.columns)
            if name in formula.categories or not pd.api.types.is_numeric_dtype(sites[name])
        }
        frame = self._evaluate(formula.parsed, sites)
        self._spec = frame.model_spec
        self.terms = list(frame.columns)
        self.matrix = frame.to_numpy(dtype=float)
        norms = np.linalg.norm(self.matrix, axis=0)
        if self.terms and (
            not norms.all() or np.linalg.matrix_rank(self.matrix / norms) < len(self.terms)
        ):
            raise ValueError(
                f"{formula.label} has terms that these {len(sites)} sites cannot tell apart;"
                " drop a term"
            )

    def at(self, places: pd.DataFrame) -> Floats:
        return self._evaluate(self._spec, places).to_numpy(dtype=float)

    def _evaluate(self, spec: Any, places: pd.DataFrame) -> pd.DataFrame:
        from formulaic.errors import FormulaicError

        label = self._formula.label
        table = pd.DataFrame(
            {name: self._column(name, places) for name in sorted(self._formula.columns)},
            index=pd.RangeIndex(len(places)),
        )
        try:
            with np.errstate(all="ignore"):
                frame = spec.get_model_matrix(table, context=_ELEMENTWISE, na_action="ignore")
        except (FormulaicError, TypeError, ValueError) as error:
            cause = " ".join(str(error).split())
            raise ValueError(f"{label} cannot be evaluated: {cause}") from None
        undefined = ~np.isfinite(frame.to_numpy(dtype=float)).all(axis=1)
        if undefined.any():
            raise ValueError(
                f"{label} is not finite at site {listed(places.index[undefined])}; check the"
                " covariates there"
            )
        return frame

    def _column(self, name: str, places: pd.DataFrame) -> Floats | pd.Categorical:
        label = self._formula.label
        if (found := list(places.columns).count(name)) != 1:
            raise ValueError(
                f"{label} needs one column {name!r} but the sites have {found}; their columns are:"
                f" {', '.join(places.columns) or 'none, so give coordinates'}"
            )
        if name in self._levels:
            codes = self._levels[name].get_indexer(places[name].to_numpy())
            column, bad = pd.Categorical.from_codes(codes, self._levels[name]), codes < 0
            expected = f"one of {listed(self._levels[name])}"
        else:
            column = pd.to_numeric(places[name], errors="coerce").to_numpy(float, na_value=np.nan)
            bad, expected = ~np.isfinite(column), "a number"
        if bad.any():
            raise ValueError(
                f"{label} has no usable {name!r} at site {listed(places.index[bad])};"
                f" give {expected}"
            )
        return column
