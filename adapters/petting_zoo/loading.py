"""PettingZoo envs as the source of a game: by name, as an object, or as a function."""

import contextlib
import pickle
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from swap_agents.errors import GameError


def is_env(source: Any) -> bool:
    module = sys.modules.get("pettingzoo")
    return module is not None and isinstance(source, module.AECEnv | module.ParallelEnv)


def env_recipe(source: Any) -> Callable[[], Any] | None:
    """A function that makes a fresh env in any process, or None for another kind of source."""
    if isinstance(source, str):
        path = Path(source)
        named = "/" in source and "(" not in source and not (path.suffix or path.exists())
        return partial(_made, partial(_by_name, source)) if named else None
    if is_env(source):
        import cloudpickle

        try:
            return partial(_made, partial(pickle.loads, cloudpickle.dumps(source)))
        except Exception as error:  # Whatever the env's own parts raise.
            advice = "Give a function that makes it."
            raise GameError(f"The env cannot be copied ({error}). {advice}") from error
    return partial(_made, source) if callable(source) else None


def fingerprint(env: Any) -> list[Any]:
    """Its seats, and the rewards of some seeded play, which tell most settings apart."""
    from pettingzoo import ParallelEnv, utils

    from swap_agents.adapters.petting_zoo.guests import RandomPlayer
    from swap_agents.adapters.petting_zoo.seats import describe_seat

    content: list[Any] = [describe_seat(env, name) for name in env.possible_agents]
    players = {name: RandomPlayer(env.action_space(name), 0) for name in env.possible_agents}
    turns = utils.parallel_to_aec(env) if isinstance(env, ParallelEnv) else env
    for seed in range(5):
        turns.reset(seed=seed)
        # PettingZoo's conversion breaks on some Parallel envs. The matches do without it.
        with contextlib.suppress(*[Exception] * (turns is not env)):
            for name in turns.agent_iter(2000):
                last = turns.last()
                content.append(f"{np.asarray(last[1]).item():.6g}")
                turns.step(players[name].step(*last))
    return content


def _by_name(name: str) -> Any:
    import pettingzoo

    if not hasattr(pettingzoo, "make"):
        raise GameError(f"There is no file {name}, and this PettingZoo finds no env by name.")
    try:
        return pettingzoo.make("aec", name)
    except Exception as error:
        raise GameError(f"{name} is no file, and PettingZoo cannot make it: {error}") from error


def _made(make: Callable[[], Any]) -> Any:
    env = make()
    if not is_env(env) or not hasattr(env, "possible_agents"):
        kind = type(env).__name__
        raise GameError(f"Expected a PettingZoo env with possible_agents, not {kind}.")
    return env
