"""Writes docs/reference.md from the docstrings of the public names."""

import ast
import inspect
import re
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import swap_agents as sa

PAGE = Path(__file__).parent.parent / "docs" / "reference.md"
INTRODUCTION = """# Reference

Every public name, as `help()` shows it. That also gives the type of each argument. Wherever a
game is wanted, any [source](games.md) will do. The examples assume `import swap_agents as sa`.
This page is made from the docstrings by `scripts/write_reference.py`.
"""
# A class is followed by its public methods. What else it has may change.
SECTIONS = {
    "Agents": """
        OpenSpielAgent .step .certificate .policy .set_opponents .save .restore .has_checkpoint
        .copy_with_noise OpenSpielBot .step .inform_result PettingZooAgent .step .predict
        .abandon_episode .policy GymnasiumAgent Certificate load_agent policy_view
    """,
    "Environments": """
        envs.aec_env envs.parallel_env envs.seat_env envs.SeatEnv envs.PettingZooSeat
        envs.with_agents
    """,
    "Solving": """
        solve Solution .sample .save .to_array .to_tabular_policy .to_correlation_device
        .turn_based_game load_solution equilibrium_gaps Gaps best_deviation Deviation .apply
    """,
    "Games": """
        load_game save_game Game .loss PlayerTree .to_policy .to_strategy SequencePolytope
        .best_response .uniform GameError
    """,
    "Tournaments": "tournament load_tournament TournamentResult .to_dict Standing rate Ratings",
    "Learners": """
        make_learner Learner .next_strategy .next_mixture .observe_loss .certificate swap_regret
        profile_swap_regret profile_swap_distance envs.LowerBoundAdversary .loss .regret
    """,
    "Convex sets": """
        sets.ConvexSet .best_response sets.Simplex sets.Box sets.L1Ball sets.L2Ball
        sets.LInfinityBall sets.Product sets.AffineImage sets.VertexPolytope
        sets.InequalityPolytope sets.OracleSet sets.Position
    """,
}
_IMPORT = ">>> import swap_agents as sa\n"
_CODE = re.compile(r"\w+(\[[^]]+\])+|\{[^{}]*(\{[^{}]*\})?\}|[\w.]*\w_[\w.]*\w(\(\))?")
# The library makes these, so their constructors are not public.
_GIVEN = ("Learner", "SequencePolytope", "envs.SeatEnv", "envs.PettingZooSeat", "sets.ConvexSet")


def names_in(section: str) -> Iterator[tuple[str, Any]]:
    owner = ""
    for word in SECTIONS[section].split():
        owner = owner if word.startswith(".") else word
        name, item = owner + word * word.startswith("."), sa
        for part in name.split("."):
            item = getattr(item, part)
        yield name, item


def signature(name: str, item: Any) -> str:
    """From the source, so that it reads alike on every version of Python and NumPy."""
    function = item.__init__ if inspect.isclass(item) else item
    if name in _GIVEN or hasattr(item, "__dataclass_fields__") or item is sa.GameError:
        return ""
    node = ast.parse(textwrap.dedent(inspect.getsource(function))).body[0]
    assert isinstance(node, ast.FunctionDef)
    parameters = [
        each.replace(annotation=each.empty)
        for each in inspect.signature(function).parameters.values()
        if each.name != "self"
    ]
    returned = f" -> {ast.unparse(node.returns)}" if node.returns and function is item else ""
    text = f"{name.rpartition('.')[2]}{inspect.Signature(parameters)}".replace("'", '"')
    whole = textwrap.fill(text + returned.replace("'", ""), 96, subsequent_indent="    ")
    return f"```text\n{whole}\n```\n\n"


def prose(text: str) -> str:
    """Code in a docstring has no marks, and Markdown would take its brackets for links."""
    return _CODE.sub(r"`\g<0>`", " ".join(text.split()))


def paragraphs(item: Any) -> Iterator[str]:
    for block in (inspect.getdoc(item) or "").split("\n\n"):
        heading, _, rest = block.partition(":\n")
        if heading == "Example":
            yield f"```pycon\n{textwrap.dedent(rest).removeprefix(_IMPORT)}\n```"
        elif heading in ("Args", "Attributes", "Raises"):
            entries = re.split(r"\n(?=\S)", textwrap.dedent(rest))
            pairs = (entry.split(": ", 1) for entry in entries)
            lines = [f"- `{name}`: {prose(meaning)}" for name, meaning in pairs]
            wrapped = [textwrap.fill(line, 100, subsequent_indent="  ") for line in lines]
            yield "\n".join([f"**{heading}**\n"] * (heading != "Args") + wrapped)
        elif heading == "Returns":
            yield textwrap.fill(f"**Returns:** {prose(rest)}", 100)
        else:
            yield textwrap.fill(prose(block), 100)


def page() -> str:
    contents = " · ".join(f"[{each}](#{each.lower().replace(' ', '-')})" for each in SECTIONS)
    parts = [f"{INTRODUCTION}\n{contents}"]
    for section in SECTIONS:
        parts.append(f"## {section}")
        for name, item in names_in(section):
            level = "####" if re.search(r"[A-Z]\w*\.", name) else "###"
            parts.append(
                f"{level} {name}\n\n" + signature(name, item) + "\n\n".join(paragraphs(item))
            )
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page())
