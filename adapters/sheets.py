"""The one reader of a table of payoffs, whether it comes as a CSV file or as a DataFrame."""

import math
import operator
import re
from dataclasses import dataclass
from fractions import Fraction
from itertools import zip_longest
from typing import Any, get_args

import numpy as np

from swap_agents._support.numerics import Floats
from swap_agents.adapters import sheet_labels
from swap_agents.adapters.payoff_csv import NUMERIC, csv_rows, plain_text
from swap_agents.adapters.sheet_labels import Labelled, Labels
from swap_agents.errors import GameError, check_choice

_NUMBER = r"[-+]?(?:\d+/\d+|(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?)"
_PAIR = re.compile(rf"[(\[]?\s*({_NUMBER})(?:\s*[,;|]\s*|\s+)({_NUMBER})\s*[)\]]?")
_DECIMAL_COMMA = re.compile(r"[-+]?\d*,\d+(?:[eE][-+]?\d{1,3})?")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
# What pandas calls an index that has become a column.
_OLD_INDEX = re.compile(r"Unnamed: 0(\.\d+)*")
_UNNAMED = re.compile(r"(Unnamed: \d+)?")
_NO_RESULT = ("", "-", "--", "\u2013", "\u2014", "*", "x", "X", "NA", "nan", "NaN")
_Rows = list[tuple[str, list[Any]]]


@dataclass(frozen=True)
class Sheet:
    """Cells of text, numbers or pairs. An empty one is "".

    Attributes:
        rows: each with its place, for messages.
        own: for a frame, whether its first row and its first column are its header and its index.
    """

    rows: _Rows
    delimiter: str = ","
    own: tuple[bool, bool] | None = None

    @classmethod
    def of_text(cls, text: str) -> "Sheet":
        return cls(*csv_rows(text))

    @classmethod
    def of_frame(cls, frame: Any) -> "Sheet":
        grid = [list(map(_cell, row)) for row in np.asarray(frame, dtype=object).tolist()]
        axes = frame.columns, getattr(frame, "index", range(len(grid)))
        top, left = map(_has_labels, axes)
        named = zip(map(str, axes[1]), grid, strict=True)
        rows = [(f"row {name}", [name] * left + row) for name, row in named]
        header = [("the header", [""] * left + list(map(str, axes[0])))] * top
        filled = [(place, row) for place, row in rows if row.count("") < len(row)]
        return cls(header + filled, own=(top, left))


def read_sheet(
    sheet: Sheet, pairs: bool, labels: Labelled | None, gaps: bool = False
) -> tuple[Floats, Labels]:
    """One matrix, or with pairs (2, rows, columns); and the labels of the rows and the columns.

    Args:
        gaps: a cell may be empty, as in a cross-table, and is then NaN.
    """

    def is_word(cell: Any) -> bool:
        if pairs and re.fullmatch(_NUMBER, str(cell)):  # One number is no pair.
            return True
        return isinstance(cell, str) and cell != "" and not NUMERIC.fullmatch(cell)

    grid = _rectangle(sheet.rows, labels, gaps)
    while len(grid[0]) > 2 and _OLD_INDEX.fullmatch(str(grid[0][1])):
        grid = [row[1:] for row in grid]
    head = grid[0]
    old_index = bool(_OLD_INDEX.fullmatch(str(head[0])))
    if labels is None:
        found = (True, True) if old_index else sheet_labels.find_labels(grid, is_word)
    else:
        check_choice("labels", labels, get_args(Labelled))
        found = labels in ("columns", "both"), labels in ("rows", "both")
    top, left = map(operator.or_, sheet.own or (False, False), found)
    if labels is None and not (top or left) and is_word(head[0]) and not pairs:
        raise GameError(
            f"{sheet.rows[0][0]}: {head[0]!r} is no number. If it is the corner, and the numbers "
            "next to it are labels, pass labels='both' to load_game or rate (--labels both)."
        )
    body = [(place, row[left:]) for (place, _), row in zip(sheet.rows, grid, strict=True)][top:]
    if not (body and body[0][1]):
        raise GameError("it holds no payoffs.")
    payoffs = _pairs(body, sheet.delimiter) if pairs else _matrix(body, sheet.delimiter, gaps)
    rows = tuple(str(row[0]) for row in grid[top:]) if left else None
    names = rows, tuple(map(str, head[left:])) if top else None
    sheet_labels.check_totals(payoffs, names)
    if labels is None and not pairs and not old_index and sheet.own != (True, True):
        sheet_labels.question_numbers(grid, top, left, frame=sheet.own is not None)
    return payoffs, names


