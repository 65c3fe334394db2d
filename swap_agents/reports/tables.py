"""CSV files."""

import csv
import io
from collections.abc import Iterable
from pathlib import Path

from swap_agents.storage.files import replacing


def write_rows(path: Path, rows: Iterable[Iterable[object]]) -> None:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    text = io.StringIO()
    csv.writer(text).writerows([_as_text(cell) for cell in row] for row in rows)
    with replacing(path) as stream:
        stream.write(text.getvalue().encode())


def _as_text(cell: object) -> object:
    risky = isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r"))
    return f"'{cell}" if risky else cell
