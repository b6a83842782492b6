"""Read a model formula without running it.

formulaic hands whatever looks like a call to Python's `eval`, and a formula may come from anyone's file.
So each factor, such as `log(load)`, is checked against a short list and computed here. formulaic is given
only the algebra of terms, over stand-in names.
"""

import ast
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayes_ss.errors import DataError
from bayes_ss.validation import unknown

LONGEST, MOST_TOKENS, MOST_TERMS = 5000, 400, 1000
FUNCTIONS: dict[str, Callable[[Any], Any]] = {
    "I": np.positive,
    "log": np.log,
    "log10": np.log10,
    "log2": np.log2,
    "log1p": np.log1p,
    "exp": np.exp,
    "sqrt": np.sqrt,
    "abs": np.abs,
}
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
}
_TOKEN = re.compile(
    r"""(?P<name>`[^`]+`|[^\W\d][\w.]*)|(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"""
    r"""|(?P<text>"[^"]*"|'[^']*')|(?P<sign>\*\*|[-+*/:^~(),=])|(?P<other>\S)"""
)
_STAND_IN = re.compile(r"_f(\d+)_")
_ALLOWED = (
    "A formula holds column names (in `backticks` if they have spaces or signs), numbers, + - * / : ** and "
    f"the functions C, {', '.join(FUNCTIONS)}, as in 'hours ~ I(1000 / kelvin) + C(stack)'."
)
Token = tuple[str, str]
"""A kind, as `_TOKEN` names it, and the text."""


@dataclass(frozen=True)
class Factor:
    """A column, `C(column)`, or an `expression` in which `_f0_` stands for the first of `columns`."""

    label: str
    columns: tuple[str, ...]
    expression: ast.expr | None = None
    categorical: bool = False
    reference: str | float | None = None

    def compute(self, numbers: Mapping[str, Any]) -> Any:
        """The expression's value, for columns of floats."""
        assert self.expression is not None
        with np.errstate(all="ignore"):
            return _compute(self.expression, [numbers[name] for name in self.columns])


@dataclass(frozen=True)
class ModelFormula:
    """`terms` is the right-hand side, with `stand_in(i)` for the i-th of `factors`."""

    text: str
    response: str | None
    terms: str
    factors: tuple[Factor, ...]

    @property
    def covariates(self) -> list[str]:
        """The columns that the right-hand side uses."""
        return list(dict.fromkeys(name for factor in self.factors for name in factor.columns))

    def restore(self, name: str) -> str:
        """A column name of formulaic's, in the user's words."""
        return _STAND_IN.sub(lambda match: self.factors[int(match[1])].label, name)

    def width(self, levels: list[int]) -> float:
        """A rough upper bound on the number of coefficients, given that of each factor."""
        return _width(_tree(self.terms.replace(":", "@"), self.text), levels, self.text)


def stand_in(index: int) -> str:
    return f"_f{index}_"


def parse_formula(text: object) -> ModelFormula:
    """The checked parts of 'response ~ terms'. The response may be left out."""
    if not isinstance(text, str):
        raise DataError(f"The formula must be text, such as 'minutes ~ voltage'; got {type(text).__name__}.")
    tokens = [(str(match.lastgroup), match[0]) for match in _TOKEN.finditer(text[: LONGEST + 1])]
    if len(text) > LONGEST or len(tokens) > MOST_TOKENS:
        raise DataError(
            f"The formula is too long. Keep it to {LONGEST:,} characters and {MOST_TOKENS} names and signs."
        )
    tokens = [(kind, "**" if word == "^" else word) for kind, word in tokens]
    words = [word for _, word in tokens]
    if strange := [word for kind, word in tokens if kind == "other"]:
        raise _refusal(text, f"has {strange[0]!r}")
    if words.count("~") != 1 or words[-1] == "~":
        raise DataError(
            f"The formula {text!r} needs one '~', with the response before it and the covariates after it, "
            "as in 'minutes ~ voltage'. For no covariates write 'minutes ~ 1'."
        )
    left, right = tokens[: words.index("~")], tokens[words.index("~") + 1 :]
    if [kind for kind, _ in left] not in ([], ["name"]):
        raise DataError(
            f"In {text!r}, the response must be one column, as measured: a family such as lognormal or "
            "weibull takes the logs itself. Name a censoring column with event=, and put `backticks` round a "
            "name with spaces."
        )
    formula = ModelFormula(text.strip(), left[0][1].strip("`") if left else None, *_split(right, text))
    if formula.width([1] * len(formula.factors)) > MOST_TERMS:
        raise DataError(f"The formula {text!r} expands to over {MOST_TERMS:,} terms. Use fewer interactions.")
    return formula


def _refusal(text: str, fault: str) -> DataError:
    return DataError(f"The formula {text!r} {fault}. {_ALLOWED}")


