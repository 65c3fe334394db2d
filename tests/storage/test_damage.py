"""Files that were damaged or edited, and machines that are short of something."""

import copy
import errno
import gc
import io
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from loops import make, train

import swap_agents as sa
from swap_agents._support import memory
from swap_agents.storage import files

ODD_VALUES = [None, -1, 10**6, 2**63, 1e308, float("nan"), 0.5, "text", [], {}, True, 0]


def leaves(node, path=()):
    """The paths to all values. Of a long list, the ends will do."""
    if isinstance(node, dict) and "__array__" not in node:
        for key, value in node.items():
            yield from leaves(value, (*path, key))
    elif isinstance(node, list) and node:
        for index in {0, len(node) - 1}:
            yield from leaves(node[index], (*path, index))
    if path:
        yield path


def edits(document, arrays, random, count):
    paths = list(leaves(document))
    for _ in range(count):
        changed, stored = copy.deepcopy(document), dict(arrays)
        *above, key = paths[random.integers(len(paths))]
        holder = changed
        for step in above:
            holder = holder[step]
        if isinstance(holder[key], dict) and (name := holder[key].get("__array__")):
            old = stored[name]
            stored[name] = [old * 0, old * 0 - 1, old * 0 + 2**40, old[:-1], old.astype(bool)][
                random.integers(5)
            ]
        else:
            holder[key] = ODD_VALUES[random.integers(len(ODD_VALUES))]
        yield changed, stored


