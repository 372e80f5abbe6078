"""Arithmetic in a scenario: parsed here into postfix steps, and never handed to Python."""

import math
import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NoReturn

import numpy as np

from arcs_sim.arrays import Floats
from arcs_sim.scenario.columns import Columns
from arcs_sim.scenario.settings import SettingError
from arcs_sim.tables.text import fold

_FUNCTIONS: dict[str, np.ufunc] = {
    "abs": np.abs, "cos": np.cos, "exp": np.exp, "log": np.log,
    "sin": np.sin, "sqrt": np.sqrt, "tan": np.tan, "tanh": np.tanh,
}  # fmt: skip
_OPERATORS: dict[str, np.ufunc] = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide}
_DEPTH = 50
_TOKEN = re.compile(
    r"""(?P<number>(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
      | `(?P<quoted>(?:[^`]|``)+)`
      | (?P<name>[^\W\d][\w.]*(?:[ ]+[\w.]+)*)
      | (?P<sign>\*\*|\S)""",
    re.VERBOSE,
)

# A step pushes a constant (float), a column (int) or an extra variable (str), or applies a function.
Step = float | int | str | np.ufunc


@dataclass(frozen=True)
class Formula:
    """Arithmetic over covariate columns."""

    steps: tuple[Step, ...]
    key: str
    """The setting that holds it."""

    @cached_property
    def columns(self) -> list[int]:
        """The columns that it uses."""
        return sorted({step for step in self.steps if isinstance(step, int)})

    @cached_property
    def constant(self) -> float | None:
        """Its value, if that is the same for everyone."""
        varies = any(isinstance(step, int | str) for step in self.steps)
        return None if varies else float(self.evaluate(np.empty((1, 0)))[0])

    def evaluate(self, covariates: Floats, **extras: Floats | float) -> Floats:
        """Return its value for each row, which may be NaN or infinite."""
        stack: list[Any] = []
        with np.errstate(all="ignore"):
            for step in self.steps:
                if isinstance(step, np.ufunc):
                    stack[-step.nin :] = [step(*stack[-step.nin :])]
                elif isinstance(step, str):
                    stack.append(extras[step])
                else:
                    stack.append(covariates[:, step] if isinstance(step, int) else step)
        return np.zeros(len(covariates)) + np.asarray(stack[0], dtype=np.float64)


def parse_formula(
    text: str | float, columns: Columns, key: str = "outcome.mean", extras: tuple[str, ...] = ()
) -> Formula:
    """Parse `text`, or raise a `SettingError` that points at the trouble.

    It may use the variables in `extras` too, unless a covariate has that name.
    """
    parser = _Parser(unicodedata.normalize("NFC", str(text)), columns, key, extras)
    parser.sum()
    if parser.token is not None:
        parser.fail("an operator")
    return Formula(tuple(parser.steps), key)


def quote(name: str) -> str:
    """Write a covariate's name so that `parse_formula` reads it back."""
    return name if re.fullmatch(r"[A-Za-z][A-Za-z0-9_.]*", name) else f"`{name.replace('`', '``')}`"


class _Parser:
    """Recursive descent, with Python's precedence."""

    def __init__(self, text: str, columns: Columns, key: str, extras: tuple[str, ...]) -> None:
        self.key, self.extras = key, extras
        self.tokens = _TOKEN.finditer(text)
        self.token = next(self.tokens, None)
        self.columns = columns
        self.steps: list[Step] = []
        self.depth = 0

    def fail(self, expected: str) -> NoReturn:
        token = self.token
        found = "the end" if token is None else f"{token[0][:40]!r} at character {token.start() + 1}"
        raise SettingError(
            self.key,
            f"expected {expected}, found {found}. Use only numbers, covariates (odd names in `backticks`), "
            f"+ - * / **, parentheses and {', '.join(_FUNCTIONS)}",
        )

    def take(self, *signs: str) -> str | None:
        sign = self.token["sign"] if self.token else None
        if sign not in signs:
            return None
        self.token = next(self.tokens, None)
        return sign

    def chain(self, operand: Callable[[], None], *signs: str) -> None:
        operand()
        while sign := self.take(*signs):
            operand()
            self.steps.append(_OPERATORS[sign])

    def sum(self) -> None:
        self.chain(lambda: self.chain(self.signed_power, "*", "/"), "+", "-")

    def signed_power(self) -> None:
        self.depth += 1
        if self.depth > _DEPTH:
            raise SettingError(self.key, f"it nests more than {_DEPTH} deep. Simplify it")
        if sign := self.take("+", "-"):
            self.signed_power()
            self.steps.append(np.negative if sign == "-" else np.positive)
        else:
            self.atom()
            if self.take("**"):
                self.signed_power()
                self.steps.append(np.power)
        self.depth -= 1

    def close(self) -> None:
        self.sum()
        if not self.take(")"):
            self.fail("')'")

    def atom(self) -> None:
        if self.take("("):
            return self.close()
        token = self.token
        if token is None or token["sign"]:
            self.fail("a number or a covariate")
        self.token = next(self.tokens, None)
        if token["name"] in _FUNCTIONS and self.take("("):
            self.close()
            self.steps.append(_FUNCTIONS[token["name"]])
        elif self.take("("):
            self.token = token
            self.fail("a known function before '('")
        elif token["number"]:
            self.steps.append(float(token["number"]))
        else:
            self.steps.append(self.variable(token["name"] or token["quoted"].replace("``", "`")))
        return None

    def variable(self, name: str) -> Step:
        if name == "pi" and name not in self.columns.index:
            return math.pi
        if name in self.extras and name not in map(fold, self.columns.variables):
            return name
        found = self.columns.find(name, self.key)
        if found in self.columns.factors:
            example = self.columns.names[self.columns.group(found)[0]]
            raise SettingError(
                self.key, f"{name!r} is a factor. Name one of its levels, like {quote(example)}"
            )
        return self.columns.index[found]
