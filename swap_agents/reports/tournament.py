"""A tournament as terminal tables, CSV and JSON files, a heat map and learning curves."""

import json
from dataclasses import astuple, fields
from itertools import chain, compress, product
from pathlib import Path
from typing import Any

import numpy as np

from swap_agents.errors import printable
from swap_agents.reports.tables import write_rows
from swap_agents.reports.terminal import print_table
from swap_agents.storage.files import replacing
from swap_agents.tournaments.ratings import PAIRING_COLUMNS
from swap_agents.tournaments.results import Standing, TournamentResult

_WIDEST_TABLE = 8
_MOST_CURVES = 10
_HEADERS = ["entrant", "return", "+-", "exploitability", "aggregate", "swap regret"]
_HEADERS += ["alpha-rank", "Nash average", "Elo", "failures"]


def print_tournament(result: TournamentResult) -> None:
    scores = map(astuple, result.standings)
    rows = [(*first, nash, elo, failures or None) for *first, failures, nash, elo in scores]
    filled = [any(cell is not None for cell in column) for column in zip(*rows, strict=True)]
    title = f"{result.game}: {result.finished:,} of {result.planned:,} matches finished."
    title += " Sorted by aggregate, which is return less exploitability."
    shown = (list(compress(row, filled)) for row in rows)
    print_table(title, list(compress(_HEADERS, filled)), shown)
    if len(result.population) <= _WIDEST_TABLE:
        entrants, population, *tables = _in_order(result)
        title = "Mean return of the row against the column, with 95% intervals"
        lines = zip(entrants, *tables, strict=True)
        print_table(title, ["", *population], ([name, *map(_cell, *row)] for name, *row in lines))
    if result.failures:
        causes = [(each["culprit"] or "the game", each["failure"]) for each in result.failures]
        counted = ((*cause, causes.count(cause)) for cause in dict.fromkeys(causes))
        print_table("Failures", ["entrant", "cause", "matches"], counted)


def write_tournament(folder: Path, result: TournamentResult) -> None:
    plain = result.to_dict()
    with replacing(folder / "results.json") as stream:
        stream.write(json.dumps(plain, indent=1).encode())
    header = [field.name for field in fields(Standing)]
    write_rows(folder / "standings.csv", [header, *map(astuple, result.standings)])
    pairings = product(result.entrants, result.population)
    figures = chain(*plain["returns"]), chain(*plain["intervals"])
    cells = [(*pair, *rest) for pair, *rest in zip(pairings, *figures, strict=True)]
    write_rows(folder / "cross_table.csv", [[*PAIRING_COLUMNS, "interval"], *cells])
    for name, draw in (("heat_map.png", _heat_map), ("learning_curves.png", _learning_curves)):
        with replacing(folder / name) as stream:
            draw(result).savefig(stream, format="png", dpi=110)


def _in_order(result: TournamentResult) -> tuple[list[str], list[str], Any, Any]:
    """The names, returns and intervals in the standings' order, and other members by strength."""
    entrants = [each.name for each in result.standings]
    ranks = {name: rank for rank, name in enumerate(entrants)}
    faced = np.nansum(result.returns, axis=0)
    places = [ranks.get(name, len(ranks)) for name in result.population]
    columns = sorted(range(len(faced)), key=lambda each: (places[each], faced[each]))
    cells = np.ix_([result.entrants.index(name) for name in entrants], columns)
    population = [result.population[each] for each in columns]
    return entrants, population, result.returns[cells], result.intervals[cells]


def _smoothed(values: Any) -> Any:
    padded = np.pad(np.array(values, dtype=np.float64), 1, mode="edge")
    return np.convolve(padded, [0.25, 0.5, 0.25], mode="valid")


def _cell(mean: float, width: float) -> str:
    return "" if np.isnan(mean) else f"{mean:.4g}" + ("" if np.isnan(width) else f" +- {width:.2g}")


def _heat_map(result: TournamentResult) -> Any:
    from matplotlib.colors import CenteredNorm
    from matplotlib.figure import Figure

    entrants, population, returns, _ = _in_order(result)
    (rows, columns), signed = returns.shape, (returns < 0).any() and (returns > 0).any()
    size = max(6.5, 3 + 0.5 * columns), max(3.2, 2.2 + 0.35 * rows)
    figure = Figure(figsize=size, layout="constrained")
    panel = figure.subplots()
    look: dict[str, Any] = {"cmap": "RdBu", "norm": CenteredNorm()} if signed else {}
    image = panel.imshow(returns, aspect="auto", **look)
    figure.colorbar(image, label="mean return of the row")
    for (row, column), value in np.ndenumerate(returns):
        if not np.isnan(value):
            dark = np.dot(image.to_rgba(np.array([value]))[0][:3], [0.3, 0.6, 0.1]) < 0.5
            digits = ".0f" if 100 <= abs(value) < 1e5 else ".3g" if abs(value) >= 1 else ".2g"
            points, colour = 8 if columns > 8 else 10, "white" if dark else "black"
            text = f"{value:{digits}}"
            panel.text(column, row, text, color=colour, ha="center", va="center", size=points)
    panel.set_xticks(range(columns), map(_literal, population), rotation=45, ha="right")
    panel.set_yticks(range(rows), map(_literal, entrants))
    panel.set(xlabel="opponent", ylabel="entrant, best first")
    panel.set_facecolor("lightgrey")
    figure.suptitle(_literal(result.game), fontsize=10, wrap=True)
    return figure


def _learning_curves(result: TournamentResult) -> Any:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 4.5), layout="constrained")
    panel = figure.subplots()
    names = [each.name for each in result.standings[:_MOST_CURVES] if result.curves[each.name]]
    lines = []
    for name in names:
        curve = _smoothed(result.curves[name])
        places = 100 * (np.arange(len(curve)) + 0.5) / len(curve)
        lines += panel.plot(places, curve, marker="o" if len(curve) == 1 else "")
        width = _smoothed(result.curve_intervals.get(name) or np.zeros(len(curve)))
        band, colour = (curve - width, curve + width), lines[-1].get_color()
        panel.fill_between(places, *band, color=colour, alpha=0.2, linewidth=0)
    panel.set(xlabel="per cent of the match", ylabel="mean reward per round, with 95% bands")
    panel.grid(visible=True, alpha=0.3)
    if lines:
        figure.legend(lines, map(_literal, names), loc="outside right center")
    figure.suptitle(_literal(result.game), fontsize=10, wrap=True)
    return figure


def _literal(label: str) -> str:
    """Matplotlib would read text within dollar signs as a formula, and warn of raw escapes."""
    return printable(label).replace("$", r"\$")
