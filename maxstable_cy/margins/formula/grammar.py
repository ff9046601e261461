"""Formulas in covariates, restricted to arithmetic so that a saved one is safe to load.

formulaic evaluates the factors of a formula as Python. Parsing evaluates nothing, so each factor
is checked against a short grammar between the two steps.
"""

import ast
import re
from typing import Any

import numpy as np

ELEMENTWISE = {
    "log": np.log,
    "log10": np.log10,
    "exp": np.exp,
    "sqrt": np.sqrt,
    "abs": np.abs,
    "sin": np.sin,
    "cos": np.cos,
}
_FUNCTIONS = (*ELEMENTWISE, "I", "C", "center", "scale", "poly", "bs")
_FIELD = "field()"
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
    """A checked formula.

    Attributes
    ----------
    terms : list
        formulaic's terms, but for `field()`.
    has_field : bool
        Whether `field()` is among them.
    columns, categories : set of str
        The covariates that it reads, and those of them that are inside C().
    """

    def __init__(self, text: str, parameter: str) -> None:
        import formulaic

        self.label = f"the {parameter} formula {text!r}"
        self.categories: set[str] = set()
        if not isinstance(text, str):
            raise ValueError(f'{self.label} must be a string such as "1" or "x + y"')
        if not _CHARACTERS.fullmatch(text) or _HIGH_POWER.search(text):
            raise self._refusal()
        try:
            parsed = formulaic.Formula(text)
        except Exception:  # formulaic's own errors, and whatever Python's parser raises
            raise ValueError(f'{self.label} cannot be read; write it like "x + y"') from None
        if not isinstance(parsed, formulaic.formula.SimpleFormula):
            raise ValueError(f'{self.label} must be a right-hand side alone, like "x + y"')
        self.terms = [term for term in parsed if [f.expr for f in term.factors] != [_FIELD]]
        self.has_field = len(self.terms) < len(parsed)
        self._read = {f.expr: self._check_factor(f) for term in self.terms for f in term.factors}
        self.columns: set[str] = set().union(*self._read.values())

    def reads(self, term: Any) -> set[str]:
        """The covariates that a term reads."""
        return set().union(*(self._read.get(factor.expr, ()) for factor in term.factors))

    def _check_factor(self, factor: Any) -> set[str]:
        if factor.expr == _FIELD:
            raise ValueError(f"{self.label} may use field() only as a term of its own")
        if factor.eval_method.value == "lookup":
            return {factor.expr}
        if factor.eval_method.value == "python":
            return self._check_code(factor.expr)
        if not re.fullmatch(r"[\d.]+", factor.expr):
            raise self._refusal()
        return set()

    def _refusal(self) -> ValueError:
        return ValueError(
            f"{self.label} may hold only covariates, numbers, + - * / ** (powers below 10) and"
            f" {', '.join(_FUNCTIONS)}, field(); compute anything else as a covariate"
        )

    def _check_code(self, code: str) -> set[str]:
        quoted = {f"__{i}": name for i, name in enumerate(_BACKTICKED.findall(code))}
        aliases = iter(quoted)
        try:
            tree = ast.parse(
                _BACKTICKED.sub(lambda _: f" {next(aliases)} ", code).strip(), "", "eval"
            )
            return self._check_node(tree.body, quoted)
        except (SyntaxError, RecursionError):
            raise self._refusal() from None

    def _check_node(self, node: ast.expr, quoted: dict[str, str]) -> set[str]:
        """Refuse whatever is outside the grammar, and return the covariates that it reads."""
        match node:
            case ast.Constant(value=int() | float()):
                return set()
            case ast.Name(id=name):
                return {quoted.get(name, name)}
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
