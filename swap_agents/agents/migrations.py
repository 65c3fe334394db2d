"""Brings the record of a saved or pickled agent up to the current version."""

import numpy as np

from swap_agents.agents.episode_statistics import EpisodeStatistics
from swap_agents.agents.history_tree import HistoryTree
from swap_agents.agents.proposals.return_model import ReturnModel
from swap_agents.agents.proposals.value_learner import ValueLearner
from swap_agents.agents.proposals.value_table import state_code
from swap_agents.storage.state import Snapshot


def from_version_1(record: Snapshot) -> Snapshot:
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
    tree = HistoryTree(record["max_sequences"])
    for key, parent, actions in record["states"]:
        tree.add(key, parent, tuple(actions))
    polytope, old = tree.polytope(record["learnt_states"]), record["core"]
    learnt, whole = polytope.sequences, tree.starts[-1]
    model, values = ReturnModel(polytope, 0.0), ValueLearner(record["seat"]["actions"])
    model.restore(old["model"])
    planned, means = model.plan()
    for key, actions, first in zip(tree.nodes, tree.actions, polytope.starts[:-1], strict=False):
        for sequence, action in enumerate(actions, first):
            if count := model.counts[sequence]:
                number = action - record["seat"]["first_action"]
                first_move = not tree.parents[tree.nodes[key]]  # Its key is also its observation's.
                for as_history in (True, False)[: 1 + first_move]:
                    values.assume(state_code(key, as_history), number, means[sequence], count)

    behaviours = np.ones((2, tree.max_sequences))
    behaviours[:, :whole] = tree.polytope().uniform_behaviour()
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
