"""Every kind of env of release 0.1, and loops that can stop and go on. It runs in that release."""

from pathlib import Path

import gymnasium
import numpy as np
import pyspiel
from open_spiel.python import policy as policies
from open_spiel.python.rl_agent import StepOutput
from pettingzoo import AECEnv, ParallelEnv
from pettingzoo.classic.connect_four import connect_four
from pettingzoo.classic.tictactoe import tictactoe
from pettingzoo.utils import OrderEnforcingWrapper

import swap_agents as sa
from swap_agents.envs import aec_env, parallel_env, seat_env, with_agents

SIGNAL = Path(__file__).parent / "samples" / "signal.efg"
THROWS = "repeated_game(stage_game=matrix_brps(),num_repetitions=5)"
DICE = "liars_dice(dice_sides=3)"
BIDS = "goofspiel(num_cards=3)"
CLIFF = "cliff_walking(height=3,width=3,horizon=4)"
# The first player may end it before the second has moved.
EXIT = """EFG 2 R "" { "a" "b" } ""
p "" 1 1 "first" { "stay" "leave" } 0
p "" 2 1 "second" { "left" "right" } 0
t "" 1 "" { 1 2 } t "" 2 "" { 3 4 } t "" 3 "" { 5 6 }""".replace(" t ", "\nt ")


class Witness:
    """It plays its last legal action, and notes all that it is told."""

    def __init__(self):
        self.notes = []

    def step(self, observation, reward, termination, truncation, info):
        self.notes.append((observation["observation"].tolist(), reward, termination, truncation))
        return None if termination else int(np.flatnonzero(observation["action_mask"])[-1])

    def predict(self, observation):
        raise AssertionError("It is to be stepped.")


class Model:
    def predict(self, observation, action_masks=None):
        return np.flatnonzero(action_masks)[-1], None


class AgentWitness(Witness):
    predict = property()

    def step(self, time_step, is_evaluation=False):
        seen, paid = time_step.observations, time_step.rewards and time_step.rewards[0]
        self.notes.append((seen["info_state"][0], paid, time_step.last()))
        return None if time_step.last() else StepOutput(seen["legal_actions"][0][0], [])


class BotWitness(pyspiel.Bot):
    def __init__(self, notes=()):
        super().__init__()
        self.notes = list(notes)

    def __reduce__(self):
        return BotWitness, (self.notes,)

    def restart(self):
        self.notes.append("restart")

    def inform_action(self, state, player, action):
        self.notes += [(player, action)] * (player >= 0)

    def step(self, state):
        return state.legal_actions()[0]


def seated(make, game, agent, wrap=lambda env: env):
    env = wrap(make(game))
    agent = agent or sa.PettingZooAgent(env, "player_0")
    return with_agents(env, {"player_0": agent}), agent


def seat(source, agent):
    return seat_env(source, 1, {0: agent}), agent


def zoo_seat(env, agent=None):
    first, second = env.possible_agents[:2]
    agent = agent or sa.PettingZooAgent(env, first)
    return seat_env(env, second, {first: agent}), agent


def nested():
    env, witness = seated(aec_env, "kuhn_poker(players=3)", Witness())
    return with_agents(env, {"player_2": Model()}), witness


def uniform(game):
    return policies.UniformRandomPolicy(pyspiel.load_game(game))


def in_memory():
    return pyspiel.load_efg_game(pyspiel.get_kuhn_poker_efg_data())


