"""Ratings from a cross-table: the Nash average, alpha-rank and Elo.

The Nash average is from Balduzzi, Tuyls, Perolat and Graepel, "Re-evaluating Evaluation".
"""

import os
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from swap_agents._support.blas import sparing_threads
from swap_agents._support.numerics import Floats
from swap_agents.adapters.game_files import read_text
from swap_agents.adapters.sheet_labels import Labelled, Labels
from swap_agents.adapters.sheets import Sheet, read_sheet
from swap_agents.errors import GameError
from swap_agents.solving.methods.selection import by_interior_point
from swap_agents.storage.files import PathLike

# A tournament's cross_table.csv has a line for each pairing.
PAIRING_COLUMNS = ["entrant", "opponent", "mean_return"]


@dataclass(frozen=True, eq=False)
class Ratings:
    """What rate finds, in the order of the table's rows.

    Attributes:
        names: the rows' labels, or their numbers.
        nash_average: each entrant's margin over the Nash mixture, in the table's units. A margin is
            half of its result less the opponent's. The best have 0, and the rest have less.
        nash_weights: the mixture of most entropy that no entrant beats. Exact copies count as one
            entrant and share its weight, so they move no Nash average.
        alpha_rank: each entrant's mass in OpenSpiel's single-population alpha-rank.
    """

    names: tuple[str, ...]
    nash_average: Floats
    nash_weights: Floats
    alpha_rank: Floats


def rate(
    table: ArrayLike | PathLike, *, labels: Labelled | None = None, encoding: str | None = None
) -> Ratings:
    """Rate the entrants of a square cross-table.

    Args:
        table: each row's result against each column, such as a mean return or a share of wins. It
            is an array, a DataFrame, or the path of a CSV file such as a tournament's
            cross_table.csv. Columns are matched to rows by label, and the diagonal may be empty.
        labels, encoding: as for load_game.

    Returns:
        The Nash averages, their mixture, and alpha-rank.

    Example:
        >>> import swap_agents as sa
        >>> rock_twice = [[0, 0, -1, 1], [0, 0, -1, 1], [1, 1, 0, -1], [-1, -1, 1, 0]]
        >>> sa.rate(rock_twice).nash_weights.round(3).tolist()
        [0.167, 0.167, 0.333, 0.333]
    """
    path = os.fsdecode(table) if isinstance(table, str | os.PathLike) else None
    text = None if path is None else read_text(path, encoding)
    try:
        results, names = _square(*_read(table if text is None else Sheet.of_text(text), labels))
    except GameError as error:
        raise GameError(f"Cannot rate {path or 'the table'}: {error}") from None
    with sparing_threads(len(results)):
        return Ratings(names, *_nash((results - results.T) / 2), _alpha_rank(results))


def episodes_won(rewards: Floats, episodes: int) -> list[int]:
    """How often each seat earned more than all others, from the seats' rewards round by round."""
    returns = rewards.reshape(episodes, -1, rewards.shape[1]).sum(axis=1)
    best = returns >= returns.max(axis=1, keepdims=True) - 1e-12 * np.abs(returns)
    return list(best[best.sum(axis=1) == 1].sum(axis=0).tolist())


def elo_ratings(counts: dict[tuple[str, ...], tuple[int, int, int]]) -> dict[str, float]:
    """OpenSpiel's, from each pair's wins of the first, wins of the second, and draws."""
    from pyspiel import elo

    names = sorted({name for pair in counts for name in pair})
    wins, draws = np.zeros((2, len(names), len(names)), np.int64)
    for pair, (won, lost, drawn) in counts.items():
        cells = list(map(names.index, pair)), list(map(names.index, reversed(pair)))
        wins[cells] += won, lost
        draws[cells] += drawn
    options = elo.default_elo_options()
    options.max_iterations = 100_000  # The default stops short where one side always wins.
    found = names and elo.compute_ratings_from_matrices(wins.tolist(), draws.tolist(), options)
    return dict(zip(names, map(float, found), strict=True))


def _read(table: Any, labels: Labelled | None) -> tuple[Floats, Labels]:
    sheet = Sheet.of_frame(table) if hasattr(table, "columns") else table
    if not isinstance(sheet, Sheet):
        try:
            return np.asarray(table).astype(np.float64, casting="same_kind"), (None, None)
        except (TypeError, ValueError):
            raise GameError("it is no array of numbers, DataFrame or path.") from None
    if sheet.rows and sheet.rows[0][1][:3] == PAIRING_COLUMNS:
        sheet, labels = _crossed(sheet), "both"
    return read_sheet(sheet, False, labels, gaps=True)


def _crossed(pairings: Sheet) -> Sheet:
    """The labelled cross-table of a sheet that has a line for each pairing."""
    lines = [[*map(str, row), "", ""] for _, row in pairings.rows[1:]]
    # An apostrophe keeps a spreadsheet from running a name as a formula.
    lines = [[re.sub(r"^'(?=[-=+@])", "", cell) for cell in line] for line in lines]
    cells = {(line[0], line[1]): line[2] for line in lines}
    if len(cells) < len(lines):
        raise GameError("it lists a pairing twice.")
    names = list(dict.fromkeys(name for pair in cells for name in pair))
    rows = [(name, [name, *(cells.get((name, other), "") for other in names)]) for name in names]
    return Sheet([("the header", ["", *names]), *rows], pairings.delimiter)


def _square(results: Floats, labels: Labels) -> tuple[Floats, tuple[str, ...]]:
    """The table, with columns in the order of its rows and a full diagonal; and the names."""
    if results.ndim != 2 or not 0 < len(results) == results.shape[1]:
        raise GameError(
            f"a cross-table is square, but its results have shape {results.shape}. If a row or "
            "column of a file holds labels, say so with labels= (--labels)."
        )
    numbers = [tuple(map(str, range(first, first + len(results)))) for first in (0, 1)]
    names = labels[0] or labels[1] or numbers[0]
    columns = labels[1] or names
    if columns != names and sorted(set(columns)) == sorted(names):
        results = results[:, list(map(columns.index, names))]
    elif columns not in (names, *numbers):
        odd = sorted(set(names) ^ set(columns)) or names
        raise GameError(f"its rows and columns must name the same entrants, unlike {odd[0]!r}.")
    unplayed = np.eye(len(results), dtype=np.bool_) & np.isnan(results)
    for row, column in np.argwhere(~(np.abs(results) <= 1e200) & ~unplayed)[:1]:
        raise GameError(f"it has no finite result for {names[row]!r} against {names[column]!r}.")
    return np.where(unplayed, 0.0 if unplayed.all() else np.nanmean(results), results), names


def _nash(margins: Floats) -> tuple[Floats, Floats]:
    unit = float(np.abs(margins).max()) or 1.0
    _, firsts, kinds, copies = np.unique((margins / unit).round(12) + 0.0, True, True, True, axis=0)
    weights = by_interior_point(margins[np.ix_(firsts, firsts)], "entropy")[0]
    weights = (weights / copies)[kinds.ravel()]
    return unit * (margins @ weights / unit).round(9) + 0.0, weights.round(12)


def _alpha_rank(results: Floats) -> Floats:
    from open_spiel.python.egt import alpharank

    if len(results) == 1:
        return np.ones(1)
    scaled = (results - results.mean()) / (np.ptp(results) or 1.0)
    masses = alpharank.compute([scaled], use_inf_alpha=True, inf_alpha_eps=0.01)[2]
    return np.asarray(masses).round(9)
