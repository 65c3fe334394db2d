"""Tables on stdout and progress bars on stderr."""

import contextlib
import math
import time
from collections.abc import Callable, Iterable, Iterator, Sequence

from rich import box, progress
from rich.console import Console
from rich.table import Table
from rich.text import Text

from swap_agents.errors import printable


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
def progress_bar(label: str, rounds: int | None) -> Iterator[Callable[..., None]]:
    """A callback that draws a count, with a gap or a new total."""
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
    task = bar.add_task(printable(label), total=rounds, gap="")
    latest: tuple[int, float | None, int | None] = 0, None, None
    due = 0.0

    def draw() -> None:
        done, gap, total = latest
        text = "" if gap is None or math.isnan(gap) else f"gap {gap:.2e}"
        bar.update(task, completed=done, total=total, gap=text, refresh=True)

    def report(done: int, gap: float | None = None, total: int | None = None) -> None:
        nonlocal latest, due
        latest = done, gap, total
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
    text = f"{cell:.4g}" if isinstance(cell, float) else "" if cell is None else str(cell)
    return printable(text)
