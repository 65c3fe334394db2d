"""Splits a table of text into cells, as spreadsheets and people write them."""

import csv
import io
import re

from swap_agents.errors import GameError

# A cell that starts like this is a number, perhaps mistyped, and not a word.
NUMERIC = re.compile(r"(?i)[-+(\[$€£\s]*(?:\.?\d[^a-df-z]*|nan|inf(?:inity)?)")


def csv_rows(text: str) -> tuple[list[tuple[str, list[str]]], str]:
    """Each row with its place, and the delimiter. Empty rows and a title are dropped."""
    text = re.sub(r"(?m)^\s*?#.*", "", plain_text(text.lstrip("\ufeff").rstrip("\x1a")))
    declared = re.match(r'(?i)"?sep=(.)"?$', text, re.MULTILINE)
    text = text[declared.end() :] if declared else text
    # A pair in brackets is one cell, though nobody quotes it by hand.
    text = re.sub(r'"[^"]*"|(?<![\w] )(?<!\w)([(\[][-+\d.\s][^()\[\]"\n]*[)\]])', _in_quotes, text)
    last = re.sub(r'"[^"]*"', "", text).strip().splitlines()[-2:] or [""]
    found = (mark for need in (all, any) for mark in "\t;," if need(mark in line for line in last))
    delimiter = declared[1] if declared else next(found, " ")
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=False)
    try:
        rows = [(f"line {reader.line_num}", [cell.strip() for cell in cells]) for cells in reader]
    except csv.Error as error:
        raise GameError(f"line {reader.line_num}: {error}.") from None
    rows = [(line, cells) for line, cells in rows if any(cells)]
    while len(rows) > 1 and _is_title(rows[0][1], rows[-1][1]):
        rows.pop(0)
    for _, cells in rows:
        while not cells[-1] and len(cells) >= len(rows[0][1]) + (cells is not rows[0][1]):
            cells.pop()
    return rows, delimiter


def plain_text(text: str) -> str:
    """Without typographic signs, or the np.int64(3) that pandas writes for a number in a pair."""
    text = re.sub(r"\bnp\.(?:float|int)\d+\(([^()]*)\)", r"\1", text)
    return re.sub("[\u00a0\u202f]", " ", text.replace("\u2212", "-"))


def _in_quotes(match: re.Match[str]) -> str:
    return f'"{match[1]}"' if match[1] else match[0]


def _is_title(cells: list[str], last: list[str]) -> bool:
    alone = bool(cells[0]) and not any(cells[1:]) and not NUMERIC.fullmatch(cells[0])
    return alone and sum(map(bool, last)) > 1
