"""Games as users type them."""

import re

import nashpy
import numpy as np
import pandas as pd
import pytest

import swap_agents as sa
from swap_agents.command_line.main import main
from swap_agents.envs import aec_env, parallel_env, seat_env
from swap_agents.games.normal_form import payoff_tables

ROW, COLUMN = [[3, 0, -1.5], [5, 1, 2]], [[3, 5, 4], [0, 1, 0.25]]
PAIRS = [list(zip(*rows, strict=True)) for rows in zip(ROW, COLUMN, strict=True)]
MATRIX = [[2, -1], [-1, 1]]


def tables(source, **options):
    return payoff_tables(sa.load_game(source, **options)).tolist()


def test_pairs_frames_and_nashpy():
    with pytest.warns(UserWarning, match="two ways"):
        assert tables(PAIRS) == [ROW, COLUMN]
    assert (
        tables(np.moveaxis([np.transpose(ROW), np.transpose(COLUMN)], 0, -1))[0]
        == np.transpose(ROW).tolist()
    )
    assert tables(nashpy.Game(ROW, COLUMN)) == [ROW, COLUMN]
    frame = pd.DataFrame(PAIRS, index=["up", "down"], columns=list("lmr"))
    assert tables(frame) == tables([pd.DataFrame(ROW), pd.DataFrame(COLUMN)]) == [ROW, COLUMN]
    assert sa.load_game(frame).trees[0].labels == (("up", "down"),)
    assert tables(pd.DataFrame(ROW), zero_sum=True)[0] == ROW
    with pytest.raises(sa.GameError, match="same labels"):
        sa.load_game([pd.DataFrame(ROW), pd.DataFrame(COLUMN, index=[1, 0])])
    assert tables([[[1, 2], [3, 4]], [[5, 6], [7, 8]]])[1] == [[5, 6], [7, 8]]


@pytest.mark.parametrize(
    "text",
    [
        "(3,3),(0,5),(-1.5,4)\n(5,0),(1,1),(2,0.25)\n",
        ',l,m,r\nup,"3,3","0, 5","-1.5,4"\ndown,"5,0","1,1","2,1/4"',
        "\ufeffMy game\r\n\r\nl;m;r\r\nup;3, 3;0, 5;\u22121.5, 4;\r\ndown;5, 0;1, 1;2, .25;\r\n",
        "row\\column\tl\tm\tr\nup\t3 3\t0 5\t-1.5 4\ndown\t5|0\t[1, 1]\t2;0.25\n",
        pd.DataFrame(PAIRS).to_csv(),
    ],
    ids=range(5),
)
def test_a_csv_of_pairs(text, tmp_path):
    (tmp_path / "game.csv").write_bytes(text.encode())
    assert tables(tmp_path / "game.csv") == [ROW, COLUMN]


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        "3,0,-1.5\n5,1,2",
        "a,b,c\n3,0,-1.5\n5,1,2",
        "x,3,0,-1.5\ny,5,1,2",
        "sep=;\n3;0;-1,5\n5;1;2",
        "3  0 -1.5\n5  1  2\n",
    ],
    ids=range(5),
)
def test_a_csv_of_one_matrix(text, encoding, tmp_path):
    (tmp_path / "game.csv").write_bytes(text.encode(encoding))
    assert tables(tmp_path / "game.csv", zero_sum=True)[0] == ROW


@pytest.mark.parametrize(
    ("text", "zero_sum", "cause"),
    [
        ("1,2\n3,4", False, "zero_sum=True"),
        ("1,5;2,5\n3,5;4,5", False, "pair or one number"),
        ("1,234;2\n3;4", True, "thousands"),
        ("0,1\n2,-1\n-1,1", True, "columns' numbers"),
        ("1,2\n3", True, "line 2 has 1 cells"),
        ("l,2,3\n4,5,6\n7,8,9", True, "line 1: 'l'"),
        ("1,,3\n4,5,6", True, "line 1"),
        ("nan,1\n1,2", True, "line 1"),
        (",l,r\nup,1,2\nTotal,1,2", True, "total"),
        ("", True, "no payoffs"),
    ],
)
def test_a_csv_that_is_ambiguous_or_wrong_says_so(text, zero_sum, cause, tmp_path):
    (tmp_path / "game.csv").write_text(text)
    with pytest.raises(sa.GameError, match=cause):
        sa.load_game(tmp_path / "game.csv", zero_sum=zero_sum)


def test_zero_sum_goes_wherever_a_source_does(tmp_path):
    flag, pure, play = {"zero_sum": True}, [[{"start": {0: 1}}] * 2], ([[0, -2, 1]], [[1, 0, 1]])
    solution = sa.solve(MATRIX, **flag)
    assert solution.payoffs[0] == pytest.approx(0.2)
    solution.save(tmp_path / "solution")
    assert sa.load_solution(tmp_path / "solution", MATRIX, **flag).converged
    assert sa.equilibrium_gaps(MATRIX, [1], pure, **flag).coarse[1] == 3
    assert sa.best_deviation(MATRIX, [1], pure, 1, **flag).gain == 3
    assert sa.swap_regret(MATRIX, *play, **flag) == 3
    assert sa.profile_swap_distance(MATRIX, *play, **flag) > 0
    assert len(sa.make_learner(MATRIX, 0, **flag).next_strategy()) == 3
    sa.save_game(MATRIX, tmp_path / "game.nfg", **flag)
    assert tables(tmp_path / "game.nfg")[0] == MATRIX
    for kind in (sa.OpenSpielAgent, sa.OpenSpielBot):
        kind(MATRIX, 0, **flag).save(tmp_path / "agent")
        assert sa.load_agent(tmp_path / "agent", MATRIX, **flag).player_id == 0
    assert all(make(MATRIX, **flag).game.players == 2 for make in (aec_env, parallel_env, seat_env))
    assert sa.tournament(MATRIX, ["random"], matches=2, episodes=2, **flag).finished == 1


@pytest.mark.parametrize("name", ["goofspiel(num_cards=3)", "trade_comm(num_items=2)"])
def test_written_labels_suit_gambit_and_stay_distinct(name, tmp_path):
    sa.save_game(name, tmp_path / "game.efg")
    labels = re.findall(r'"((?:[^"\\]|\\.)*)"', (tmp_path / "game.efg").read_text(), re.DOTALL)
    assert not [label for label in labels if re.search(r"[\x00-\x1f\x7f]|^ | $|  ", label)]
    frame = pd.DataFrame(np.eye(4), index=["a b", "a  b", "a\tb ", "a b (2)"])
    sa.save_game(frame, tmp_path / "game.nfg", zero_sum=True)
    assert len(set(sa.load_game(tmp_path / "game.nfg").trees[0].labels[0])) == 4


def test_the_headline_gives_the_gap_and_a_time_limit_of_zero_stops(tmp_path, capsys):
    main(["solve", "kuhn_poker", "--method", "cfr", "--rounds", "1", "--tolerance", "1e-3"])
    gap = sa.solve("kuhn_poker", "cfr", max_rounds=1).gaps.linear_swap.max()
    assert (
        f"a gap of {gap:.3g}, and did not reach the tolerance of 0.001" in capsys.readouterr().out
    )
    main(
        [
            "compare",
            "kuhn_poker",
            "--methods",
            "cfr",
            "--time-limit",
            "0",
            "--json",
            "-o",
            str(tmp_path),
        ]
    )
    assert '"rounds": 1,' in capsys.readouterr().out
