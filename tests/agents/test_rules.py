"""An agent that knows the rules, and of the other players only what its own rewards show."""

import copy
import pickle
import warnings

import agent_kinds
import numpy as np
import pyspiel
import pytest
from loops import UniformAgent, environment, play
from references import random_game, random_strategy
from rules import small_regret
from support.suite import SMALL_GAMES
from test_estimator import episodes

import swap_agents as sa
from swap_agents.adapters.builder import Limits
from swap_agents.adapters.game_trees import from_game_tree
from swap_agents.adapters.open_spiel.playable import open_spiel_game
from swap_agents.agents import settings
from swap_agents.agents.estimates import Estimates, Outcome
from swap_agents.games.nodes import Terminal


def with_ties(game, random):
    """Few payoffs, so that endings hold several terminals."""
    for number, node in enumerate(game.nodes.nodes):
        if isinstance(node, Terminal):
            game.nodes.nodes[number] = Terminal(tuple(random.integers(3, size=game.players) / 3))
    return from_game_tree("ties", game.nodes, Limits())


def moments(game, random):
    """The estimate's mean over every terminal, and the true loss."""
    tree, endings = game.polytopes[0], sa.OpenSpielBot(game, 0)._core.tree.endings
    strategies = [random_strategy(random, each) for each in game.polytopes]
    strategies[0] = played = 0.8 * strategies[0] + 0.2 * tree.balanced()
    policies = [each.to_policy(own) for each, own in zip(game.trees, strategies, strict=True)]
    estimates = Estimates(sa.OpenSpielBot(game, 0)._core.tree.setting, 0.0)
    beliefs, mean = random.normal(size=tree.sequences), 0.0
    for chance, path, total in episodes(game, policies):
        if chance:
            signal = endings.signal(endings.find([0, *path][-1], total))
            outcome = Outcome(path, total, signal=signal)
            mean = mean + chance * estimates.add(beliefs, played, outcome, endings.exact)
    return mean, game.loss(0, strategies)


@pytest.mark.parametrize("ties", [False, True])
@pytest.mark.parametrize("seed", range(20))
def test_the_estimates_are_unbiased_over_all_terminals(seed, ties):
    random = np.random.default_rng(seed)
    game = random_game(random, players=1 + seed % 3, depth=4)
    mean, truth = moments(with_ties(game, random) if ties else game, random)
    assert mean == pytest.approx(truth, abs=1e-11)


def test_endings_that_ask_one_question_form_one_signal():
    game = sa.load_game("kuhn_poker")
    endings, tree = sa.OpenSpielBot(game, 0)._core.tree.endings, game.trees[0]
    fold = tree.polytope.starts[tree.positions["0pb"]]
    # With the lowest card, a fold also shows what a call would have met.
    assert sorted(zip(*endings.signal(endings.find(fold, -1.0)), strict=True)) == [
        (fold, -1.0, pytest.approx(1 / 3)),
        (fold + 1, -2.0, pytest.approx(1 / 3)),
    ]
    assert endings.find(fold, 1.0) is None
    assert endings.find(fold, float(np.float32(-1 - 1e-7))) is not None
    assert not endings.exact


@pytest.mark.parametrize("method", ["guarded", "response", "ggm"])
@pytest.mark.parametrize("players", [2, 3])
def test_where_the_reward_reveals_the_others_the_loss_is_exact(players, method):
    game = sa.load_game(np.random.default_rng(0).normal(size=(players, *[3] * players)))
    env, agent = environment(open_spiel_game(game)), sa.OpenSpielAgent(game, 0, method=method)
    others, losses, plays = [UniformAgent(seat, seat) for seat in range(1, players)], [], []
    for _ in range(100):
        assert agent.policy("training") == agent.policy()  # It does not explore.
        plays.append(game.trees[0].to_strategy(agent.policy()))
        (history,), _ = play(env, [agent, *others], 1)
        losses.append(game.loss(0, [np.append(1, np.eye(3)[action]) for action in history]))
    certificate = agent.certificate()
    assert not certificate.estimated
    moment = np.array(plays)[:, 1:].T @ np.array(losses)[:, 1:]
    assert float(certificate) == pytest.approx((moment.trace() - moment.min(axis=1).sum()) / 100)
    assert method == "ggm" or float(certificate) <= certificate.worst_case_bound


