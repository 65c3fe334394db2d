"""A comparison as a table, a CSV file and a plot."""

import re
import textwrap
from collections.abc import Sequence
from dataclasses import astuple, fields
from operator import attrgetter
from pathlib import Path
from typing import Any

import numpy as np

from swap_agents.games.game import Game
from swap_agents.reports.tables import write_rows
from swap_agents.reports.terminal import print_table
from swap_agents.solving.comparison import REGRET, Point
from swap_agents.storage.files import replacing

_AGAINST = "the first player's regret against an adaptive opponent"


def file_stem(name: str) -> str:
    return re.sub(r"\W+", "_", name).strip("_")[:200] or "game"


def last_points(points: Sequence[Point]) -> list[Point]:
    return list({point.method: point for point in points}.values())


def print_comparison(game: Game, points: Sequence[Point]) -> None:
    last = last_points(points)
    columns = attrgetter("method", "rounds", "seconds", "linear_swap_gap", "efce_gap", "coarse_gap")
    headers = ["method", "rounds", "seconds", "linear swap", "EFCE", "coarse"]
    title, rows = f"{_AGAINST}, in payoff units a round", list(map(columns, last))
    if last[0].form != REGRET:
        title = "exact gaps in payoff units, largest over players"
        headers += ["best form", "joint play's swap"]
        rows = [(*columns(each), each.form, each.joint_linear_swap_gap) for each in last]
    print_table(f"{game.name}: {title}", headers, rows)


def write_csv(path: Path, game: Game, points: Sequence[Point]) -> None:
    header = ["game", *(field.name for field in fields(Point))]
    write_rows(path, [header, *((game.name, *astuple(point)) for point in points)])


def _power_of_ten(value: float, _: int) -> str:
    """In plain text, since typesetting formulas takes longer than drawing the rest."""
    return "10" + str(round(np.log10(value))).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))


def write_plot(path: Path, game: Game, points: Sequence[Point]) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(11, 4.4))  # A fitted layout would take longer than a small comparison.
    margins = {"left": 0.07, "right": 0.85, "bottom": 0.11, "top": 0.89, "wspace": 0.08}
    panels = figure.subplots(1, 2, sharey=True, gridspec_kw=margins)
    floor = 1e-12 * (float(game.payoff_ranges.max()) or 1.0)
    colours: dict[str, str] = {}
    for last in last_points(points):
        name, polished, _ = last.method.partition(" polished")
        colour = colours.setdefault(name, f"C{len(colours)}")
        run = [point for point in points if point.method == last.method]
        best = [max(point.linear_swap_gap, floor) for point in run]
        joint = [np.maximum(point.joint_linear_swap_gap or np.nan, floor) for point in run]
        for panel, axis in zip(panels, ("rounds", "seconds"), strict=True):
            across = [getattr(point, axis) or 1 for point in run]  # A log axis has no round 0.
            look: dict[str, Any] = {"color": colour, "label": None if polished else name}
            look["markersize"] = 4 if len(run) > 3 else 20  # It may finish at once, with no line.
            panel.loglog(across, best, "x--" if polished else ".-", **look)
            panel.loglog(across, joint, ":", color=colour)
    for panel, axis in zip(panels, ("rounds", "seconds"), strict=True):
        panel.set_xlabel(axis)
        panel.grid(visible=True, alpha=0.3)
        for scale in (panel.xaxis, panel.yaxis):
            scale.set_major_formatter(_power_of_ten)
            if np.ptp(np.log10(scale.get_view_interval())) > 2:
                scale.minorticks_off()
    against = points[0].form == REGRET
    if not against:
        panels[0].plot([], [], ":", color="grey", label="joint play")
    if any(point.method.endswith(" polished") for point in points):
        panels[0].plot([], [], "x--", color="grey", markersize=4, label="polished")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="center right")
    clipped = any(point.linear_swap_gap < floor for point in points)
    note = f" (drawn no lower than {floor:.0e})" * clipped
    panels[0].set_ylabel(f"linear swap {REGRET if against else 'gap'}{note}")
    figure.suptitle(textwrap.fill(game.name + f": {_AGAINST}" * against, 110), parse_math=False)
    with replacing(path) as stream:
        figure.savefig(stream, format="png", dpi=120)
