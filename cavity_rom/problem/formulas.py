"""Formulas that users write. They are parsed into steps of NumPy arithmetic, and never run."""

import ast
import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np

from cavity_rom.core import checks
from cavity_rom.core.arrays import Array
from cavity_rom.core.errors import InputError
from cavity_rom.problem.flow import Signal
from cavity_rom.problem.literals import plain

AXES = "xyz"
MAX_LENGTH = 10_000

CONSTANTS = {"pi": math.pi, "e": math.e}
FUNCTIONS: dict[str, np.ufunc] = {
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
    "atan2": np.arctan2,
    "sinh": np.sinh,
    "cosh": np.cosh,
    "tanh": np.tanh,
    "exp": np.exp,
    "log": np.log,
    "log10": np.log10,
    "sqrt": np.sqrt,
    "hypot": np.hypot,
    "pow": np.power,
    "abs": np.abs,
    "sign": np.sign,
    "floor": np.floor,
    "ceil": np.ceil,
    "min": np.minimum,
    "max": np.maximum,
}
_SYNONYMS = {
    "^": "**",
    "π": "pi",
    "ln": "log",
    "arcsin": "asin",
    "arccos": "acos",
    "arctan": "atan",
    "arctan2": "atan2",
}
_OPERATORS: dict[type, np.ufunc] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.UAdd: np.positive,
    ast.USub: np.negative,
}
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eEdD][+-]?[0-9]+)?)"
    r"|(?P<name>[A-Za-z_π][A-Za-z_0-9]*)|(?P<sign>\*\*|[-+*/^(),])|(?P<other>\S)"
)
_POINTS_AT_ONCE = 8192  # bounds the memory of the intermediate results

Step = float | str | np.ufunc
"""In postfix order: push a number, push a variable, or apply a function to the latest values."""


class Formula:
    """Arithmetic in some variables, with `pi`, the usual functions, and ^ or ** for a power.

    Args:
        text: The formula, or a number.
        variables: The names that it may use, such as "xyz", in the order in which it takes them.
        what: Its name in messages, such as "the velocity of 'inlet'".

    Raises:
        InputError: It is not such arithmetic, or a constant part of it is not finite.

    Example:
        >>> Formula("4*y*(1 - y)", "xy", "the inflow")(0, [0.25, 0.5]).tolist()
        [0.75, 1.0]
    """

    def __init__(self, text: str | float, variables: Iterable[str], what: str) -> None:
        if not isinstance(text, str):
            text = repr(checks.finite(what, text, "a number or a formula"))
        self.text = str(text)
        self.variables = tuple(variables)
        self.what = what
        self._steps = self._compile(self._parse())

    def __repr__(self) -> str:
        return f"Formula({self.text!r}, {self.variables!r}, {self.what!r})"

    def __reduce__(self) -> tuple[Any, ...]:
        return Formula, (self.text, self.variables, self.what)

    def uses(self, variable: str) -> bool:
        """Return whether the variable occurs in it."""
        return variable in self._steps

    def __call__(self, *values: Any) -> Array:
        """Return its value for each of the variables' values, which are broadcast together.

        Raises:
            InputError: A value is not finite. The message says where.
        """
        arrays = np.broadcast_arrays(*(np.asarray(each, dtype=np.float64) for each in values))
        columns = {name: each.ravel() for name, each in zip(self.variables, arrays, strict=True)}
        result = np.empty(arrays[0].size)
        for start in range(0, len(result), _POINTS_AT_ONCE):
            part = slice(start, start + _POINTS_AT_ONCE)
            result[part] = _evaluate(self._steps, {n: each[part] for n, each in columns.items()})
        if not np.isfinite(result).all():
            first = np.isfinite(result).argmin()
            place = ", ".join(f"{name} = {each[first]:.6g}" for name, each in columns.items())
            self._refuse(f"is not finite at {place}", "Make it finite wherever it applies.")
        return result.reshape(arrays[0].shape)

    def _parse(self) -> ast.expr:
        if len(self.text) > MAX_LENGTH:
            self._refuse(f"is longer than {MAX_LENGTH:,} characters", "Shorten it.")
        # Python's parser sees only numbers, known names and the signs of arithmetic.
        source = " ".join(map(self._token, _TOKEN.finditer(plain(self.text))))
        try:
            return ast.parse(source, mode="eval").body
        except (SyntaxError, RecursionError, MemoryError) as error:
            if not isinstance(error, SyntaxError) or "too many nested" in error.msg:
                self._refuse("is nested too deeply", "Simplify it.")
            self._refuse_syntax()

    def _token(self, token: re.Match[str]) -> str:
        if token.lastgroup == "number":
            return repr(self._finite(float(token[0].lower().replace("d", "e"))))
        if token[0] == "T" and {"x", "t"} <= set(self.variables):
            self._refuse("uses T", "Write t for the time. A formula cannot use the temperature.")
        word = _SYNONYMS.get(token[0].lower(), token[0].lower())
        known = (*self.variables, *CONSTANTS, *FUNCTIONS)
        if token.lastgroup == "sign" or word in known:
            return word
        hint = checks.suggestion(word, known)
        if word == "t":
            hint = " Only a velocity's amplitude and the body force may depend on the time."
        self._refuse(
            f"holds {checks.shown(token[0])}, which a formula cannot use here",
            f"{hint} It may hold numbers, + - * / ^ ( ), and {', '.join(known)}.".lstrip(),
        )

    def _compile(self, tree: ast.expr) -> list[Step]:
        """Return the tree's steps, with those on constants already taken."""
        steps: list[Step] = []
        pending: list[ast.expr | Step] = [tree]
        while pending:
            item = pending.pop()
            if isinstance(item, ast.expr):
                pending += reversed(list(self._expand(item)))
                continue
            steps.append(item)
            if isinstance(item, np.ufunc):
                operation = slice(-1 - item.nin, None)
                if all(isinstance(operand, float) for operand in steps[operation][:-1]):
                    steps[operation] = [self._finite(float(_evaluate(steps[operation], {})))]
        return steps

    def _expand(self, node: ast.expr) -> Iterator[ast.expr | Step]:
        """Yield a node's operands, and then its own step."""
        match node:
            case ast.Constant(value=float(number)):
                yield number
            case ast.Name(id=name) if name not in FUNCTIONS:
                yield CONSTANTS.get(name, name)
            case ast.UnaryOp(op=operator, operand=operand):
                yield from (operand, _OPERATORS[type(operator)])
            case ast.BinOp(left=left, op=operator, right=right):
                yield from (left, right, _OPERATORS[type(operator)])
            case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]) if name in FUNCTIONS:
                function = FUNCTIONS[name]
                extra = len(arguments) - function.nin
                if extra < 0 or (extra > 0 and name not in ("min", "max")):
                    wanted = "one argument" if function.nin == 1 else "two arguments"
                    self._refuse(f"gives {name} {len(arguments)}", f"Give it {wanted}.")
                yield from arguments
                yield from [function] * (1 + extra)
            case _:
                self._refuse_syntax()

    def _finite(self, number: float) -> float:
        if not math.isfinite(number):
            self._refuse("is not finite", "Look for a division by zero, a root or a huge power.")
        return number

    def _refuse_syntax(self) -> NoReturn:
        self._refuse(
            "is not arithmetic",
            "Close each bracket, write each product with *, and use decimal points, "
            "as in 1.5*y*(1 - y).",
        )

    def _refuse(self, fault: str, remedy: str) -> NoReturn:
        message = f"The formula {checks.shown(self.text)} for {self.what} {fault}. {remedy}"
        raise InputError(message) from None


