"""Tells a table's labels and totals from its payoffs, and asks where it cannot."""

import math
import re
import warnings
from collections.abc import Callable, Sequence
from typing import Any, Literal

import numpy as np

from swap_agents._support.numerics import Floats
from swap_agents.errors import GameError, printable

Labelled = Literal["none", "rows", "columns", "both"]
Names = tuple[str, ...] | None
Labels = tuple[Names, Names]


def find_labels(grid: list[list[Any]], is_word: Callable[[Any], bool]) -> tuple[bool, bool]:
    """Whether words or a blank corner show the first row, and the first column, to be labels.

    All of a line must be words, so that a mistyped payoff is not taken for a label.
    """
    head, side = grid[0], [row[0] for row in grid]
    tall, wide = len(side) > 1, len(head) > 1
    # One word beside a corner that is a payoff is a slip.
    top = tall and all(map(is_word, head[1:] if len(head) > 2 or head[0] == "" else head))
    left = wide and all(map(is_word, side[1:] if len(side) > 2 or head[0] == "" else side))
    # A cross-table with no labels may have a blank diagonal.
    hollow = all(row[place : place + 1] == [""] for place, row in enumerate(grid))
    mirrored = (is_word(head[0]) or head[0] == "") and list(map(str, head)) == list(map(str, side))
    both = tall and wide and (mirrored or (head[0] == "" and not hollow))
    return top or both, left or both


def question_numbers(grid: list[list[Any]], top: bool, left: bool, frame: bool) -> None:
    """Refuse numbers at the edge that are very likely labels, and warn of those that may be."""
    head, side = grid[0], [row[0] for row in grid]
    if frame and top and not left and (np.diff(list(map(_value, head))) < 0).any():
        warnings.warn(
            f"A frame's header, {_shown(head)}, is read as labels. If it holds payoffs, give "
            "read_csv header=None; if not, pass labels='columns' to load_game or rate.",
            stacklevel=2,
        )
    elif top and left:
        numbered = list(map(str, side)) == ["", *map(str, range(len(side) - 1))]
        if len(set(side[1:])) < len(side) - 1 or len(set(head[1:])) < len(head) - 1:
            _ask("its labels repeat, so a second row or column may hold labels too", "both")
        elif numbered and _likelihood(head[1:], [row[1] for row in grid[1:]]):
            _ask(f"its column {head[1]!r} may hold labels, beside the rows' numbers", "both")
    elif top or left:
        words, line = (head, side[1:]) if top else (side, head[1:])
        if level := _likelihood(words, line):
            cause = f"{_shown(line)} in its first {'column' if top else 'row'} may be labels"
            _ask(cause, "columns" if top else "rows", "both", refuse=level > 1)
    elif not frame:  # A frame of numbers alone was made from an array.
        table = np.array([list(map(_value, row)) for row in grid])
        for numbers, line, labels in (table, head, "columns"), (table.T, side, "rows"):
            first, rest, steps = numbers[0], numbers[1:], np.diff(numbers[0])
            if len(first) + len(rest) < 4 or not (rest.size and steps.size and (steps > 0).all()):
                continue
            numbered = np.array_equal(first, range(len(first)))
            apart = first[0] > np.abs(rest).max() * (1 if len(steps) > 1 else 10)
            if numbered or apart or (len(steps) > 1 and np.ptp(steps) < 1e-9):
                sure = len(first) > 2 or (labels, len(rest)) == ("columns", 2)
                cause = f"{_shown(line)} may be the {labels}' numbers or payoffs"
                _ask(cause, "none", labels, refuse=numbered and sure and len(head) != len(side))


def check_totals(payoffs: Floats, labels: Labels) -> None:
    """An action may be called "All", so that label counts only if the numbers bear it out."""
    for axis, names, kind in zip((-2, -1), labels, ("row", "column"), strict=True):
        lines = np.moveaxis(payoffs, axis, 0)
        if not names or len(lines) < 2:
            continue
        last, rest, name = lines[-1], lines[:-1], names[-1]
        margin = 1e-4 * np.abs(np.nan_to_num(last)).max()
        summed = (np.abs(last - np.nansum(rest, axis=0)) < margin).all() and len(rest) > 1
        between = (last <= rest + margin).any(axis=0) & (last >= rest - margin).any(axis=0)
        averaged = re.fullmatch(r"(?i)(all|overall|mean|average|avg)\W?", name)
        totalled = re.fullmatch(r"(?i)(grand )?(totals?|sum):?", name)
        line = f"last {kind}, {name!r},"
        if totalled or (averaged and (summed or between.all())):
            raise GameError(f"its {line} is a total. Remove it, or rename it.")
        if summed and np.count_nonzero(rest) > last.size:
            warnings.warn(f"The table's {line} is the total of the others.", stacklevel=2)


def _likelihood(words: Sequence[Any], line: Sequence[Any]) -> int:
    """That the numbers under the first of these words are labels: 0 is none, and 2 is high."""
    numbers, names = np.array(list(map(_value, line))), list(map(str, words))
    steps = np.diff(numbers)
    letters = all(len(name) == 1 for name in names) and names == sorted(names)
    series = letters or len({re.sub(r"[-.\d]+", "0", name) for name in names}) == 1
    if len(steps) > 1 and (steps == 1).all() and not series:
        return 2
    whole = ((numbers > 0) & (numbers == numbers.round())).all() and len(set(line)) == len(line)
    return int(not series and len(names) > 2 and (whole or (steps > 0).all() or (steps < 0).all()))


def _ask(cause: str, if_payoffs: str, if_labels: str = "", refuse: bool = False) -> None:
    advice = f"pass labels={if_payoffs!r} to load_game or rate (--labels {if_payoffs})"
    other = f"pass labels={if_labels!r}" if if_labels else "keep only one line of them"
    message = f"{cause}. For payoffs, {advice}; for labels, {other}."
    if refuse:
        raise GameError(message)
    warnings.warn(f"A table is read as payoffs where {message}", stacklevel=2)


def _value(cell: Any) -> float:
    try:
        return float(cell.replace(",", ".") if isinstance(cell, str) else cell)
    except (TypeError, ValueError):
        return math.nan


def _shown(cells: Sequence[Any]) -> str:
    return printable(", ".join(map(str, cells[:3]))) + ", ..." * (len(cells) > 3)
