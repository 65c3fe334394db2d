"""The CPU time of a first run, with an empty cache, beside that of an earlier release."""

import io
import os
import resource
import shutil
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path
from statistics import median

from support.targets import Targets

ROOT = Path(__file__).parents[2]
RELEASE, RUNS = "80aa07d", 7
FIRST_EPISODE = """
from open_spiel.python import rl_environment
import swap_agents as sa
env = rl_environment.Environment("kuhn_poker")
agents, time_step = [sa.OpenSpielAgent(env.game, seat) for seat in range(2)], env.reset()
while not time_step.last():
    time_step = env.step([agents[time_step.current_player()].step(time_step).action])
for agent in agents:
    agent.step(time_step)
"""


def install(source: Path, target: Path) -> Path:
    """A copy in the installed layout, which Python finds before any other if it starts there."""
    litter = shutil.ignore_patterns("__pycache__")
    shutil.copytree(source / "swap_agents", target / "swap_agents", ignore=litter)
    for folder in ("adapters", "envs"):
        shutil.copytree(source / folder, target / "swap_agents" / folder, ignore=litter)
    subprocess.run([sys.executable, "-m", "compileall", "-q", target], check=True)
    return target


def cpu_seconds(folder: Path, arguments: list[str]) -> float:
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    with tempfile.TemporaryDirectory() as cache:
        settings = {**os.environ, "NUMBA_CACHE_DIR": cache}
        command = [sys.executable, *arguments]
        subprocess.run(command, cwd=folder, env=settings, check=True, capture_output=True)
    return float(sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before)


def main(commit: str, scratch: Path) -> int:
    archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(scratch / "source")
    folders = install(scratch / "source", scratch / "then"), install(ROOT, scratch / "now")
    jobs = {
        "compare kuhn_poker": ["-m", "swap_agents", "compare", "kuhn_poker"],
        "a first episode of Kuhn": ["-c", FIRST_EPISODE],
    }
    targets = Targets()
    for name, arguments in jobs.items():
        pairs = [[cpu_seconds(folder, arguments) for folder in folders] for _ in range(RUNS)]
        then, now = map(median, zip(*pairs, strict=True))
        targets.add(f"{name}: seconds at {commit}", then)
        targets.add(f"{name}: seconds now", now)
        targets.add(f"{name}: ratio", now / then, at_most=1.2)
    return targets.report()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(main(sys.argv[1] if sys.argv[1:] else RELEASE, Path(scratch)))
