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


def install(requirement, environment):
    """Returns the new environment's folder of packages."""
    # Borrowing the dependencies by path leaves out the hook of this checkout's editable install.
    venv.create(environment)
    [packages] = environment.glob("lib/*/site-packages")
    (packages / "borrowed.pth").write_text("\n".join(site.getsitepackages()))
    options = ["--no-deps", "--no-build-isolation", "--ignore-installed", "--no-index"]
    pip = environment / "bin" / "python", "-m", "pip"
    run(*pip, "install", *options, "--no-compile", requirement, folder=environment)
    return packages


def contents(packages):
    files = (path for path in (packages / "swap_agents").rglob("*") if path.is_file())
    kept = (path for path in files if "__pycache__" not in path.parts)
    return {path.relative_to(packages): path.read_bytes() for path in kept}


def borrow_compiled_code(packages):
    """The cache goes by each source's content and time, so a copy that differs compiles anew."""
    for path in (ROOT / "swap_agents").rglob("*.nbc"):
        target = packages / path.relative_to(ROOT)
        if target.parent.parent.is_dir():
            target.parent.mkdir(exist_ok=True)
            shutil.copy(path, target)
    for path in (ROOT / "swap_agents").rglob("*.py"):
        shutil.copystat(path, packages / path.relative_to(ROOT))


def copy_of_checkout(folder):
    litter = shutil.ignore_patterns(".*", "__pycache__", "build", "dist", "results", "*.egg-info")
    return shutil.copytree(ROOT, folder / "source", ignore=litter)


@pytest.fixture(scope="module")
def from_wheel(tmp_path_factory):
    source = copy_of_checkout(folder := tmp_path_factory.mktemp("wheel"))
    run(sys.executable, "-m", "build", "--no-isolation", folder=source)
    [wheel] = source.glob("dist/*.whl")
    return folder / "environment" / "bin", install(wheel, folder / "environment")


def check_info(*command, folder):
    result = run(*command, "info", "biased_shapley", "--json", folder=folder)
    assert json.loads(result)["sequences"] == [4, 4]


def test_an_installed_copy_works_from_anywhere(from_wheel, tmp_path):
    programs, packages = from_wheel
    borrow_compiled_code(packages)
    for name in ("envs", "adapters"):
        (tmp_path / name).mkdir()
        (tmp_path / name / "__init__.py").write_text("MINE = True")
    where = "import envs, adapters, swap_agents.envs as ours; print(envs.MINE, ours.__file__)"
    assert run(programs / "python", "-c", where, folder=tmp_path).startswith(f"True {packages}")
    example = (ROOT / "examples" / "open_spiel_loop.py").read_text()
    for folder in (tmp_path, ROOT):
        check_info(programs / "swap-agents", folder=folder)
        check_info(programs / "python", "-m", "swap_agents", folder=folder)
        assert "mean return" in run(programs / "python", "-c", example, folder=folder)


def test_a_git_url_installs_the_same_files_as_a_wheel(from_wheel, tmp_path):
    source = copy_of_checkout(tmp_path)
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for arguments in (["init"], ["add", "."], [*identity, "commit", "--no-gpg-sign", "-m", "test"]):
        run("git", *arguments, folder=source)
    packages = install(f"git+{source.as_uri()}", tmp_path / "environment")
    assert contents(packages) == contents(from_wheel[1])
    check_info(tmp_path / "environment" / "bin" / "swap-agents", folder=tmp_path)  # With no cache.