def test_a_tie_within_a_row_leaves_an_estimate():
    game = sa.load_game([[[1, 1], [0, 2]]] * 2)
    agent = sa.OpenSpielAgent(game, 0)
    play(environment(open_spiel_game(game)), [agent, UniformAgent(1)], 5)
    assert agent.certificate().estimated


@pytest.mark.parametrize("seed", range(9))
def test_the_model_counts_each_of_the_others_moves_by_its_posterior(seed):
    random, seat = np.random.default_rng(seed), seed % 2
    game = with_ties(random_game(random, players=2 + seed % 3, depth=4), random)
    core = sa.OpenSpielBot(game, seat)._core
    proposal, (sequences, chances, payoffs) = core._default, core.tree.endings.terminals
    proposal._counts[0] = expected = random.exponential(size=proposal._counts[0].shape)
    drawn, others = random.integers(len(chances)), set(range(game.players)) - {seat}
    weights = chances * (sequences[:, seat] == sequences[drawn, seat]) * (payoffs == payoffs[drawn])
    for player, tree in ((each, game.polytopes[each]) for each in others):
        model = tree.repair(expected[player, : tree.sequences] + settings.PRIOR_COUNT)
        weights *= model[sequences[:, player]]
    for ends, weight in zip(sequences, weights / weights.sum(), strict=True):
        for player in others:
            expected[player, game.polytopes[player].path_to(ends[player])] += weight
    proposal.hear(core.tree.endings.find(sequences[drawn, seat], payoffs[drawn]), random)
    assert proposal._counts[0] == pytest.approx(expected)


def test_the_rules_lower_the_regret():
    games = SMALL_GAMES[3:]  # Two general-sum ones, and one of three players.
    ours, without = (
        sum(small_regret(game, "redrawn every 250", use_rules, seed=0) for game in games)
        for use_rules in (True, False)
    )
    assert ours < 0.6 * without


@pytest.mark.parametrize(
    "name", ["kuhn_poker(players=3)", "cliff_walking(width=3,height=2,horizon=4)"]
)
def test_any_number_of_players_and_rewards_in_mid_game(name):
    env = environment(name)
    agents = [sa.OpenSpielAgent(env, 0), *map(UniformAgent, range(1, env.num_players))]
    with warnings.catch_warnings(action="error"):
        play(env, agents, 600)
    game = agents[0].game
    loss = game.loss(0, [each.uniform() for each in game.polytopes])
    least, start = game.polytopes[0].least_loss(loss), loss @ game.polytopes[0].uniform()
    assert loss @ game.trees[0].to_strategy(agents[0].policy()) - least < 0.25 * (start - least)


def test_after_one_episode_it_is_near_maxmin_play():
    env, game = environment("leduc_poker"), sa.load_game("leduc_poker")
    agent = sa.OpenSpielAgent(game, 0)
    play(env, [agent, UniformAgent(1)], 1)
    answer = game.loss(1, [game.trees[0].to_strategy(agent.policy()), None])
    assert -game.polytopes[1].least_loss(answer) < 0.7  # Against uniform play it is 2.66.


class Scrambled:
    """Changes all that a time step shows of the other player."""

    def __init__(self, agent):
        self.agent, self.random = agent, np.random.default_rng(0)

    def step(self, time_step, is_evaluation):
        seen = copy.deepcopy(time_step)
        tensors, noise = seen.observations["info_state"], self.random.normal()
        tensors[1], seen.observations["legal_actions"][1] = [noise] * len(tensors[1]), [9]
        return self.agent.step(seen._replace(rewards=seen.rewards and [seen.rewards[0], noise]))


def test_the_others_observations_and_rewards_change_nothing():
    runs = []
    for wrap in (Scrambled, lambda agent: agent):
        agent = sa.OpenSpielAgent("leduc_poker", 0)
        histories = play(environment("leduc_poker"), [wrap(agent), UniformAgent(1)], 150)[0]
        runs.append((histories, agent.policy(), agent.certificate()))
    assert runs[0] == runs[1]


