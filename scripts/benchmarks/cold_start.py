"""The CPU time of a first run, with an empty cache, beside that of an earlier commit."""

import io
import os
import re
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
FIRST_RELEASE, RUNS = "93348a7", 3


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
    readme = (scratch / "source" / "README.md").read_text()
    jobs = {
        "compare kuhn_poker": ["-m", "swap_agents", "compare", "kuhn_poker"],
        "its README example": ["-c", re.findall(r"(?s)```python\n(.*?)```", readme)[0]],
    }
    targets = Targets()
    for name, arguments in jobs.items():
        pairs = [[cpu_seconds(folder, arguments) for folder in folders] for _ in range(RUNS)]
        then, now = map(median, zip(*pairs, strict=True))
        targets.add(f"{name}: seconds at {commit}", then)
        targets.add(f"{name}: seconds now", now)
        targets.add(f"{name}: ratio", now / then, at_most=0.5)
    return targets.report()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(main(sys.argv[1] if sys.argv[1:] else FIRST_RELEASE, Path(scratch)))
