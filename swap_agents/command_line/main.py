"""Parses the command line. The library is imported only once there is work to do."""

import argparse
import atexit
import gc
import io
import os
import sys
from collections.abc import Callable, Sequence
from typing import NoReturn

from swap_agents import __version__
from swap_agents.errors import printable

_GAME = "a load string such as 'kuhn_poker(players=3)', or an .efg, .nfg, .npy, .npz or .csv file"
_METHODS = "auto, corrective, response, guarded, polynomial, ggm, cfr, cfr+, pcfr+"
_LABELS = "none", "rows", "columns", "both"
_OPPONENT = "adaptive: the first player's regret while the others best-respond to it (self)"
_ENTRANTS = (
    "a learner such as guarded or cfr; random, qlearner, mcts or cfr_policy; a RoShamBo bot, or "
    "roshambo for all 43; a saved agent; or module:callable. Each may be NAME=..."
)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        _complain(f"error: {message} (see {self.prog} --help)")
        self.exit(2)


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parser().parse_args(arguments)
    if own_process := arguments is None:  # A caller's process keeps its settings.
        _take_over_process()
    from swap_agents.command_line import commands

    try:
        getattr(commands, options.command)(options)
        sys.stdout.flush()
    except BrokenPipeError:  # The reader, such as head, has seen enough.
        if own_process:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (MemoryError, OSError, ValueError) as error:
        cause = str(error) or ("out of memory" if isinstance(error, MemoryError) else repr(error))
        _complain(f"error: {cause}")
        return 2
    except KeyboardInterrupt:
        _complain("interrupted")
        return 130
    return 0


def _take_over_process() -> None:
    gc.set_threshold(1_000_000)  # Few of numba's many objects are garbage.
    atexit.register(gc.freeze)
    if isinstance(sys.stdout, io.TextIOWrapper):  # A label must not fail on a narrow terminal code.
        sys.stdout.reconfigure(errors="backslashreplace")
    from swap_agents._support.compiling import compilations

    compilations.announcing = True


def _complain(message: str) -> None:
    """Control characters are shown as escapes, so that a file's text cannot steer the terminal."""
    print(f"swap-agents: {printable(message)}", file=sys.stderr)


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="swap-agents", description="No-swap-regret learning in games.")
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)

    def command(name: str, summary: str) -> Callable[..., object]:
        """Gives the function that adds an argument to the new command."""
        added = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        added.add_argument("--json", action="store_true", help="print the result as JSON")
        if name in ("compare", "tournament"):
            add = added.add_argument_group("workers").add_argument
            add("--workers", type=int, default=1, metavar="N", help="local processes (1)")
            add("--scheduler", metavar="ADDRESS", help="of a Dask cluster to use instead")
        add = added.add_argument_group("loading").add_argument
        add("--encoding", help="of a text file, if it is guessed wrongly")
        add("--labels", choices=_LABELS, help="which have labels in a CSV file")
        if name != "rate":
            add("--zero-sum", action="store_true", help="the file holds one matrix")
            for limit in ("sequences", "nodes", "depth", "bytes"):
                add(f"--max-{limit}", type=int, metavar="N")
        return added.add_argument

    add = command("info", "Show a game's size, and the payoffs and gaps of uniform play.")
    add("game", help=_GAME)

    add = command("solve", "Find a linear correlated equilibrium.")
    add("game", help=_GAME)
    add("--method", default="auto", help=f"one of {_METHODS} (auto)")
    add("--tolerance", type=float, default=1e-6, help="gap to stop at (1e-6)")
    add("--max-rounds", "--rounds", type=int, metavar="N")
    add("--time-limit", type=float, metavar="SECONDS")
    add("--polish", action="store_true", help="reweight the rounds for least gap")
    add("--objective", choices=("welfare", "entropy", "gini"), help="find the best equilibrium")
    add("--concept", default="linear", help="linear (or ce), efce or coarse (or cce)")
    add("--checkpoint", metavar="FILE", help="save the run here, or resume from it")
    add("--seed", type=int, default=0)
    add("-o", "--output", metavar="FILE", help="save the solution as JSON")

    add = command("gap", "Measure the exact gaps of a saved solution afresh.")
    add("game", nargs="?", help="check that the solution is for this game")
    add("solution", help="a file written by solve")

    add = command("compare", "Compare the exact gaps of several methods, and plot them.")
    add("game", help=_GAME)
    add("--methods", nargs="+", metavar="METHOD", help=f"of {_METHODS} (all but polynomial)")
    add("--max-rounds", "--rounds", type=int, default=1000, metavar="N", help="default: 1000")
    add("--opponent", choices=["self", "adaptive"], default="self", help=_OPPONENT)
    add("--polish", action="store_true", help="also run each with polishing")
    add("--time-limit", type=float, metavar="SECONDS", help="for each method")
    add("-o", "--output", default="results", metavar="FOLDER", help="for CSV and plot (results)")

    add = command("tournament", "Rank agents by playing them against each other.")
    add("game", help=f"{_GAME}, or a PettingZoo env such as classic/tictactoe")
    add("entrants", nargs="+", help=_ENTRANTS)
    add("--population", nargs="+", metavar="ENTRANT", help="default: the entrants")
    add("--matches", type=int, default=10, metavar="N", help="a pairing (10)")
    add("--episodes", type=int, metavar="N", help="a match (1000, or 1 if repeated)")
    add("--seed", type=int, default=0)
    add("--timeout", type=float, default=60.0, metavar="SECONDS", help="a call (60)")
    add("-o", "--output", metavar="FOLDER", help="for tables, plots and matches; resumes from it")

    add = command("rate", "Rate the entrants of a square cross-table.")
    add("table", help="a CSV file of each row's result against each column")
    return parser
