"""Runs every method on the suite, with and without polishing, and the response ablations.

It writes a CSV file and a plot for each game, one plot of them all, and tables in Markdown.
"""

import argparse
import sys
from dataclasses import replace
from pathlib import Path
from statistics import geometric_mean
from typing import Any

from matplotlib.figure import Figure
from support.open_spiel_solvers import CFR_PLUS, EFR, OpenSpielSolver
from support.suite import SUITE
from threadpoolctl import threadpool_limits

import swap_agents as sa
from swap_agents.reports import comparison as reports
from swap_agents.solving.comparison import Point, Tracer, trace

METHODS = [
    "response",
    "guarded",
    "corrective",
    "ggm",
    "cfr",
    "cfr+",
    "pcfr+",
    CFR_PLUS,
    EFR,
    "auto",
]
ABLATIONS: dict[str, dict[str, Any]] = {
    "default": {},
    "no preconditioner": {"preconditioned": False},
    "polar": {"loss_set": "polar"},
    "polar, no preconditioner": {"loss_set": "polar", "preconditioned": False},
}
FLOOR = 1e-12
# One iteration of EFR takes minutes on a larger tree.
MOST_TERMINALS_FOR_EFR = 1100


def measure(game: sa.Game, rounds: int, seconds: float) -> list[Point]:
    points: list[Point] = []
    for method in METHODS:
        if method == EFR and game.terminals > MOST_TERMINALS_FOR_EFR:
            continue
        for polish in (False, True)[: 1 + (method != "auto")]:
            print(game.name, method, "polished" * polish, file=sys.stderr)
            if method in (CFR_PLUS, EFR):
                points += Tracer(OpenSpielSolver(game, method), seconds, polish).points(rounds)
            else:
                points += trace(game, method, rounds, seconds, polish=polish)
    return points


def ablate(game: sa.Game, rounds: int) -> list[Point]:
    """By the gap of the joint play, which is what the learner controls."""
    points = []
    for name, options in ABLATIONS.items():
        last = list(trace(game, "response", rounds, **options))[-1]
        points.append(replace(last, method=name, linear_swap_gap=last.joint_linear_swap_gap or 0))
    return points


def table(
    title: str, results: dict[str, list[tuple[sa.Game, list[Point]]]], columns: list[str]
) -> str:
    """The last gaps over the payoff range, as geometric means over seeds."""
    rounds = max(
        point.rounds for runs in results.values() for _, points in runs for point in points
    )
    names = [column.removesuffix(" polished") for column in columns]
    lines = [title, "", "| | " + " | ".join(names) + " |", "|---" * (len(columns) + 1) + "|"]
    for family, runs in results.items():
        cells = []
        for column in columns:
            ends = [
                (max(point.linear_swap_gap / game.payoff_ranges.max(), FLOOR), point.rounds)
                for game, points in runs
                for point in reports.last_points(points)
                if point.method == column
            ]
            if not ends:
                cells.append("")
                continue
            mean = geometric_mean(gap for gap, _ in ends)
            cut = [played for gap, played in ends if played < rounds and gap > FLOOR]
            cells.append(
                ("0" if mean < 1.01 * FLOOR else f"{mean:.0e}") + (f" ({min(cut)})" if cut else "")
            )
        lines.append(f"| {family} | " + " | ".join(cells) + " |")
    return "\n".join(lines) + "\n"


def overview(path: Path, results: dict[str, list[tuple[sa.Game, list[Point]]]], axis: str) -> None:
    figure = Figure(figsize=(13, 8.5), layout="constrained")
    panels = figure.subplots(3, 4, sharey=True).ravel()
    for panel, (family, runs) in zip(panels, results.items(), strict=False):
        game, points = runs[0]
        for index, method in enumerate(METHODS):
            for name, style in ((method, "-"), (f"{method} polished", ":")):
                run = [point for point in points if point.method == name]
                gaps = [
                    max(point.linear_swap_gap / game.payoff_ranges.max(), FLOOR) for point in run
                ]
                across = [getattr(point, axis) or 1 for point in run]
                look = (
                    {"color": "black", "marker": "o"}
                    if method == "auto"
                    else {"color": f"C{index}"}
                )
                panel.loglog(
                    across, gaps, style, markersize=3, label=method * (style == "-"), **look
                )
        panel.set(title=family)
        panel.grid(visible=True, alpha=0.3)
    for panel in panels[len(results) :]:
        panel.axis("off")
    panels[0].plot([], [], ":", color="grey", label="polished")
    panels[-1].legend(*panels[0].get_legend_handles_labels(), loc="center")
    figure.supxlabel(axis)
    figure.supylabel(f"linear swap gap / payoff range (drawn no lower than {FLOOR:g})")
    figure.savefig(path, dpi=90)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--games", nargs="+", choices=SUITE, default=list(SUITE))
    parser.add_argument("--rounds", type=int, default=1000)
    parser.add_argument("--time-limit", type=float, default=3.0, help="seconds for each run")
    parser.add_argument("--output", type=Path, default=Path("results"))
    options = parser.parse_args()
    options.output.mkdir(parents=True, exist_ok=True)
    sa.solve("kuhn_poker", "cfr", max_rounds=20, polish=True)  # Loads the LP solver.
    results: dict[str, list[tuple[sa.Game, list[Point]]]] = {}
    ablations = {}
    for family in options.games:
        games = [sa.load_game(name) for name in SUITE[family]]
        results[family] = [
            (game, measure(game, options.rounds, options.time_limit)) for game in games
        ]
        ablations[family] = [(game, ablate(game, options.rounds)) for game in games]
        for game, points in results[family]:
            stem = reports.file_stem(game.name)
            reports.write_csv(options.output / f"{stem}.csv", game, points)
            reports.write_plot(options.output / f"{stem}.png", game, points)
    for axis in ("rounds", "seconds"):
        overview(options.output / f"suite_{axis}.png", results, axis)
    text = "\n".join(
        [
            table("Without polishing:", results, METHODS),
            table("With polishing:", results, [f"{method} polished" for method in METHODS[:-1]]),
            table("Ablations:", ablations, list(ABLATIONS)),
        ]
    )
    (options.output / "suite.md").write_text(text)
    print(text)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
