"""Reads a two-player game from a table of text, as spreadsheets and people write them."""

import csv
import io
import re
from fractions import Fraction

import numpy as np

from swap_agents._support.numerics import Floats
from swap_agents.errors import GameError

Labels = tuple[tuple[str, ...] | None, tuple[str, ...] | None]

_NUMBER = r"[-+]?(?:\d+/\d+|(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?)"
_PAIR = re.compile(rf"[(\[]?\s*({_NUMBER})(?:\s*[,;|]\s*|\s+)({_NUMBER})\s*[)\]]?")
_DECIMAL_COMMA = re.compile(r"[-+]?\d*,\d+(?:[eE][-+]?\d{1,3})?")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
# A cell that starts like this is a payoff, perhaps mistyped, and never a label.
_NUMERIC = re.compile(r"(?i)[-+(\[$€£\s]*(?:\.?\d[^a-df-z]*|nan|inf(?:inity)?)")


def read_csv(text: str, zero_sum: bool) -> tuple[Floats, Labels]:
    """One matrix if zero_sum, and otherwise (2, rows, columns); and the actions' labels."""
    delimiter, rows = _rows(text)
    lines, grid = [line for line, _ in rows], [cells for _, cells in rows]
    if not grid:
        raise GameError("it holds no payoffs.")
    head = grid[0]
    if len(grid) > 1 and len(head) == len(grid[1]) - 1 and not any(map(_NUMERIC.fullmatch, head)):
        head.insert(0, "")  # R and many people leave out the corner.
    for line, cells in zip(lines, grid, strict=True):
        if len(cells) != len(head):
            raise GameError(
                f"line {line} has {len(cells)} cells, but line {lines[0]} has {len(head)}."
            )

    def worded(cells: list[str]) -> bool:
        return any(cell and not _NUMERIC.fullmatch(cell) for cell in cells)

    # Labels have a blank corner or are all words, so a mistyped payoff is not taken for one.
    cornered = len(grid) > 1 and len(head) > 1 and not _NUMERIC.fullmatch(head[0])
    named_rows = all(worded([cells[0]]) for cells in grid[1:]) and (len(grid) > 1 or cornered)
    top = len(grid) > 1 and all(worded([cell]) for cell in head[1:] or head)
    left = len(head) > 1 and (
        named_rows or (cornered and not head[0]) or (len(grid) == 1 and worded(head[:1]))
    )
    top |= cornered and not head[0]
    if not top and len(grid) == len(head) + 1 > 2 and head == list(map(str, range(len(head)))):
        raise GameError(
            f"line {lines[0]} could be the columns' numbers or a row of payoffs. Give the rows and "
            "columns labels, with a blank corner."
        )
    if top and not left and len(head) > 1 and _counts([cells[0] for cells in grid[1:]]):
        raise GameError(
            "its first column could be the rows' numbers or payoffs. Leave the corner blank if it "
            "holds labels, and otherwise add a column of labels."
        )
    body = [(line, cells[left:]) for line, cells in zip(lines[top:], grid[top:], strict=True)]
    payoffs = _matrix(body, delimiter) if zero_sum else _pairs(body, delimiter)
    rows_named = tuple(cells[0] for cells in grid[top:]) if left else None
    labels = rows_named, tuple(head[left:]) if top else None
    if any(names and re.fullmatch(r"(?i)(grand )?(totals?|sum):?", names[-1]) for names in labels):
        raise GameError("its last row or column is labelled as a total. Remove it, or rename it.")
    return payoffs, labels


def _counts(cells: list[str]) -> bool:
    return len(cells) > 2 and any(cells == list(map(str, range(n, n + len(cells)))) for n in (0, 1))


def _rows(text: str) -> tuple[str, list[tuple[int, list[str]]]]:
    """The delimiter, and each row with its line. Empty rows and columns and a title are dropped."""
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\u2212", "-")
    text = re.sub("[\u00a0\u202f]", " ", re.sub(r"(?m)^\s*?#.*", "", text))
    declared = re.match(r'(?i)"?sep=(.)"?$', text, re.MULTILINE)
    text = text[declared.end() :] if declared else text
    # A pair in brackets is one cell, though nobody quotes it by hand.
    text = re.sub(r'"[^"]*"|(?<![\w] )(?<!\w)([(\[][-+\d.\s][^()\[\]"\n]*[)\]])', _in_quotes, text)
    bare = re.sub(r'"[^"]*"', "", text).strip().splitlines() or [""]
    found = (
        mark for need in (all, any) for mark in "\t;," if need(mark in each for each in bare[-2:])
    )
    delimiter = declared[1] if declared else next(found, " ")
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=False)
    try:
        rows = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    except csv.Error as error:
        raise GameError(f"line {reader.line_num}: {error}.") from None
    rows = [(line, cells) for line, cells in rows if any(cells)]
    while len(rows) > 1 and _is_title(rows[0][1], rows[-1][1]):
        rows.pop(0)
    for _, cells in rows:
        while not cells[-1]:
            cells.pop()
    while rows and not any(cells[0] for _, cells in rows):
        rows = [(line, cells[1:]) for line, cells in rows]
    return delimiter, rows


def _in_quotes(match: re.Match[str]) -> str:
    return f'"{match[1]}"' if match[1] else match[0]


def _is_title(cells: list[str], last: list[str]) -> bool:
    alone = bool(cells[0]) and not any(cells[1:]) and not _NUMERIC.fullmatch(cells[0])
    return alone and sum(map(bool, last)) > 1


def _number(text: str) -> float:
    return float(Fraction(text)) if "/" in text and not re.search("/0+$", text) else float(text)


def _matrix(body: list[tuple[int, list[str]]], delimiter: str) -> Floats:
    cells = [cell for _, row in body for cell in row]
    plain = [cell for cell in cells if not _THOUSANDS.fullmatch(cell)]
    commas = any(map(_DECIMAL_COMMA.fullmatch, plain)) and not any("." in cell for cell in cells)
    points = delimiter != ";" or any("." in cell for cell in plain)

    def read(line: int, cell: str) -> float:
        if _THOUSANDS.fullmatch(cell) and not (commas if "," in cell else points):
            raise GameError(
                f"line {line}: {cell!r} could have a decimal mark or a thousands mark. Write it "
                "without the mark, or with a fourth decimal."
            )
        number = cell.replace(",", ".") if commas and delimiter != "," else cell
        if not re.fullmatch(rf"(?!.*/0+$){_NUMBER}", number):
            hint = " Pairs of payoffs need no zero_sum." if _PAIR.fullmatch(cell) else ""
            raise GameError(f"line {line}: {cell!r} is not a plain number.{hint}")
        return _number(number)

    return np.array([[read(line, cell) for cell in row] for line, row in body])


def _pairs(body: list[tuple[int, list[str]]], delimiter: str) -> Floats:
    def read(line: int, cell: str) -> list[float]:
        if delimiter != "," and _DECIMAL_COMMA.fullmatch(cell):
            raise GameError(
                f"line {line}: {cell!r} could be a pair or one number. Put pairs in brackets, or "
                "pass zero_sum=True (--zero-sum) for one matrix."
            )
        pair = _PAIR.fullmatch(cell)
        if pair is None or re.search(r"/0+\b", cell):
            raise GameError(
                f"line {line}: {cell!r} is not a pair of payoffs, such as (3, 0). To take one "
                "matrix as a zero-sum game, pass zero_sum=True (--zero-sum)."
            )
        return [_number(pair[1]), _number(pair[2])]

    return np.moveaxis(np.array([[read(line, cell) for cell in row] for line, row in body]), -1, 0)
