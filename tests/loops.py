"""The loops that users of each framework write."""

import numpy as np
import pyspiel
from open_spiel.python import rl_agent, rl_environment

import swap_agents as sa
from swap_agents.envs import aec_env


class UniformAgent:
    def __init__(self, player_id, seed=0):
        self.player_id, self.random = player_id, np.random.default_rng(seed)

    def step(self, time_step, is_evaluation=False):
        legal = time_step.observations["legal_actions"][self.player_id]
        if time_step.last() or not legal:
            return None
        return rl_agent.StepOutput(legal[self.random.integers(len(legal))], None)


def environment(game, seed=0, **options):
    env = rl_environment.Environment(game, **options)
    env.seed(seed)
    return env


def play(env, agents, episodes, is_evaluation=False, everyone=False):
    """Each episode's history and returns. With everyone, agents are called off their turn too."""
    histories, returns = [], []
    for _ in range(episodes):
        time_step = env.reset()
        while not time_step.last():
            if everyone or time_step.is_simultaneous_move():
                outputs = [agent.step(time_step, is_evaluation) for agent in agents]
            else:
                outputs = [agents[time_step.current_player()].step(time_step, is_evaluation)]
            time_step = env.step([output.action for output in outputs if output])
        for agent in agents:
            agent.step(time_step, is_evaluation)
        histories.append(env.get_state.history())
        returns.append(env.get_state.returns())
    return histories, np.array(returns)


def random_move(random, count):
    def move(observation, reward, termination, truncation, info):
        if termination or truncation:
            return None
        legal = (
            np.flatnonzero(observation["action_mask"])
            if isinstance(observation, dict)
            else range(count)
        )
        return int(legal[random.integers(len(legal))])

    return move


def play_aec(env, moves, seeds):
    """Every action in order, and each agent's return in each episode."""
    actions, returns = [], {name: [] for name in moves}
    for seed in seeds:
        env.reset(seed=seed)
        for totals in returns.values():
            totals.append(0.0)
        for name in env.agent_iter():
            last = env.last()
            returns[name][-1] += last[1]
            actions.append(moves[name](*last))
            env.step(actions[-1])
    return actions, returns


def play_parallel(env, moves, seeds):
    returns = {name: [] for name in moves}
    for seed in seeds:
        observations, infos = env.reset(seed=seed)
        actions = {
            name: moves[name](observations[name], 0, False, False, infos[name]) for name in moves
        }
        for totals in returns.values():
            totals.append(0.0)
        while env.agents:
            results = env.step(actions)
            for name in moves:
                returns[name][-1] += results[1][name]
                actions[name] = moves[name](*(part[name] for part in results))
    return returns


# Agents of each kind, by the name of a case, for tests of saving them.
REPEATED = "repeated_game(stage_game=matrix_brps(),num_repetitions=7)"
FIRST_ACTION = {state: {0: 1} for state in ["0", "1", "2", "0pb", "1pb", "2pb"]}
CASES = {
    "agent": ("agent", "kuhn_poker", {}),
    "response": ("agent", "kuhn_poker(players=3)", {"method": "response"}),
    "polynomial": ("agent", "kuhn_poker", {"method": "polynomial"}),
    "ggm": ("agent", "kuhn_poker", {"method": "ggm"}),
    "fixed": ("agent", "kuhn_poker", {"proposal": FIRST_ACTION}),
    "repeated": ("agent", REPEATED, {"method": "response"}),
    "bot": ("bot", "kuhn_poker", {}),
    "repeated_bot": ("bot", REPEATED, {}),
    "zoo": ("zoo", "liars_dice(dice_sides=3)", {}),
    "zoo_steps": ("zoo", "repeated_game(stage_game=matrix_rps(),num_repetitions=9)", {}),
    "large": ("agent", "tic_tac_toe", {}),
    "large_bot": ("bot", "pig(winscore=12)", {"method": "response"}),
}


def make(case):
    kind, game, options = CASES[case]
    if kind == "zoo":
        return sa.PettingZooAgent(aec_env(game), "player_0", **options)
    return (sa.OpenSpielAgent if kind == "agent" else sa.OpenSpielBot)(game, 0, **options)


def train(case, agent, seed, episodes=150):
    """Everything that happened, as text."""
    kind, game, _ = CASES[case]
    if kind == "agent":
        env = environment(game, seed)
        others = [UniformAgent(player, seed) for player in range(1, env.num_players)]
        log = play(env, [agent, *others], episodes)[0]
    elif kind == "bot":
        log, bots = [], [agent, pyspiel.make_uniform_random_bot(1, seed)]
        for episode in range(episodes):
            state = pyspiel.load_game(game).new_initial_state()
            pyspiel.evaluate_bots(state, bots, 1000 * seed + episode)
            agent.inform_result(state)
            log.append(state.history())
    else:
        moves = {"player_0": agent.step, "player_1": random_move(np.random.default_rng(seed), 3)}
        log = play_aec(aec_env(game), moves, range(1000 * seed, 1000 * seed + episodes))[0]
    return repr((log, agent.policy(), agent.policy("average"), agent.certificate()))