# Each makes an env, and the agent in it that is to be watched.
KINDS = {
    "aec": lambda: (aec_env("leduc_poker", render_mode="ansi"), None),
    "aec, tensor": lambda: (aec_env(DICE, observation="tensor"), None),
    "aec, simultaneous": lambda: (aec_env(BIDS), None),
    "aec, throws": lambda: (aec_env(THROWS), None),
    "aec, paid midway": lambda: (aec_env(CLIFF), None),
    "aec, file": lambda: (aec_env(SIGNAL), None),
    "aec, in memory": lambda: (aec_env(in_memory()), None),
    "aec, in memory, tensor": lambda: (aec_env(in_memory(), observation="tensor"), None),
    "parallel": lambda: (parallel_env(DICE), None),
    "parallel, throws": lambda: (parallel_env(THROWS), None),
    "parallel, arrays": lambda: (parallel_env([[[3, 0], [5, 1]], [[3, 5], [0, 1]]]), None),
    "with, aec": lambda: seated(aec_env, DICE, Witness()),
    "with, aec, throws": lambda: seated(aec_env, THROWS, Witness(), OrderEnforcingWrapper),
    "with, aec, model": lambda: (seated(aec_env, BIDS, Model())[0], None),
    "with, aec, exit": lambda: seated(aec_env, pyspiel.load_efg_game(EXIT), Witness()),
    "with, parallel": lambda: seated(parallel_env, THROWS, Witness()),
    "with, nested": nested,
    "seat": lambda: (seat_env("leduc_poker", 1), None),
    "seat, made": lambda: (gymnasium.make("swap_agents/seat-v0", source=DICE, player=1), None),
    "seat, policy": lambda: (seat_env(DICE, 1, uniform(DICE)), None),
    "seat, paid midway": lambda: (seat_env(CLIFF), None),
    "seat, model": lambda: (seat(BIDS, Model())[0], None),
    "seat, exit": lambda: (seat(pyspiel.load_efg_game(EXIT), {"0-0-1-first": {1: 1}})[0], None),
    "seat, stepped": lambda: seat(THROWS, Witness()),
    "seat, rl_agent": lambda: seat(DICE, AgentWitness()),
    "seat, rl_agent, throws": lambda: seat(THROWS, AgentWitness()),
    "seat, bot": lambda: seat(DICE, BotWitness()),
    "zoo seat": lambda: zoo_seat(aec_env("kuhn_poker(players=3)"), Witness()),
    "zoo seat, throws": lambda: zoo_seat(aec_env(THROWS), Witness()),
    "zoo seat, parallel": lambda: zoo_seat(parallel_env(THROWS), Witness()),
    "zoo seat, exit": lambda: zoo_seat(aec_env(pyspiel.load_efg_game(EXIT)), Witness()),
    "ours, with, aec": lambda: seated(aec_env, DICE, None),
    "ours, with, parallel": lambda: seated(parallel_env, BIDS, None),
    "ours, zoo seat": lambda: zoo_seat(aec_env(BIDS)),
    "ours, seat, zoo": lambda: seat(BIDS, sa.PettingZooAgent(aec_env(BIDS), "player_0")),
    "ours, seat, agent": lambda: seat(DICE, sa.OpenSpielAgent(DICE, 0)),
    "ours, seat, bot": lambda: seat(DICE, sa.OpenSpielBot(DICE, 0)),
    "ours, seat, agent, throws": lambda: seat(THROWS, sa.OpenSpielAgent(THROWS, 0)),
    "ours, seat, bot, throws": lambda: seat(THROWS, sa.OpenSpielBot(THROWS, 0)),
    # PettingZoo's own envs pickle only their arguments, so these must be reset.
    "classic, seat": lambda: zoo_seat(tictactoe.env()),
    "classic, with": lambda: seated(lambda game: connect_four.env(), None, None),
}


def first_legal(seen):
    return int(np.argmax(seen["action_mask"]))


def plain(seen, *rest):
    *figures, info = rest
    return [each.tolist() for each in seen.values()], *figures, info.get("information_state") or ""


def step(env):
    """One step with the first legal action. Returns what it showed, and whether that ends it."""
    if isinstance(env, AECEnv):
        last = env.last()
        env.step(None if last[2] or last[3] else first_legal(last[0]))
        return plain(*last), not env.agents
    if isinstance(env, ParallelEnv):
        masks = {name: env.seen[name] for name in env.agents}
        tables = env.step({name: first_legal(seen) for name, seen in masks.items()})
        env.seen = tables[0]
        return [plain(*(table[name] for table in tables)) for name in masks], not env.agents
    result = env.step(int(np.argmax(env.unwrapped.action_masks())))
    # The seat of a PettingZoo env used to lose its info's text.
    info = result[4] if isinstance(env.unwrapped, sa.envs.SeatEnv) else {}
    return plain(*result[:4], info), result[2] or result[3]


def reset(env, seed=None):
    result = env.reset(seed=seed)
    if isinstance(env, ParallelEnv):
        env.seen = result[0]


def finish(env):
    shown, over = [], False
    while not over:
        news, over = step(env)
        shown.append(news)
    return shown


def go_on(env, under_way):
    """The rest of the episode, and three more. Only an env that was never reset is seeded."""
    episodes = [finish(env)] if under_way else []
    for number in range(3):
        reset(env, 5 if under_way is None and number == 0 else None)
        episodes.append(finish(env))
    return episodes
