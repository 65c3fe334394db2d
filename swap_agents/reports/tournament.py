"""A tournament as terminal tables, CSV and JSON files, a heat map and learning curves."""

import json
from dataclasses import astuple, fields
from pathlib import Path
from typing import Any

import numpy as np

from swap_agents.files import replacing
from swap_agents.reports.tables import write_rows
from swap_agents.reports.terminal import print_table
from swap_agents.tournaments.results import Standing, TournamentResult

_WIDEST_TABLE = 8
_MOST_CURVES = 10


def print_tournament(result: TournamentResult) -> None:
    print_table(
        f"{result.game}: {result.finished:,} of {result.planned:,} matches finished",
        [
            "entrant",
            "return",
            "+-",
            "exploitability",
            "aggregate",
            "swap regret",
            "alpha-rank",
            "failures",
        ],
        map(astuple, result.standings),
    )
    if len(result.population) <= _WIDEST_TABLE:
        rows = zip(result.entrants, result.returns, result.intervals, strict=True)
        print_table(
            "Mean return of the row against the column, with 95% intervals",
            ["", *result.population],
            ([name, *map(_cell, means, widths)] for name, means, widths in rows),
        )
    if result.failures:
        causes = [
            (failure["culprit"] or "the game", failure["failure"]) for failure in result.failures
        ]
        counted = ((*cause, causes.count(cause)) for cause in dict.fromkeys(causes))
        print_table("Failures", ["entrant", "cause", "matches"], counted)


def write_tournament(folder: Path, result: TournamentResult) -> None:
    plain = result.to_dict()
    with replacing(folder / "results.json") as stream:
        stream.write(json.dumps(plain, indent=1).encode())
    header = [field.name for field in fields(Standing)]
    write_rows(folder / "standings.csv", [header, *map(astuple, result.standings)])
    cells = [
        (entrant, member, plain["returns"][row][column], plain["intervals"][row][column])
        for row, entrant in enumerate(result.entrants)
        for column, member in enumerate(result.population)
    ]
    write_rows(
        folder / "cross_table.csv", [("entrant", "opponent", "mean_return", "interval"), *cells]
    )
    for name, draw in (("heat_map.png", _heat_map), ("learning_curves.png", _learning_curves)):
        with replacing(folder / name) as stream:
            draw(result).savefig(stream, format="png", dpi=110)


def _cell(mean: float, width: float) -> str:
    return "" if np.isnan(mean) else f"{mean:.4g}" + ("" if np.isnan(width) else f" +- {width:.2g}")


def _heat_map(result: TournamentResult) -> Any:
    from matplotlib.colors import CenteredNorm
    from matplotlib.figure import Figure

    rows, columns = result.returns.shape
    figure = Figure(
        figsize=(max(6.5, 3 + 0.25 * columns), max(4, 2.5 + 0.25 * rows)), layout="constrained"
    )
    panel = figure.subplots()
    signed = (result.returns < 0).any() and (result.returns > 0).any()
    look: dict[str, Any] = {"cmap": "RdBu", "norm": CenteredNorm()} if signed else {}
    figure.colorbar(
        panel.imshow(result.returns, aspect="auto", **look), label="mean return of the row"
    )
    panel.set_xticks(range(columns), map(_literal, result.population), rotation=90)
    panel.set_yticks(range(rows), map(_literal, result.entrants))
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
        curve = result.curves[name]
        lines += panel.plot(100 * (np.arange(len(curve)) + 0.5) / len(curve), curve, ".-")
    panel.set(xlabel="per cent of the match", ylabel="mean reward per round")
    panel.grid(visible=True, alpha=0.3)
    if lines:
        figure.legend(lines, map(_literal, names), loc="outside right center")
    figure.suptitle(_literal(result.game), fontsize=10, wrap=True)
    return figure


def _literal(label: str) -> str:
    """Matplotlib would read text between dollar signs as a formula."""
    return label.replace("$", r"\$")
