"""Tables on stdout and progress bars on stderr."""

import contextlib
import math
import re
import time
from collections.abc import Iterable, Iterator, Sequence

from rich import box, progress
from rich.console import Console
from rich.table import Table
from rich.text import Text

from swap_agents.solving.search import Progress


def print_table(title: str, headers: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print every cell as plain text, since a game's labels may look like markup."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False)
    for header in headers:
        table.add_column(Text(_plain(header)), justify="right", overflow="fold")
    for row in rows:
        table.add_row(*(Text(_plain(cell)) for cell in row))
    console = Console()
    if not console.is_terminal:
        console.width = 200
    console.print(Text(_plain(title), style="bold"), soft_wrap=True)
    console.print(table)


@contextlib.contextmanager
def progress_bar(label: str, rounds: int | None) -> Iterator[Progress]:
    """A callback that draws rounds and gap. Off a terminal, only the last state is printed."""
    bar = progress.Progress(
        progress.TextColumn("{task.description:>10}", markup=False),
        progress.BarColumn(bar_width=24),
        progress.MofNCompleteColumn(),
        progress.TextColumn("{task.fields[gap]}"),
        progress.TimeElapsedColumn(),
        console=Console(stderr=True),
        auto_refresh=False,  # A drawing thread would take time from the run that is being timed.
        redirect_stdout=False,
    )
    task = bar.add_task(label, total=rounds, gap="")
    latest, due = (0, math.nan), 0.0

    def draw() -> None:
        bar.update(task, completed=latest[0], gap=f"gap {latest[1]:.2e}", refresh=True)

    def report(played: int, gap: float) -> None:
        nonlocal latest, due
        latest = played, gap
        if time.monotonic() >= due:
            bar.start()  # Not before the first round, so that a refusal is the only output.
            due = time.monotonic() + 0.1
            draw()

    try:
        yield report
    finally:
        if bar.live.is_started:
            draw()
            bar.stop()


def _plain(cell: object) -> str:
    """Control characters are shown as escapes, so that a label cannot steer the terminal."""
    text = f"{cell:.4g}" if isinstance(cell, float) else "" if cell is None else str(cell)
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", lambda match: ascii(match[0])[1:-1], text)
