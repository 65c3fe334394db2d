"""Installs the project outside the checkout, and uses it from awkward places."""

import json
import shutil
import site
import subprocess
import sys
import venv
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent


def run(*command, folder):
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("route", ["wheel", "git"])
def test_an_installed_copy_works_from_anywhere(route, tmp_path):
    source, environment, project = (
        tmp_path / name for name in ("source", "environment", "project")
    )
    litter = shutil.ignore_patterns(".*", "__pycache__", "build", "dist", "results", "*.egg-info")
    shutil.copytree(ROOT, source, ignore=litter)
    if route == "wheel":
        run(sys.executable, "-m", "build", "--no-isolation", folder=source)
        [requirement] = map(str, source.glob("dist/*.whl"))
    else:
        identity = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
        for arguments in (
            ["init"],
            ["add", "."],
            [*identity, "commit", "--no-gpg-sign", "-m", "test"],
        ):
            run("git", *arguments, folder=source)
        requirement = f"git+{source.as_uri()}"

    # Borrowing the dependencies by path leaves out the hook of this checkout's editable install.
    venv.create(environment)
    [packages] = environment.glob("lib/*/site-packages")
    (packages / "borrowed.pth").write_text("\n".join(site.getsitepackages()))
    python = environment / "bin" / "python"
    options = ["--no-deps", "--no-build-isolation", "--ignore-installed", "--no-index"]
    run(python, "-m", "pip", "install", *options, requirement, folder=tmp_path)

    for name in ("envs", "adapters"):
        (project / name).mkdir(parents=True)
        (project / name / "__init__.py").write_text("MINE = True")
    where = "import envs, adapters, swap_agents.envs as ours; print(envs.MINE, ours.__file__)"
    assert run(python, "-c", where, folder=project).startswith(f"True {packages}")
    example = (ROOT / "examples" / "open_spiel_loop.py").read_text()
    for folder in (project, ROOT):
        for command in ([environment / "bin" / "swap-agents"], [python, "-m", "swap_agents"]):
            result = run(*command, "info", "biased_shapley", "--json", folder=folder)
            assert json.loads(result)["sequences"] == [4, 4]
        assert "mean return" in run(python, "-c", example, folder=folder)