def damaged(content, count):
    """With one bit flipped, or one field edited."""
    random = np.random.default_rng(0)
    for position in random.integers(len(content), size=count // 3):
        yield (
            content[:position]
            + bytes([content[position] ^ 1 << random.integers(8)])
            + content[position + 1 :]
        )
    if content.startswith(b"PK"):
        arrays = dict(np.load(io.BytesIO(content)))
        for document, stored in edits(
            json.loads(arrays.pop("json").tobytes()), arrays, random, count
        ):
            np.savez(
                stream := io.BytesIO(),
                json=np.frombuffer(json.dumps(document).encode(), np.uint8),
                **stored,
            )
            yield stream.getvalue()
        return
    lines = [json.loads(line) for line in content.splitlines()]
    for line in lines:
        line.pop("check", None)
    for document, _ in edits(lines, {}, random, count):
        yield "".join(json.dumps(line) + "\n" for line in document).encode()


def refusals(path, load, use, count=150):
    """How many variants were refused with the file's name. All others must be sound."""
    refused = 0
    for content in damaged(path.read_bytes(), count):
        path.write_bytes(content)
        try:
            loaded = load(path)
        except ValueError as error:
            refused += 1
            assert path.name in str(error) or "checkpoint" in str(error)  # noqa: PT017
        else:
            use(loaded)
    return refused


def check_solution(solution):
    gaps = sa.equilibrium_gaps(solution.game, solution.weights, solution.policies).linear_swap
    # Probabilities may be 1e-7 from summing to 1, and policies are normalised.
    assert gaps == pytest.approx(solution.gaps.linear_swap, rel=1e-6, abs=3e-7)
    assert not solution.converged or gaps.max() <= solution.tolerance + 1e-9


def test_solutions(tmp_path):
    sa.solve("kuhn_poker", "cfr", 0.05).save(tmp_path / "saved")
    assert refusals(tmp_path / "saved", sa.load_solution, check_solution, 300) > 150


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("method", ["auto", "guarded", "ggm", "corrective"])
def test_checkpoints(method, tmp_path):
    def resume(path, rounds=9):
        return sa.solve(
            "matching_pennies_3p" if method == "guarded" else "random_game(actions=2,players=3)",
            method,
            0,
            rounds,
            checkpoint=path,
        )

    resume(tmp_path / "saved", 4)
    assert refusals(tmp_path / "saved", resume, check_solution, 90) > 40


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("case", ["agent", "repeated_bot", "zoo_steps", "large"])
def test_agents(case, tmp_path):
    def use(agent):
        try:
            train(case, agent, seed=2, episodes=2)
        except sa.GameError:  # It has become an agent for another game, and says so.
            return
        assert 0 <= agent.certificate().linear_swap_regret < np.inf
        for entry in agent.policy().values() if case != "large" else ():
            assert sum(entry.values()) == pytest.approx(1)

    agent = make(case)
    train(case, agent, seed=1, episodes=10)
    agent.save(tmp_path / "saved")
    assert refusals(tmp_path / "saved", sa.load_agent, use, 120) > 50


def test_tournaments(tmp_path):
    path = tmp_path / "saved"
    expected = sa.tournament("matrix_rps", ["random", "cfr"], matches=2, episodes=3, store=path)
    whole = path.read_bytes()
    for content in list(damaged(whole, 300))[:100]:  # A flipped bit never changes a score.
        path.write_bytes(content)
        try:
            result = sa.load_tournament(path)
        except ValueError:
            continue
        assert result.finished < expected.finished or result.to_dict() == expected.to_dict()
    path.write_bytes(whole)
    assert (
        refusals(path, sa.load_tournament, lambda each: json.dumps(each.to_dict(), allow_nan=False))
        > 90
    )


READERS = {
    "agent_v4.npz": sa.load_agent,
    "solution_v1.json": sa.load_solution,
    "tournament_v2.jsonl": sa.load_tournament,
    "checkpoint_v1.npz": lambda path: sa.solve("kuhn_poker", checkpoint=path),
    "game.npy": sa.load_game,
}


@pytest.fixture(params=READERS)
def read_with_fault(request, tmp_path, monkeypatch):
    """Reads a sound file while the parser raises the given error, and returns what comes out."""
    path = tmp_path / request.param
    if path.suffix == ".npy":
        np.save(path, np.ones((2, 2, 2)))
    else:
        shutil.copy(Path(__file__).parent.parent / "samples" / path.name, path)

    def read(fault):
        def fail(*arguments, **options):
            raise fault

        with monkeypatch.context() as patch:
            patch.setattr(json, "loads", fail)
            patch.setattr(np.lib.format, "read_array", fail)
            with pytest.raises((ValueError, type(fault))) as caught:
                READERS[path.name](path)
        return caught.value

    return read


def test_a_fault_of_the_machine_is_not_called_damage(read_with_fault):
    for fault in (
        MemoryError(),
        OSError(errno.ENOSPC, "No space left on device"),
        FileNotFoundError("There is no folder."),
        PermissionError(errno.EACCES, "Permission denied"),
        ModuleNotFoundError("No module named 'pyspiel'"),
    ):
        assert read_with_fault(fault) is fault


def test_a_refusal_keeps_its_cause(read_with_fault):
    for fault in (KeyError("weights"), OSError("Invalid data stream"), EOFError()):
        refusal = read_with_fault(fault)
        assert (isinstance(refusal, ValueError), refusal.__cause__) == (True, fault)
    refusal = read_with_fault(fault := sa.GameError("The game is too large."))
    assert (type(refusal), refusal.__cause__) == (sa.GameError, fault)
    assert str(refusal).endswith(f": {fault}")
    assert "damaged" not in str(refusal)


@pytest.mark.parametrize("load", [sa.load_agent, sa.load_solution, sa.load_tournament])
def test_a_missing_file_is_not_called_damage(load, tmp_path):
    with pytest.raises(FileNotFoundError):
        load(tmp_path / "missing")


def test_saving_keeps_the_mode_and_clears_what_a_killed_writer_left(tmp_path):
    path = tmp_path / "saved"
    path.write_text("old")
    path.chmod(0o600)
    code = (
        "import os, sys, swap_agents.storage.files as f\nwith f.replacing(sys.argv[1]): os._exit(0)"
    )
    subprocess.run([sys.executable, "-c", code, path], check=True)
    assert (len(list(tmp_path.iterdir())), path.read_text()) == (2, "old")
    with files.replacing(path) as stream:
        stream.write(b"new")
    assert (list(tmp_path.iterdir()), path.stat().st_mode & 0o777) == ([path], 0o600)


def test_a_folder_that_cannot_be_written_is_reported_before_the_work(tmp_path, monkeypatch):
    (tmp_path / "saved").write_text("")
    monkeypatch.setattr(os, "access", lambda path, mode: path != tmp_path)
    with pytest.raises(PermissionError, match="folder"):
        sa.solve("kuhn_poker", checkpoint=tmp_path / "saved")


def test_memory_is_added_up_and_given_back(monkeypatch):
    game = sa.load_game("leduc_poker")
    gc.collect()
    limit = sum(memory._held.values()) + 25e6
    monkeypatch.setattr(memory, "memory_limit", lambda: limit)
    learner = sa.make_learner(game, 0)
    with pytest.raises(sa.GameError, match="in use"):
        sa.make_learner(game, 1)
    del learner
    assert sa.make_learner(game, 1).rounds == 0


def test_a_limit_on_a_parent_control_group_counts(monkeypatch):
    texts = {"/proc/self/cgroup": "0::/job/task\n", "/sys/fs/cgroup/job/memory.max": "5000\n"}
    monkeypatch.setattr(Path, "read_text", lambda path: texts.get(str(path), "max"))
    assert memory.memory_limit.__wrapped__() == 5000


# Runs each line of its input in a new process, and pays for numba's start only once.
FORKING = """
import os, sys
from numba.core.registry import cpu_target
cpu_target.target_context.refresh()
for line in sys.stdin:
    if os.fork() == 0:
        try:
            exec(line)
        finally:
            print(flush=True)
            os._exit(0)
    os.wait()
"""


@pytest.fixture
def new_process(tmp_path):
    settings = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    command = [sys.executable, "-B", "-c", FORKING]
    with subprocess.Popen(command, cwd=tmp_path, env=settings, **pipes) as server:

        def run(code):
            print(code, file=server.stdin, flush=True)
            return server.stdout.readline()

        yield run


def test_the_cache_of_compiled_code_follows_every_source_and_survives_damage(tmp_path, new_process):
    package = Path(sa.__file__).parent
    shutil.copytree(package, tmp_path / "swap_agents", ignore=shutil.ignore_patterns("__pycache__"))
    header = "from swap_agents._support.compiling import compiled\n"
    (tmp_path / "swap_agents/caller.py").write_text(
        f"{header}from swap_agents.callee import inner\n@compiled\ndef outer(): return inner()\n"
    )

    def release(value):
        (tmp_path / "swap_agents/callee.py").write_text(
            f"{header}@compiled\ndef inner(): return {value}\n"
        )

    def run(before=""):
        code = "import importlib; importlib.invalidate_caches(); "
        code += f"{before}from swap_agents.caller import outer as f; "
        return new_process(code + "print(f(), len(f.stats.cache_hits), end='')").split()

    release(1)
    assert [run(), run()] == [["1", "0"], ["1", "1"]]
    release(2)
    assert (
        run("import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0)); ")
        == run()
        == ["2", "0"]
    )
    (path,) = (tmp_path / "cache").rglob("*.nbc")
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)
    assert run() == ["2", "0"]


