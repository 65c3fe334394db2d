"""Errors, and the checks of arguments that raise them."""

import functools
import inspect
import math
import re
from collections.abc import Callable, Collection
from difflib import get_close_matches
from numbers import Integral, Real
from typing import TypeVar, cast

_Function = TypeVar("_Function", bound=Callable[..., object])
_WHOLE, _REAL = (int, Integral), (float, int, Real)  # The built-in types are quicker to test.
# Control codes, what breaks a line or turns its direction, and halves of surrogate pairs.
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
_QLEARNER_OPTIONS = "step_size", "epsilon_schedule", "discount_factor", "centralized"


class GameError(ValueError):
    """The library cannot take this game. It is a ValueError whose message names the cause."""

    def __str__(self) -> str:
        return "\n".join(map(printable, super().__str__().split("\n")))


def printable(text: str) -> str:
    """With control characters as escapes, so that a file's text cannot steer the terminal."""
    return _UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], text)


def suggestion(word: str, choices: Collection[str]) -> str:
    """A sentence that offers the choice nearest to a misspelt word, or nothing."""
    nearest = get_close_matches(word.lower(), list(choices), n=1)
    return f" Did you mean {nearest[0]!r}?" if nearest else ""


def check_choice(name: str, value: object, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        listed = printable(", ".join(choices)) or "none"
        hint = suggestion(str(value), choices)
        raise ValueError(f"Unknown {name} {value!r} (choices: {listed}).{hint}")


def checking_keywords(function: _Function) -> _Function:
    """A keyword that the function lacks is bad input like any other, and gets a suggestion."""
    known = inspect.signature(function).parameters

    @functools.wraps(function)
    def checked(*arguments: object, **keywords: object) -> object:
        for name in keywords.keys() - known:
            if name in _QLEARNER_OPTIONS:
                raise ValueError(f"There is no use for QLearner's {name} here. Leave it out.")
            check_choice("option", name, [each for each in known if each != "self"])
        return function(*arguments, **keywords)

    return cast(_Function, checked)


def keywords_of(function: Callable[..., object]) -> tuple[set[str], bool]:
    """The names of a user's function's parameters, and whether it takes any other keyword too."""
    try:
        parameters = inspect.signature(function).parameters
    except ValueError:  # A compiled function may have no signature.
        return set(), False
    return set(parameters), any(each.kind == each.VAR_KEYWORD for each in parameters.values())


def check_count(name: str, value: object, least: int = 1) -> None:
    if isinstance(value, bool) or not isinstance(value, _WHOLE) or int(value) < least:
        raise ValueError(f"{name} must be a whole number of at least {least}, not {value!r}.")


def check_amount(name: str, value: object) -> None:
    if isinstance(value, bool) or not isinstance(value, _REAL) or not 0 <= float(value) < math.inf:
        raise ValueError(f"{name} must be a finite number of at least 0, not {value!r}.")
