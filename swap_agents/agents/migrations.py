"""Brings the record of a saved or pickled agent up to the current version."""

import numpy as np

from swap_agents._support.numerics import Floats
from swap_agents.agents.episodes import Episode, Move
from swap_agents.agents.proposals.value_learner import ValueLearner
from swap_agents.agents.proposals.value_table import state_code
from swap_agents.agents.trees import WholeTree
from swap_agents.games.records import game_from_record
from swap_agents.geometry.polytope import SequencePolytope
from swap_agents.learners.baselines.cfr import CFRLearner
from swap_agents.storage.state import Snapshot


def migrated(record: Snapshot, version: int) -> Snapshot:
    record = _from_version_1(record) if version == 1 else record
    return _from_version_3(record) if version <= 3 else record


def _from_version_1(record: Snapshot) -> Snapshot:
    """It had one episode under way, no value learner and no count of decisions."""
    old, episode = record["core"], record.get("under_way", record)
    core = {"tree_learner": old, "random": old["random"], "decisions": 0, "covered": 0}
    path = [each for each in episode["path"] if each < len(old["strategy_sum"])]
    own = {"held": None, "path": path, "total": episode.get("total", 0.0)}
    if "seat" in record:
        own["parent"] = None if episode["off_tree"] else [0, *episode["path"]][-1]
        own["history"], rounds = episode["key"], old["learner"]["rounds"]
        core |= {name: record[name] for name in ("round", "states", "learnt_states")}
        core |= {"statistics": {"episodes": rounds}, "growth_due": 0}
    marks = {
        "last_tensors": [[0, record.get("last_tensor", [])]],
        "throws": [[0, record.get("throws", 0)]],
    }
    return record | marks | {"core": core | {"episodes": [[0, own]], "last_loss": None}}


def _from_version_3(record: Snapshot) -> Snapshot:
    """Versions 2 and 3 had two cores, two learners of values, and a host apart from the contest."""
    implied = {"use_rules": False, "round": "auto", "max_sequences": 2000}
    core = record["core"]
    options = {name: record.get(name, each) for name, each in implied.items()} | record["options"]
    old, whole, record = core["tree_learner"], None, record | {"options": options}
    if record.get("game"):
        whole = WholeTree(game_from_record(record["game"]), record["player"])
        tree = polytope = whole.setting.polytope
        record["tables"] = record.get("tables", [])
        record["description"] = {
            "actions": record.get("distinct_actions", whole.actions),
            "name": whole.game.name,
            "players": whole.game.players,
            "pays_off_turn": bool(record.get("paid_off_turn")),
        }
    else:
        states = core["states"]
        tree = SequencePolytope([each[1] for each in states], [len(each[2]) for each in states])
        polytope = tree.prefix(core["learnt_states"])
    model = old["model"]
    sums, counts = (polytope.vector(model[name], name) for name in ("returns", "counts"))
    for sequence in reversed(range(1, polytope.sequences)):
        sums[polytope.before[sequence]] += sums[sequence]
    means = np.where(counts, sums / np.maximum(model["visits"], 1), model["mean"])
    estimate = dict.fromkeys(("counts", "returns", "noise"), 0 * means) | old.get("estimate", {})
    estimate |= {name: model[name] for name in ("lowest", "highest") if counts[0]}
    learner = old["learner"]
    if "proposal" in learner:
        learner = learner | {"proposal": _proposal(record, tree, polytope)}
    parts = {
        "tree": core,
        "tree_learner": old | {"learner": learner, "estimate": estimate | {"values": means}},
        "values": _values(record, whole, polytope, means, counts),
        "episodes": [_episode(record, *each) for each in core["episodes"]],
    }
    return record | {"core": core | parts}


def _proposal(record: Snapshot, tree: SequencePolytope, polytope: SequencePolytope) -> Snapshot:
    core, given = record["core"], record["options"].get("proposal")
    host, rival = core.get("host"), core["tree_learner"].get("rival")
    old = core["tree_learner"]["learner"]["proposal"]
    default, capacity = rival or old, record.get("max_sequences", tree.sequences)
    listed = np.array(core.get("behaviours", np.ones((2, capacity))))
    if "behaviours" not in core:
        listed[:, : tree.sequences] = tree.uniform_behaviour()
        advice = [*old.get("behaviour", ()), *record.get("proposed", ())]
        listed[1, : len(advice)] = advice
    if "behaviours" not in core or host:
        strategy = polytope.vector(default["strategy"], "strategy")
        listed[0, : len(strategy)] = polytope.to_behaviour(strategy)
    if "scores" in default:  # Of its judges, two regressions, a vote and the last two are left.
        kept = {"weights": default["weights"][::2], "scores": default["scores"][1]}
        return dict(default | kept | {"standings": default["standings"][[5, 7, 1, 8, 9]]})
    unused = CFRLearner(polytope, plus=True, predictive=True, certify=False).snapshot()
    default = {"informed": False, "on_losses": unused} | default | {"behaviour": listed[0]}
    if given is None:
        return dict(default)
    playing = [env for env, guests, *_ in host["stints"] if guests] if host else []
    user = old | {"holder": [*playing, 0 if record.get("guests_throw") else None][0], "waiting": []}
    user |= {"behaviour": listed[1]} if given == "outside" else {}
    contest = (host or core["tree_learner"]).get("contest") or {}
    return contest | {"user": user} | ({"default": default} if host or rival else {})


def _values(
    record: Snapshot, whole: WholeTree | None, tree: SequencePolytope, means: Floats, counts: Floats
) -> Snapshot:
    if old := record["core"].get("values"):
        table = old["table"] | {"arrays": [old["table"]["keys"], old["table"]["entries"][:, :3]]}
        return dict(old | {"table": table, "scales": np.abs(old["scales"][:2])})
    variance = record["core"]["tree_learner"]["model"]["squares"] / max(counts[0], 1)
    moves, seat = whole.moves() if whole else [], record.get("seat", {})
    states = record.get("states", ())
    for (key, parent, legal), (_, first, _) in zip(states, tree.spans, strict=False):
        # A first move's key is also its observation's.
        codes = 0 if parent else state_code(key), state_code(key, as_history=True)
        moves.append(Move(means, *codes, np.subtract(legal, seat["first_action"]), sequence=first))
    values = ValueLearner(whole.actions if whole else seat["actions"], tree.sequences)
    values.assume(moves, means - (whole.prior if whole else 0.0), counts, abs(variance))
    return values.snapshot()


def _episode(record: Snapshot, env: int | str, old: Snapshot) -> Snapshot:
    path, held, total = old["path"], old["held"], old["total"]
    new = Episode(env, paid=total, length=len(path), parent=[0, *path][-1]).record() | old
    new["side"] = held and held[3] and [*held[3], 0.0]
    host = record["core"].get("host") or {}
    for own, guests, chance, earned, moves, owed in host.get("stints", ()):
        if own == env:
            new |= {"side": [guests, chance, total - earned], "stint": moves, "owed": owed}
    thrown = {own: [count] for own, count in record.get("throws", ())}
    marks = thrown if "is_evaluation" in record else dict(record.get("last_tensors", ()))
    offer, owed = record.get("guests_throw") or (0, new["owed"])
    return new | {"mark": marks.get(env, []), "offer": offer, "owed": owed}