def _has_labels(axis: Any) -> bool:
    """The numbers that pandas gives to rows and columns by default are no labels."""
    return list(axis) != list(range(len(axis))) or getattr(axis, "name", None) is not None


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        return plain_text(value).strip()
    missing = math.isnan(value) if isinstance(value, float) else str(value) in ("None", "<NA>")
    return "" if missing else tuple(value) if isinstance(value, list | np.ndarray) else value


def _rectangle(rows: _Rows, labels: Labelled | None, gaps: bool) -> list[list[Any]]:
    """The cells, with a corner and without empty columns."""
    grid = [list(cells) for _, cells in rows]
    if not grid:
        raise GameError("it holds no payoffs.")
    head = grid[0]
    worded = len(grid) > 1 and not any(NUMERIC.fullmatch(str(cell)) for cell in head)
    if len(grid) > 1 and len(head) == len(grid[1]) - 1 and (worded or labels == "both"):
        head.insert(0, "")  # R and many people leave out the corner.
    for (place, _), cells in zip(rows, grid, strict=True):
        if len(cells) != len(head) and not gaps:
            raise GameError(f"{place} has {len(cells)} cells, but {rows[0][0]} has {len(head)}.")
    side = {str(row[0]) for row in grid[1:]} - {""}  # An entrant with no results is not skipped.

    def is_kept(column: tuple[Any, ...]) -> bool:
        first, blank = str(column[0]), column[1:].count("") == len(column) - 1
        return not blank or first in side or not (worded or _UNNAMED.fullmatch(first))

    columns = filter(is_kept, zip_longest(*grid, fillvalue=""))
    return [list(row) for row in zip(*columns, strict=True)] or [[""] for _ in grid]


def _number(text: str) -> float:
    return float(Fraction(text)) if "/" in text else float(text)


def _matrix(body: _Rows, delimiter: str, gaps: bool) -> Floats:
    cells = [cell for _, row in body for cell in row if isinstance(cell, str)]
    plain = [cell for cell in cells if not _THOUSANDS.fullmatch(cell)]
    commas = any(map(_DECIMAL_COMMA.fullmatch, plain)) and not any("." in cell for cell in cells)
    points = delimiter != ";" or any("." in cell for cell in plain)

    def read(place: str, cell: Any) -> float:
        if isinstance(cell, float | int):
            return cell
        if gaps and cell in _NO_RESULT:
            return math.nan
        cell = str(cell)
        if _THOUSANDS.fullmatch(cell) and not (commas if "," in cell else points):
            raise GameError(
                f"{place}: {cell!r} could have a decimal mark or a thousands mark. Write it "
                "without the mark, or with a fourth decimal."
            )
        number = cell.replace(",", ".") if commas and delimiter != "," else cell
        if not re.fullmatch(rf"(?!.*/0+$){_NUMBER}", number):
            hint = " Pairs of payoffs need no zero_sum." if _PAIR.fullmatch(cell) else ""
            fault = f"{cell!r} is not a plain number" if cell else "a cell is empty or NaN"
            raise GameError(f"{place}: {fault}.{hint}")
        return _number(number)

    return np.array([[read(place, cell) for cell in row] for place, row in body], np.float64)


def _pairs(body: _Rows, delimiter: str) -> Floats:
    def read(place: str, cell: Any) -> list[float]:
        cell = "({})".format(", ".join(map(str, cell))) if isinstance(cell, tuple) else str(cell)
        if delimiter != "," and _DECIMAL_COMMA.fullmatch(cell):
            advice = "Put pairs in brackets, or pass zero_sum=True (--zero-sum) for one matrix."
            raise GameError(f"{place}: {cell!r} could be a pair or one number. {advice}")
        pair = _PAIR.fullmatch(cell)
        if pair is None or re.search(r"/0+\b", cell):
            advice = "To take one matrix as a zero-sum game, pass zero_sum=True (--zero-sum)."
            raise GameError(f"{place}: {cell!r} is not a pair of payoffs, such as (3, 0). {advice}")
        return [_number(pair[1]), _number(pair[2])]

    table = [[read(place, cell) for cell in row] for place, row in body]
    return np.moveaxis(np.array(table), -1, 0)
