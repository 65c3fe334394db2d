import pickle
import subprocess
import sys

import numpy as np
import pyspiel
import pytest
from open_spiel.python import policy as policies
from open_spiel.python.algorithms import expected_game_score
from references import loaded, random_profile, random_strategy

import swap_agents as sa
from swap_agents._support import memory
from swap_agents.adapters.open_spiel.export import tabular_policy
from swap_agents.games.records import same_game

BATTLESHIP = (
    "battleship(board_width={},board_height={},ship_sizes=[1],ship_values=[1],num_shots=2,"
    "allow_repeated_shots=false,loss_multiplier=2.0)"
)
SIZES = {
    "matrix_rps": ((4, 4), 9),
    "matrix_shapleys_game": ((4, 4), 9),
    "matrix_cd": ((3, 3), 4),
    "matching_pennies_3p": ((3, 3, 3), 8),
    "blotto(coins=5,fields=3)": ((22, 22), 441),
    "kuhn_poker": ((13, 13), 30),
    "python_kuhn_poker": ((13, 13), 30),
    "kuhn_poker(players=3)": ((33, 33, 33), 312),
    "leduc_poker": ((1093, 1093), 5520),
    "leduc_poker(suit_isomorphism=true)": ((337, 337), 1116),
    "liars_dice(dice_sides=3)": ((190, 190), 567),
    "tiny_hanabi": ((7, 19), 36),
    "lewis_signaling": ((10, 10), 27),
    "trade_comm(num_items=2)": ((37, 41), 256),
    "first_sealed_auction(max_value=3)": ((7, 7), 50),
    "sheriff(max_bribe=2,max_items=2,num_rounds=2)": ((67, 43), 108),
    "sheriff": ((9365, 4681), 16384),
    BATTLESHIP.format(3, 1): ((49, 58), 135),
    "goofspiel(num_cards=3,imp_info=true,points_order=descending)": ((18, 18), 36),
    "goofspiel(num_cards=4,imp_info=true,points_order=descending)": ((175, 175), 576),
    "goofspiel(num_cards=3)": ((118, 118), 216),
    "tiny_bridge_2p": ((3557, 3557), 53340),
    "coordinated_mp": ((3, 5), 8),
    "dark_hex(num_rows=2,num_cols=2)": ((77, 169), 216),
    "oshi_zumo(coins=3,size=1,horizon=3)": ((204, 204), 366),
    "nim(pile_sizes=1;2;3)": ((223, 225), 182),
    "nim(pile_sizes=0;1)": ((2, 1), 1),
    "repeated_game(stage_game=matrix_pd(),num_repetitions=3,recall=3)": ((43, 43), 64),
    "cliff_walking(width=3,height=2,horizon=4)": ((193,), 145),
    "markov_soccer(horizon=1)": ((1, 1), 2),
}


def efg(body):
    return pyspiel.load_efg_game('EFG 2 R "" { "A" "B" } ""\n' + body)


@pytest.mark.parametrize("name", SIZES)
def test_sizes(name):
    game = loaded(name)
    assert (game.sequences, game.terminals) == SIZES[name]


@pytest.mark.parametrize(
    "name",
    [
        "kuhn_poker(players=3)",
        "goofspiel(num_cards=3)",
        "cliff_walking(width=3,height=2,horizon=4)",
        "repeated_game(stage_game=matrix_pd(),num_repetitions=3,recall=3)",
        "python_iterated_prisoners_dilemma(max_game_length=2)",
        "bayesian_game",
    ],
)
def test_payoffs_are_open_spiels(name):
    game = loaded(name)
    profile = random_profile(np.random.default_rng(0), game)
    policy = tabular_policy(game, profile)
    start = policy.game.new_initial_state()
    each = (
        policy
        if start.get_game().get_type().dynamics.name == "SIMULTANEOUS"
        else [policy] * game.players
    )
    expected = expected_game_score.policy_value(start, each)
    strategies = [tree.to_strategy(entry) for tree, entry in zip(game.trees, profile, strict=True)]
    found = [-game.loss(player, strategies) @ own for player, own in enumerate(strategies)]
    assert found == pytest.approx(expected, abs=1e-12)


def test_simultaneous_games_keep_their_own_strings():
    table = policies.TabularPolicy(pyspiel.load_game("goofspiel(num_cards=3,imp_info=true)"))
    game = sa.load_game(table.game)
    assert [set(tree.states) for tree in game.trees] == list(map(set, table.states_per_player))