def _split(tokens: list[Token], text: str) -> tuple[str, tuple[Factor, ...]]:
    """The terms with each factor replaced by its stand-in, and the factors."""
    factors: dict[str, Factor] = {}
    terms, start = [], 0
    while start < len(tokens):
        (kind, word), end = tokens[start], start + 1
        if kind == "name":
            if _is_call(tokens, start):
                depths = np.cumsum([(sign == "(") - (sign == ")") for _, sign in tokens[end:]])
                if depths.min() > 0:
                    raise _refusal(text, f"does not close '{word}('")
                end += int(np.argmax(depths == 0)) + 1
            factor = _factor(tokens[start:end], text)
            factors.setdefault(factor.label, factor)
            word = stand_in(list(factors).index(factor.label))
        terms.append(word)
        start = end
    return " ".join(terms), tuple(factors.values())


def _is_call(tokens: list[Token], position: int) -> bool:
    return tokens[position + 1 : position + 2] == [("sign", "(")]


def _factor(tokens: list[Token], text: str) -> Factor:
    if len(tokens) == 1:
        return Factor(name := tokens[0][1].strip("`"), (name,))
    if tokens[0][1] == "C":
        return _category(tokens[2:-1], text)
    spellings: dict[str, str] = {}
    words = []
    for position, (kind, word) in enumerate(tokens):
        if kind == "name" and _is_call(tokens, position):
            if (word := word.removeprefix("np.")) not in FUNCTIONS:
                raise DataError(f"In the formula {text!r}: {unknown('function', word, [*FUNCTIONS, 'C'])}")
        elif kind == "name":
            spellings.setdefault(word.strip("`"), word)
            word = stand_in(list(spellings).index(word.strip("`")))
        words.append(word)
    expression = _tree(" ".join(words), text)
    try:
        with np.errstate(all="ignore"):
            _compute(expression, [1.0] * len(spellings))
    except (ValueError, OverflowError):
        raise _refusal(text, f"has more than arithmetic inside {tokens[0][1]}()") from None
    label = _STAND_IN.sub(lambda match: list(spellings.values())[int(match[1])], ast.unparse(expression))
    if not spellings:
        raise _refusal(text, f"has {label}, which uses no column")
    return Factor(label, tuple(spellings), expression)


def _category(tokens: list[Token], text: str) -> Factor:
    reference: str | float | None = None
    match tokens:
        case [("name", name)]:
            pass
        case [("name", name), (_, ","), (_, "reference"), (_, "="), ("text" | "number" as kind, level)]:
            reference = level[1:-1] if kind == "text" else float(level)
        case _:
            raise DataError(f"In {text!r}, C takes one column, as in C(stack) or C(stack, reference='A').")
    return Factor(f"C({name})", (name.strip("`"),), categorical=True, reference=reference)


def _tree(source: str, text: str) -> ast.expr:
    try:
        return ast.parse(source, mode="eval").body
    except (SyntaxError, ValueError):
        raise _refusal(text, "has a sign or a bracket missing or out of place") from None


def _compute(node: ast.expr, columns: list[Any]) -> Any:
    match node:
        case ast.Constant(value=int() | float() as number):
            return float(number)
        case ast.Name(id=name) if found := _STAND_IN.fullmatch(name):
            return columns[int(found[1])]
        case ast.UnaryOp(op=op, operand=operand) if type(op) in _OPERATORS:
            return _OPERATORS[type(op)](_compute(operand, columns))
        case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
            return _OPERATORS[type(op)](_compute(left, columns), _compute(right, columns))
        case ast.Call(func=ast.Name(id=name), args=[argument], keywords=[]) if name in FUNCTIONS:
            return FUNCTIONS[name](_compute(argument, columns))
    raise ValueError("not arithmetic")


def _width(node: ast.expr, levels: list[int], text: str) -> float:
    match node:
        case ast.Constant(value=int() as number) if number in (0, 1):
            return 1
        case ast.Name(id=name):
            return levels[int(name.strip("_f"))]
        case ast.UnaryOp(op=ast.USub() | ast.UAdd(), operand=operand):
            return _width(operand, levels, text)
        case ast.BinOp(left=ast.BinOp() as left, op=ast.Pow(), right=ast.Constant(value=2 | 3 as power)):
            return _width(left, levels, text) ** (2 if power == 2 else 3)
        case ast.BinOp(left=left, op=op, right=right) if not isinstance(op, ast.Pow):
            a, b = _width(left, levels, text), _width(right, levels, text)
            if isinstance(op, ast.Add | ast.Sub):
                return a + b
            return a * b if isinstance(op, ast.MatMult) else a * b + a + b
    raise _refusal(text, "has a number or a sign that is no term; put arithmetic inside I(), as in I(x**2)")
