"""Opens the envs that release 0.1 pickled, also in mid-game.

Their classes kept their names but not their attributes. So each is made again by today's
constructor, and then put where it stood. A pickle's inner objects are revived before the outer.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from pettingzoo import AECEnv, utils

from swap_agents._support.former_modules import register
from swap_agents.adapters.open_spiel import recorded_game
from swap_agents.adapters.open_spiel.bots import AgentSeat
from swap_agents.adapters.petting_zoo.guests import RandomPlayer, Stepper
from swap_agents.envs import multi_agent, opponents, seated_agents, simulator, single_seat

_State = dict[str, Any]


class _Attributes:
    """Stands in for a class that is gone."""


class _Info(dict[str, Any]):
    def __setstate__(self, state: _State) -> None:
        self.update(state["_text"])


def _recording(game: _Attributes) -> recorded_game.Recording:
    states, answers = vars(game)["_states"], vars(game)["_answers"]
    states[0] |= {(name,): answer for name, answer in answers.items()}
    # The last state is a terminal, which has every tensor.
    states[0] |= {(f"{key[0]}_size",): len(row) for key, row in states[-1].items() if key[1:]}
    return recorded_game.Recording(states)


def _player(stepper: Stepper) -> Any:
    """It keeps its env_id, under which the agent has the episode."""
    old = vars(stepper)
    if isinstance(old["_agent"], RandomPlayer):
        return old["_agent"]
    player = Stepper(old["_agent"], old["_space"], old["_options"].get("env_id", ""))
    player.under_way = old["_under_way"]
    return player


def _is_converted(env: Any) -> bool:
    while isinstance(env, utils.BaseWrapper):
        env = env.env
    return isinstance(env, utils.conversions.parallel_to_aec_wrapper)


def _simulator(self: Any, old: _State) -> None:
    source, observation = old["_portable"](), "tensor" if old["_reader"] else "state"
    self.__init__(replace(old["game"], open_spiel_game=source), observation, None)
    self._portable = source if isinstance(source, recorded_game.Recording) else old["_portable"]
    self._loaded, self._paid, self._pays_midway = old["game"], old["_paid"].tolist(), True
    self.owed = dict.fromkeys(range(len(self._paid)), 0.0)
    self.__setstate__({"random": old["_random"], "_moves": old["_moves"]})
    if self.state is not None:
        self._advance()
    self.render_mode = old["_render_mode"]


def _table(self: Any, old: _State) -> None:
    self.__init__(old.pop("_simulator"), "raise", True)
    vars(self).update(old)


def _seated(self: Any, old: _State) -> None:
    env, players = old["env"], {name: _player(each) for name, each in old.pop("_seated").items()}
    self.__init__(env, {})
    self._seated.update(players)
    owed, finals, news = (old.pop(key, {}) for key in ("_owed", "_finals", "_news"))
    vars(self).update(old)
    if "agents" not in old:  # It was never reset.
        return
    live = movers = list(getattr(env, "agents", ()))
    sums = dict(getattr(env, "_cumulative_rewards", {}))
    if isinstance(env, AECEnv):  # One that pickles only its arguments has lost its game.
        movers = [env.agent_selection] if live and hasattr(env, "agent_selection") else []
        news = {name: env.last() for name in movers} | finals
        # A converted Parallel env still lists the rewards of those who have moved in this round.
        told = live[: live.index(movers[0])] if movers and _is_converted(env) else []
        sums = {name: each for name, each in sums.items() if name not in (*told, *movers)}
        owed |= {name: sums.get(name, 0.0) for name in players}
    else:
        owed = {name: last[1] for name, last in news.items()}
    playing = [*live, *(name for name in players if players[name].under_way)]
    ledger, joined = self._ledger, dict.fromkeys([*self.agents, *finals, *playing])
    ledger.joined, ledger.movers, ledger.over, ledger._sums = joined, movers, not playing, sums
    ledger.owed = {name: owed.get(name, 0.0) for name in joined}
    ledger.ends = {name: (bool(last[2]), bool(last[3])) for name, last in finals.items()}
    ledger._seen = {name: (last[0], last[4]) for name, last in news.items()}
    self._gone, self._seating._under_way = finals.keys() - self.agents, bool(playing)


def _petting_zoo_seat(self: Any, old: _State) -> None:
    seated, mask, randoms = map(old.pop, ("_env", "_mask", "_randoms"))
    single_seat.PettingZooSeat.__init__(self, seated.env, old["_name"], None, "replace")
    vars(self).update(old, _seating=vars(seated)["_seating"], _drawing=list(randoms.values()))
    self.spec, self._under_way = vars(self).pop("spec", None), mask is not None
    self._legal = () if mask is None else (np.flatnonzero(mask) + self.action_space.start).tolist()


def _game_seat(self: Any, old: _State) -> None:
    game, own, others = old.pop("_simulator"), old.pop("_player"), vars(old.pop("_opponents"))
    bots = others["_bots"]
    agents = {seat: bot.agent if isinstance(bot, AgentSeat) else bot for seat, bot in bots.items()}
    given = dict.fromkeys(others["_steppers"]) | others["_tables"] | others["_policies"] | agents
    single_seat.SeatEnv.__init__(self, game, own, given, "replace")
    players = self._seating.players
    players |= {seat: _player(each) for seat, each in others["_steppers"].items()}
    self.spec, owed = old.pop("spec", None), old.pop("_owed")
    vars(self).update(old)
    if not self._under_way:
        return
    # If the game is over, that was before this seat's first turn.
    game.owed = dict(enumerate(others["_owed"].tolist()))
    game.owed[own] = game.state.returns()[own] if game.over else owed
    self._legal, self._seating._under_way = game.legal.get(own, ()), not game.over
    for seat, bot in () if game.over else bots.items():
        player = players[seat]  # Its episode has no env_id.
        vars(player).update(_options={}, _env_id=None, _earned=0.0, _moved_at=-1, under_way=True)
        if isinstance(bot, AgentSeat):
            player._called = called = AgentSeat(bot.agent, game.source, seat)
            called._paid = bot._paid
            if game.repeated and bot._paid is not None:  # It has yet to hear of the last throw.
                called._paid = game.owed[seat] - game.state.rewards()[seat]
        elif not player.concurrent:
            game.watchers[seat] = bot


def _revive(kind: Any, new_key: str, revive: Callable[[Any, _State], None]) -> None:
    """A state that lacks the new key is a former one."""
    usual: Any = getattr(kind, "__setstate__", lambda self, state: self.__dict__.update(state))
    kind.__setstate__ = lambda self, state: (usual if new_key in state else revive)(self, state)


_revive(simulator.Simulator, "random", _simulator)
_revive(vars(multi_agent)["_Table"], "simulator", _table)
_revive(vars(seated_agents)["_Seated"], "_seating", _seated)
_revive(single_seat.PettingZooSeat, "_seating", _petting_zoo_seat)
_revive(single_seat.SeatEnv, "_seating", _game_seat)
vars(multi_agent)["_Info"], vars(simulator)["_itself"] = _Info, _recording
vars(opponents)["Opponents"] = vars(recorded_game)["RecordedGame"] = _Attributes
register("swap_agents.envs", {"petting_zoo_seat": "single_seat"}, {})
