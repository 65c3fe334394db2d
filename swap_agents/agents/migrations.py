"""Brings the record of a saved or pickled agent up to the current version."""

import numpy as np

from swap_agents.agents.episode_statistics import EpisodeStatistics
from swap_agents.agents.episodes import Episode
from swap_agents.agents.proposals.return_model import ReturnModel
from swap_agents.agents.proposals.value_learner import ValueLearner
from swap_agents.agents.proposals.value_table import state_code
from swap_agents.games.records import game_from_record
from swap_agents.geometry.polytope import SequencePolytope
from swap_agents.storage.state import Snapshot

_FIRST_CONTEST = {
    "trust": 1.0,
    "episodes": 0,
    "overruled": 0,
    "baseline": 0,
    "squares": 0,
    "largest": 0,
}


def migrated(record: Snapshot, version: int) -> Snapshot:
    record = _from_version_1(record) if version == 1 else record
    return _from_version_3(record) if version <= 3 else record


def _from_version_3(record: Snapshot) -> Snapshot:
    """Versions 2 and 3 had a core for whole trees and one for histories, and four kinds of host."""
    core, options = record["core"], {"round": record.get("round", "auto")} | record["options"]
    options |= {"max_sequences": record["max_sequences"]} if "seat" in record else {}
    record, host = record | {"options": options}, core.get("host") or {}
    learner = dict(core["tree_learner"]["learner"])
    if "proposal" in learner:
        old, listed = learner["proposal"], core.get("behaviours")
        default = core["tree_learner"].get("rival") or old
        if listed is None:
            polytope = game_from_record(record["game"]).polytopes[record["player"]]
            listed = [polytope.to_behaviour(polytope.vector(default["strategy"], "strategy"))] * 2
        learner["proposal"] = default = default | {"behaviour": listed[0]}
        if "proposal" in options:
            playing = [env for env, guests, *_ in host.get("stints", ()) if guests]
            playing += [0] * bool(record.get("guests_throw"))
            user = old | {"holder": next(iter(playing), None), "waiting": []}
            user |= (
                {"behaviour": listed[1]}
                if options["proposal"] == "outside" and (host or "behaviours" in core)
                else {}
            )
            contest = host.get("contest") or core["tree_learner"].get("contest") or _FIRST_CONTEST
            rival = {"default": default} if host or core["tree_learner"].get("rival") else {}
            learner["proposal"] = contest | {"user": user} | rival
    episodes = [_episode(record, *each) for each in core["episodes"]]
    core = {"values": ValueLearner(1).snapshot(), **core, "tree": core, "episodes": episodes}
    record["core"] = core | {"tree_learner": core["tree_learner"] | {"learner": learner}}
    if record.get("game"):
        description = {
            "actions": record.get("distinct_actions", 1),
            "name": record["game"]["name"],
            "players": len(record["game"]["players"]),
            "pays_off_turn": bool(record.get("paid_off_turn")),
        }
        record |= {"description": description, "tables": record.get("tables", [])}
        del record["core"]["values"]
    return record


def _episode(record: Snapshot, env: int | str, old: Snapshot) -> Snapshot:
    path, held = old["path"], old["held"]
    new = Episode(env, length=len(path), parent=[0, *path][-1]).record() | old
    new["paid"], new["side"] = old["total"], held and held[3] and [*held[3], 0.0]
    for own, guests, chance, total, moves, owed in (record["core"].get("host") or {}).get(
        "stints", ()
    ):
        if own == env:
            new |= {"side": [guests, chance, old["total"] - total], "stint": moves, "owed": owed}
    marks = [(own, [count]) for own, count in record.get("throws", ())]
    new["mark"] = dict(record.get("last_tensors") or marks if "tables" in record else marks).get(
        env, []
    )
    if throw := record.get("guests_throw"):
        new["offer"], new["owed"] = throw
    return new


def _from_version_1(record: Snapshot) -> Snapshot:
    """Version 1 had one episode under way, no value learner and no count of decisions."""
    core = {
        "tree_learner": record["core"],
        "random": record["core"]["random"],
        "decisions": 0,
        "covered": 0,
        "last_loss": None,
    }
    if "seat" in record:
        return {**record, "core": core | _growing_parts(record)}
    episode = {"held": None, "path": record["path"], "total": record.get("total", 0.0)}
    return {
        **record,
        "core": core | {"episodes": [[0, episode]]},
        "description": None,
        "last_tensors": [[0, record.get("last_tensor", [])]],
        "throws": [[0, record.get("throws", 0)]],
    }


def _growing_parts(record: Snapshot) -> Snapshot:
    states, old = record["states"], record["core"]
    tree = SequencePolytope([each[1] for each in states], [len(each[2]) for each in states])
    polytope = tree.prefix(record["learnt_states"])
    learnt, whole = polytope.sequences, tree.sequences
    model, values = ReturnModel(polytope, 0.0), ValueLearner(record["seat"]["actions"])
    model.restore(old["model"])
    planned, means = model.plan()
    for (key, parent, actions), first in zip(states, polytope.starts[:-1], strict=False):
        for sequence, action in enumerate(actions, first):
            if count := model.counts[sequence]:
                number = action - record["seat"]["first_action"]
                first_move = not parent  # Its key is also its observation's.
                for as_history in (True, False)[: 1 + first_move]:
                    values.assume(state_code(key, as_history), number, means[sequence], count)

    behaviours = np.ones((2, record["max_sequences"]))
    behaviours[:, :whole] = tree.uniform_behaviour()
    behaviours[0, :learnt] = planned
    learner = dict(old["learner"])
    if "informed" in learner.get("proposal", {}):  # The default, which now lists its behaviour.
        learner["proposal"] = {**learner["proposal"], "behaviour": planned}
    elif "behaviour" in learner.get("proposal", {}):
        listed = [*learner["proposal"]["behaviour"], *record["proposed"]]
        behaviours[1, : len(listed)] = listed

    under_way = record["under_way"]
    path = under_way["path"]
    episode = {
        "held": None,
        "path": [sequence for sequence in path if sequence < learnt],
        "total": under_way["total"],
        "history": under_way["key"],
        "parent": None if under_way["off_tree"] else [0, *path][-1],
        "curious": None,
        "novelties": 0,
        "length": len(path),
        "moves": [],
        "trials": [],
    }
    return {
        "tree_learner": {**old, "learner": learner},
        "values": values.snapshot(),
        "statistics": EpisodeStatistics().snapshot() | {"episodes": learner["rounds"]},
        "behaviours": behaviours,
        "growth_due": 0,
        "episodes": [[0, episode]],
        **{name: record[name] for name in ("round", "states", "learnt_states")},
    }
