"""Imports go one way, and no module reaches into another's private names."""

import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
# A folder may import from the lines above its own, and not from its neighbours on a line.
LAYERS = [
    ["errors"],
    ["_support"],
    ["storage"],
    ["geometry"],
    ["games", "sets"],
    ["adapters", "measures"],
    ["learners"],
    ["agents", "envs", "solving", "entry_points"],
    ["tournaments"],
    ["reports"],
    ["command_line"],
    ["__init__", "__main__"],
]
RANKS = {name: rank for rank, names in enumerate(LAYERS) for name in names}
FRAMEWORKS = {"pyspiel", "open_spiel", "pettingzoo", "gymnasium"}
SOURCES = {
    path.relative_to(ROOT).as_posix().removeprefix("swap_agents/"): ast.parse(path.read_text())
    for folder in ("swap_agents", "adapters", "envs")
    for path in sorted((ROOT / folder).rglob("*.py"))
}


def imports(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


def upward_imports(file, tree):
    own = file.partition("/")[0].removesuffix(".py")
    for package, *rest in imports(tree):
        if package in FRAMEWORKS and RANKS[own] <= RANKS["learners"] and own != "adapters":
            yield package
        elif package == "swap_agents" and rest[0] not in (own, "__version__"):
            yield from [rest[0]] * (RANKS[rest[0]] >= RANKS[own])


def foreign_private_names(tree):
    nodes = list(ast.walk(tree))
    attributes = [node for node in nodes if isinstance(node, ast.Attribute)]
    own = {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
    own |= {node.id for node in nodes if isinstance(node, ast.Name)}
    own |= {node.attr for node in attributes if isinstance(node.ctx, ast.Store)}
    for node in attributes:
        if ast.unparse(node.value) not in ("self", "super()", "os") and node.attr not in own:
            yield from [node.attr] * is_private(node.attr)
    yield from (parts[-1] for parts in imports(tree) if is_private(parts[-1]))


def is_private(name):
    return name.startswith("_") and not name.startswith("__")


def test_imports_go_one_way():
    assert [(file, name) for file in SOURCES for name in upward_imports(file, SOURCES[file])] == []


def test_private_names_stay_in_their_module():
    assert [(file, name) for file in SOURCES for name in foreign_private_names(SOURCES[file])] == []


@pytest.mark.parametrize(
    ("file", "line", "found"),
    [
        ("adapters/loading.py", "def f():\n from swap_agents.envs import aec_env", ["envs"]),
        ("agents/core.py", "from swap_agents import solving", ["solving"]),
        ("measures/gaps.py", "import pyspiel", ["pyspiel"]),
        ("reports/tables.py", "from swap_agents.games.game import _BLOCK", ["_BLOCK"]),
        ("tournaments/referee.py", "agent._core.finish()", ["_core"]),
    ],
)
def test_the_checks_notice_a_fault(file, line, found):
    tree = ast.parse(line)
    assert [*upward_imports(file, tree), *foreign_private_names(tree)] == found