def test_arrays_put_action_a_at_sequence_a_plus_one():
    payoffs = np.arange(72).reshape(3, 2, 3, 4)
    game = sa.load_game(payoffs.tolist())
    loss = game.loss(1, [[1, 0, 1], None, [1, 0, 0, 1, 0]])
    assert loss.tolist() == [0, *-payoffs[1, 1, :, 2]]
    assert game.payoff_ranges.tolist() == [23] * 3
    assert sa.load_game(game) is game


def test_policies_and_strategies_convert_both_ways():
    tree = loaded("leduc_poker").trees[1]
    strategy = random_strategy(np.random.default_rng(0), tree.polytope)
    assert tree.to_strategy(tree.to_policy(strategy)) == pytest.approx(strategy, abs=1e-14)


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("dark_hex_ir(num_rows=2,num_cols=2)", "imperfect recall"),
        ("liars_dice_ir(dice_sides=3)", "imperfect recall"),
        ("pig(winscore=3,horizon=4,diceoutcomes=2)", "imperfect recall.*observations"),
        ("repeated_game(stage_game=matrix_pd(),num_repetitions=3)", "set recall"),
        ("negotiation", "sampled chance"),
        ("mfg_garnet", "mean-field"),
        ("chess", "too large"),
        ("oshi_zumo", "too large"),
        ("kuhn_pokr", "Did you mean 'kuhn_poker'"),
        ("biased_shapely", "Did you mean 'biased_shapley'"),
        ("kuhn_poker(colour=1)", "Unknown parameter"),
        ("kuhn_poker(", "cannot load"),
        ("random_game(action=3)", "Did you mean 'actions'"),
        ("random_game(actions=100000)", "too large"),
        ("", "no game named"),
        (None, "not NoneType"),
        ([], "empty"),
        ([[[1, np.nan]], [[0, 0]]], "NaN"),
        ([[[1, 1e200]], [[0, 0]]], "1e100"),
        ([np.eye(2), np.eye(3)], "one shape"),
        (np.eye(2), "one axis per player"),
        ([[[1, 2], [3]], [[1, 2], [3, 4]]], "no array of numbers"),
        ([[["a"]], [["b"]]], "real numbers"),
        ([np.zeros((0, 2))] * 2, "needs an action"),
    ],
)
def test_refusals_name_the_cause(source, cause, capfd):
    with pytest.raises(sa.GameError, match=cause):
        sa.load_game(source)
    assert capfd.readouterr().err == ""


def test_faults_that_open_spiel_lets_through():
    leaf = 't "" {} "" {{ {} 0 }}\n'.format
    with pytest.raises(sa.GameError, match="NaN"):
        sa.load_game(efg('p "" 1 1 "" { "a" "b" } 0\n' + leaf(1, "nan") + leaf(2, 1)))
    with pytest.raises(sa.GameError, match="one action twice"):
        sa.load_game(efg('p "" 1 1 "" { "" "" } 0\n' + leaf(1, 0) + leaf(2, 1)))
    with pytest.raises(sa.GameError, match="legal actions"):
        sa.load_game(
            efg(
                'p "" 1 1 "" { "a" "b" } 0\np "" 2 1 "" { "c" } 0\n'
                + leaf(1, 0)
                + 'p "" 2 1 "" { "c" "d" } 0\n'
                + leaf(2, 0)
                + leaf(3, 0)
            )
        )


@pytest.mark.parametrize(
    ("limit", "enough"), [("max_sequences", 13), ("max_nodes", 58), ("max_depth", 5)]
)
def test_limits_are_adjustable(limit, enough):
    assert sa.load_game("kuhn_poker", **{limit: enough}).terminals == 30
    with pytest.raises(sa.GameError, match=limit):
        sa.load_game("kuhn_poker", **{limit: enough - 1})


@pytest.mark.parametrize("method", ["response", "guarded", "ggm"])
def test_memory_is_estimated_before_it_is_taken(method, monkeypatch):
    monkeypatch.setattr(memory, "memory_limit", lambda: 1e6)
    with pytest.raises(sa.GameError, match="GB of memory"):
        sa.make_learner(loaded("leduc_poker"), 0, method)


def test_games_pickle_even_when_open_spiels_do_not():
    game = sa.load_game(pyspiel.load_efg_game(pyspiel.get_kuhn_poker_efg_data()))
    assert same_game(pickle.loads(pickle.dumps(game)), game)


def test_the_mathematics_needs_no_framework():
    program = (
        "import sys, swap_agents as sa; sa.solve([[[1, 0], [0, 2]]] * 2, max_rounds=3);"
        "print({'pyspiel', 'pettingzoo', 'gymnasium', 'matplotlib'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "set()\n"
