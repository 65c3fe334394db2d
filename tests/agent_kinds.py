"""Every kind of agent that can be saved, and a loop for each that can stop in mid-episode."""

import numpy as np
import pyspiel
from loops import UniformAgent, environment, random_move
from open_spiel.python import policy as policies
from open_spiel.python.algorithms.tabular_qlearner import QLearner

import swap_agents as sa
from swap_agents.envs import aec_env

THROWS = "repeated_game(stage_game=matrix_brps(),num_repetitions=7)"
DICE = "liars_dice(dice_sides=3)"


def last_legal(state, legal):
    return {legal[-1]: 1.0}


class LastLegal:
    def predict(self, observation, action_masks=None):
        return np.flatnonzero(action_masks)[-1], None


def uniform(game):
    return policies.UniformRandomPolicy(pyspiel.load_game(game))


# The front end, the game, and what makes the options. A "blind" agent is not told its game.
KINDS = {
    "whole": ("agent", "kuhn_poker", dict),
    "whole, deep": ("bot", DICE, dict),
    "whole, ggm": ("agent", "kuhn_poker", lambda: {"method": "ggm"}),
    "whole, named": ("agent", "kuhn_poker", lambda: {"proposal": "cfr"}),
    "whole, function": ("agent", "kuhn_poker", lambda: {"proposal": last_legal}),
    "whole, learner": ("bot", "kuhn_poker", lambda: {"proposal": sa.make_learner("kuhn_poker", 0)}),
    "whole, live": ("agent", "kuhn_poker", lambda: {"proposal": QLearner(0, 2)}),
    "whole, opponents": ("agent", "kuhn_poker", lambda: {"opponents": uniform("kuhn_poker")}),
    "throws": ("agent", THROWS, dict),
    "throws, bot": ("bot", THROWS, dict),
    "throws, named": ("bot", THROWS, lambda: {"proposal": "cfr+"}),
    "throws, live": ("agent", THROWS, lambda: {"proposal": QLearner(0, 3)}),
    "histories": ("agent", DICE, lambda: {"max_sequences": 60}),
    "histories, bot": ("bot", DICE, lambda: {"max_sequences": 60, "method": "response"}),
    "histories, live": ("agent", DICE, lambda: {"max_sequences": 60, "proposal": QLearner(0, 7)}),
    "blind": ("blind", "kuhn_poker", lambda: {"max_sequences": 200}),
    "blind, steps": ("blind", THROWS, lambda: {"max_sequences": 200}),
    "zoo": ("zoo", "kuhn_poker", lambda: {"max_sequences": 200}),
    "zoo, named": ("zoo", "kuhn_poker", lambda: {"max_sequences": 200, "proposal": "cfr"}),
    "zoo, function": ("zoo", DICE, lambda: {"max_sequences": 60, "proposal": last_legal}),
    "zoo, live": ("zoo", "kuhn_poker", lambda: {"max_sequences": 200, "proposal": LastLegal()}),
    "zoo, steps": ("zoo", THROWS, lambda: {"max_sequences": 200, "round": "step"}),
}


def make(kind, **more):
    front, game, options = KINDS[kind]
    options = options() | more
    if front == "zoo":
        return sa.PettingZooAgent(aec_env(game), "player_0", **options)
    if front == "blind":
        return sa.OpenSpielAgent(0, pyspiel.load_game(game).num_distinct_actions(), **options)
    return (sa.OpenSpielBot if front == "bot" else sa.OpenSpielAgent)(game, 0, **options)


def calls(kind, seed, evaluation=False):
    """Yields, without end, a function to call on the agent and whether it ends an episode.

    Send back what the function returned.
    """
    front, game, _ = KINDS[kind]
    env, other = environment(game, seed), UniformAgent(1, seed)
    if front == "zoo":
        zoo, move = aec_env(game), random_move(np.random.default_rng(seed), 3)
        zoo.reset(seed=seed)
    while front == "zoo":
        for name in zoo.agent_iter():
            last = zoo.last()
            if name == "player_1":
                zoo.step(move(*last))
            else:
                done = last[2] or last[3]
                zoo.step((yield (lambda a, x=last: a.step(*x, is_evaluation=evaluation)), done))
        zoo.reset()

    def show(agent):
        if front != "bot":
            return getattr(agent.step(step, evaluation), "action", None)
        agent.is_evaluation = evaluation
        return (agent.inform_result if step.last() else agent.step)(env.get_state)

    while True:
        step = env.reset()
        while not step.last():
            actions = [(yield show, False)] if step.observations["legal_actions"][0] else []
            step = env.step(actions + [each.action for each in [other.step(step)] if each])
        yield show, True


def run(kind, agent, seed, episodes, midway=False, evaluation=False, follow=()):
    """The agent's answers. It stops after the next move if midway, and first skips `follow`."""
    np.random.seed(seed)  # noqa: NPY002 (QLearner draws from it)
    loop, answers, ends = calls(kind, seed, evaluation), [], 0
    call, ending = next(loop)
    for answer in follow:
        call, ending = loop.send(answer)
    while ends < episodes or midway:
        midway &= ends < episodes
        answers.append(call(agent))
        ends += ending
        call, ending = loop.send(answers[-1])
    return answers
