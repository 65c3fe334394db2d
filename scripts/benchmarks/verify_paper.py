"""Measures each claim of the paper beside its bound, plots them, and exits with 1 if one fails."""

import argparse
import sys
from pathlib import Path

from matplotlib.figure import Figure
from support.paper_claims import CLAIMS, Study
from threadpoolctl import threadpool_limits

import swap_agents as sa


def draw(study: Study, path: Path) -> None:
    figure = Figure(figsize=(12, 7), layout="constrained")
    for panel, ((title, axis), lines) in zip(
        figure.subplots(2, 3).ravel(), study.curves.items(), strict=True
    ):
        for name, (across, values) in lines.items():
            panel.loglog(across, values, "k--" if name in ("bound", axis) else "o-", label=name)
        panel.set(title=title, xlabel=axis)
        panel.set_xticks(
            across, [f"{value:.4g}" if value < 1e4 else f"{value:.0f}" for value in across]
        )
        panel.set_xticks([], minor=True)
        panel.legend()
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=90)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="shorter runs, and no contrasts")
    parser.add_argument("--plot", type=Path, default=Path("results/paper.png"))
    options = parser.parse_args()
    study = Study(options.quick)
    with threadpool_limits(1):
        for claim in CLAIMS:
            claim(study, sa.make_learner)
    draw(study, options.plot)
    return study.targets.report()


if __name__ == "__main__":
    sys.exit(main())