def _evaluate(steps: list[Step], variables: dict[str, Array]) -> Any:
    stack: list[Any] = []
    with np.errstate(all="ignore"):
        for step in steps:
            if isinstance(step, np.ufunc):
                stack[-step.nin :] = [step(*stack[-step.nin :])]
            else:
                stack.append(variables[step] if isinstance(step, str) else step)
    return stack[0]


def signal(text: str | float, what: str) -> Signal:
    """Return a formula in t, or a number, as a function of the times."""
    return Formula(text, "t", what)


@dataclass(frozen=True)
class ScalarProfile:
    """A formula in the coordinates, as a function of points, (point, axis)."""

    formula: Formula

    def __call__(self, points: Array) -> Array:
        return self.formula(*points.T)


@dataclass(frozen=True)
class VectorProfile:
    """A formula for each component, as a function of points, and of the time if they take it."""

    components: tuple[Formula, ...]

    def __call__(self, points: Array, *time: float) -> Array:
        return np.stack([formula(*points.T, *time) for formula in self.components], axis=-1)


def checked_formula(what: str, value: Any, variables: str = AXES) -> str | float:
    """Return a formula as a case holds it: a number as a float, and any other as its text."""
    text = Formula(value, variables, what).text.strip()
    try:
        return float(text) + 0.0
    except ValueError:
        return text


def checked_vector(what: str, value: Any, variables: str = AXES) -> tuple[str | float, ...]:
    """Return a formula for each of two or three components, as a case holds them."""
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if not isinstance(value, list | tuple) or len(value) not in (2, 3):
        raise InputError(
            f"Give {what} as a number or a formula for each of its two or three components, "
            f'such as ["4*y*(1 - y)", 0], not {checks.shown(value)}.'
        )
    return tuple(checked_formula(what, component, variables) for component in value)