@pytest.mark.parametrize("interpreted", ["0", "1"])
def test_a_users_own_numba_code_is_not_harmed(interpreted, tmp_path):
    """It shares with our passes the parts that numba builds for NumPy's functions."""
    code = """
import gc, re, numba, numpy as np
from numba.core import event, registry
from swap_agents._support.compiling import compiled, vectorized
def body(x):
    y = np.zeros(len(x))
    y[0] = max(x[0], x @ x)
    return y
theirs = numba.njit(body)
settings = dict(vars(numba.config))
print(compiled(body)(np.ones(2))[0], theirs(np.ones(3))[0], gc.isenabled())
def dot(x):
    return x @ x
vectorized(dot)(np.ones(2, np.float32))
(alike := numba.njit(error_model="numpy")(dot))(np.ones(2, np.float32))
for signature in getattr(alike, "signatures", ()):
    assert not re.search(r"call .*@_ZN5numba", alike.inspect_llvm(signature)), "not inlined"
assert settings == vars(numba.config) and not any(event._registered.values())
codegen = registry.cpu_target.target_context.codegen()
assert codegen._library_class is type(codegen)._library_class
"""
    settings = {**os.environ, "NUMBA_DISABLE_JIT": interpreted}
    shown = subprocess.check_output([sys.executable, "-c", code], env=settings, cwd=tmp_path)
    assert shown.split() == [b"2.0", b"3.0", b"True"]