def test_nor_do_the_cards_that_a_bot_could_see():
    """Its twin is shown the other deal, whenever that would have earned it the same."""
    game, random = pyspiel.load_game("kuhn_poker"), np.random.default_rng(0)
    bots, swapped = [sa.OpenSpielBot(game, 0) for _ in range(2)], 0
    for _ in range(200):
        own, *others = random.permutation(3).tolist()
        states = [game.new_initial_state().child(own).child(card) for card in others]
        while not states[0].is_terminal():
            mine = states[0].current_player() == 0
            moves = [bot.step(each) for bot, each in zip(bots, states, strict=True) if mine]
            assert len(set(moves)) <= 1
            move = moves[0] if mine else int(random.integers(2))
            states = [state.child(move) for state in states]
        alike = states[0].returns()[0] == states[1].returns()[0]
        swapped += alike
        bots[0].inform_result(states[0])
        bots[1].inform_result(states[1] if alike else [states[0].returns()[0], 99.0])
    assert swapped > 100
    assert bots[0].policy() == bots[1].policy()


class Scaled:
    def __init__(self, agent, scale):
        self.agent, self.scale = agent, scale

    def step(self, time_step, is_evaluation):
        rewards = time_step.rewards and [self.scale * each for each in time_step.rewards]
        return self.agent.step(time_step._replace(rewards=rewards))


@pytest.mark.parametrize(("name", "least"), [("kuhn_poker", 0.35), ("matrix_brps", 5)])
@pytest.mark.parametrize("before", [0, 500])
def test_an_impossible_episode_gives_one_warning_and_nothing_is_lost(name, least, before):
    env, agent = environment(name), sa.OpenSpielAgent(name, 0)
    play(env, [agent, UniformAgent(1)], before)
    policy = agent.policy()
    with warnings.catch_warnings(record=True, action="always") as said:
        while not said and agent.certificate().rounds < before + 20:  # 0 stays 0 when scaled.
            play(env, [Scaled(agent, 1.01), UniformAgent(1)], 1)
    assert ["use_rules=False" in str(each.message) for each in said] == [True]
    changed = [
        state for state in policy if agent.policy()[state] != pytest.approx(policy[state], abs=0.2)
    ]
    assert len(changed) <= 2  # Only where it has just been.
    twin, rounds = pickle.loads(pickle.dumps(agent)), agent.certificate().rounds
    assert rounds > before
    with warnings.catch_warnings(action="error"):
        runs = [
            play(environment(name), [Scaled(each, 1.01), UniformAgent(1)], 3000)
            for each in (agent, twin)
        ]
    assert runs[0][0] == runs[1][0]
    assert runs[0][1][1000:, 0].mean() > least
    assert (agent.certificate().rounds, agent.certificate().estimated) == (rounds + 3000, True)


def test_another_variant_of_the_game_is_noticed():
    sheriff = "sheriff(num_rounds=1,max_bribe=1,max_items=2,item_value={})"
    agent = sa.OpenSpielAgent(sheriff.format(1.0), 0)
    with pytest.warns(UserWarning, match="another variant"):
        play(environment(sheriff.format(7.0)), [agent, UniformAgent(1)], 200)
    assert agent.certificate().rounds == 200


def test_without_the_rules_a_repeated_game_is_learnt_from_rewards_too():
    agent = agent_kinds.make("throws", use_rules=False)
    agent_kinds.run("throws", agent, 0, 30)
    assert (agent.round, agent.certificate().estimated) == ("step", True)
    with pytest.raises(ValueError, match="True or False"):
        sa.OpenSpielAgent("kuhn_poker", 0, use_rules="no")


def test_a_game_from_a_saved_solution_has_its_rules(tmp_path):
    sa.solve("kuhn_poker").save(tmp_path / "solution")
    games = sa.load_solution(tmp_path / "solution").game, "kuhn_poker"
    agents = [sa.OpenSpielAgent(game, 0) for game in games]
    runs = [play(environment("kuhn_poker"), [each, UniformAgent(1)], 50)[0] for each in agents]
    assert runs[0] == runs[1]


def test_an_agent_from_an_older_file_goes_on_without_them():
    from test_saved_agents import V2_KINDS

    agent = pickle.loads(V2_KINDS["whole"]["pickle"])
    agent.abandon_episode()
    with warnings.catch_warnings(action="error"):
        for each in (agent, agent.copy_with_noise(copy_weights=False)):
            play(environment("kuhn_poker"), [Scaled(each, 1.01), UniformAgent(1)], 5)
    assert agent.certificate().rounds == 125
