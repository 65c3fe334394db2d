import json
import re
from pathlib import Path

import numpy as np
import pyspiel
import pytest
from references import GOOFSPIEL, loaded, random_game

import swap_agents as sa
from swap_agents.command_line.main import main
from swap_agents.envs import aec_env
from swap_agents.games.mixture import Mixture
from swap_agents.games.normal_form import payoff_tables
from swap_agents.games.records import same_game
from swap_agents.measures.gaps import measure

SAMPLES = Path(__file__).parents[1] / "samples"
EFG, NFG = SAMPLES / "signal.efg", SAMPLES / "market.nfg"
HEAD = 'EFG 2 R "g" { "A" "B" }\n'
FORK = 'p "" 1 1 "x" { "L" "R" } 0\n'
LEAF = 't "" 1 "" { 1 2 }\n'


@pytest.fixture
def load(tmp_path):
    def load(content, name="game.efg", **options):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return sa.load_game(tmp_path / name, **options)

    return load


def uniform_values(game):
    payoffs, gaps = measure(game, Mixture.uniform(game))
    return [*payoffs, *gaps.linear_swap]


def test_the_extensive_sample():
    game = sa.load_game(EFG)
    assert game.player_names == ("Señor", "=Buyer [red]")
    assert [tree.states for tree in game.trees] == [("good type", "(1:2)"), ("saw high",)]
    assert game.trees[1].labels == (("buy", "buy"),)
    good, bad = [-1 + 1.5 / 4 + 0.5 / 2, 10 / 4 - 0.25 / 2], [-1 + 4.5 / 4 + 1.5 / 2, -6.25 / 4 + 5]
    assert uniform_values(game)[:2] == pytest.approx(np.add(good, bad) / 3)


def test_both_forms_of_the_normal_sample(load):
    game = sa.load_game(NFG)
    assert payoff_tables(game).tolist() == [
        [[1, 0, 3], [3, 1, 3]],
        [[-0.5, 0, 2.5], [2.5, -0.5, 2.5]],
    ]
    plain = 'nfg 1 D "" { "" "" } { 2 3 } # a comment\n1 -.5 3 2.5 0 0 1 -1/2 3 5/2 3 +25e-1'
    assert same_game(load(plain, "plain.nfg"), game)


@pytest.mark.parametrize("sample", [EFG, NFG])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_files_as_people_save_them(load, sample, ending, encoding):
    content = sample.read_text(encoding="utf-8").replace("\n", ending).encode(encoding)
    game, expected = load(content, f"my game (2){sample.suffix.upper()}"), sa.load_game(sample)
    assert same_game(game, expected)
    assert game.player_names == expected.player_names


def test_another_code_page_can_be_named(load):
    content = ('EFG 2 R "" { "Иван" "B" }\n' + LEAF).encode("cp1251")
    assert load(content, encoding="cp1251").player_names[0] == "Иван"
    assert load(content).terminals == 1


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("", 1, "header"),
        ("hello", 1, "found 'hello'"),
        ('EFG 2 R "" { }', 1, "at least one player"),
        (HEAD + 'p "abc', 2, "never closes"),
        (HEAD + FORK + LEAF, 3, "end of the file"),
        (HEAD + LEAF + LEAF, 3, "tree is complete"),
        (HEAD + 'p "" 3 1 "" { "a" } 0\n' + LEAF, 2, "no player 3"),
        (HEAD + 'p "" 1 1 "" { } 0\n', 2, "at least one action"),
        (HEAD + 'p "" 1 1 0\n', 2, "before it is defined"),
        (HEAD + FORK + LEAF + FORK + LEAF + LEAF, 4, "imperfect recall.*'A'.*'x'"),
        (HEAD + FORK + 'p "" 1 1 "x" { "L" } 0\n', 3, "had 2 actions"),
        (HEAD + 't "" 4\n', 2, "outcome 4 is used before"),
        (HEAD + 'p "" 1 1 { "" "" } 1 "" { 0 0 }\n' + LEAF + 't "" 1', 4, "two different ways"),
        (HEAD + 't "" 1 "" { 1 }', 2, "2 payoffs"),
        (HEAD + 't "" 1 "" { nan 1 }', 2, "finite"),
        (HEAD + 't "" 1 "" { 1/0 1 }', 2, "finite"),
        (HEAD + 't "" 1 "" { 1e300 1 }', 2, "1e100"),
        (HEAD + 'c "" 1 "" { "a" 0.5 "b" 0.4 } 0', 2, "sum to 0.9"),
        (HEAD + 'c "" 1 "" { "a" 0.500 "b" 0.490 } 0', 2, "sum to 0.99"),
        (HEAD + 'c "" 1 "" { "a" 1.5 "b" -0.5 } 0', 2, "negative"),
        ('NFG 1 R "" { "A" "B" } { 2 2 }\n1 2 3', 2, "8 payoffs"),
        ('NFG 1 R "" { "A" } { 2 }\n\n1 2 3', 3, "end of the file after"),
        ('NFG 1 R "" { "A" "B" } { 2 0 }', 1, "at least one strategy"),
        ('NFG 1 R "" { "A" "B" } { 2 }', 1, "strategies for 1"),
        ('NFG 1 R "" { "A" } { 1 }\n{ { "" 1 } }\n2', 3, "no outcome 2"),
        ('NFG 1 R "" { "A" "B" } { 1000000 1000000 }', 1, "too large"),
    ],
)
def test_faults_give_the_file_the_line_and_the_cause(load, text, line, cause):
    with pytest.raises(sa.GameError, match=f"game.efg, line {line}: .*{cause}"):
        load(text)


def test_missing_and_oversized_files(load, tmp_path):
    for source in ("missing.efg", tmp_path, "folder/game"):
        with pytest.raises(sa.GameError, match="Cannot read"):
            sa.load_game(source)
    with pytest.raises(sa.GameError, match="max_bytes"):
        load(HEAD + LEAF, max_bytes=10)
    with pytest.raises(sa.GameError, match="max_nodes"):
        load(HEAD + FORK + LEAF + LEAF, max_nodes=2)


def test_open_spiels_reader_is_kept_from_a_file_that_would_crash_it(tmp_path):
    (tmp_path / "bad.efg").write_text(HEAD + 'p "" 3 1 "" { "a" } 0\n' + LEAF)
    with pytest.raises(sa.GameError, match="no player 3"):
        sa.load_game(f"efg_game(filename={tmp_path / 'bad.efg'})")


def test_a_tree_5000_deep(load, tmp_path):
    moves = "".join(f'p "" {1 + n % 2} {n + 1} "" {{ "stop" "go" }} 0\n{LEAF}' for n in range(5000))
    game = load(HEAD + moves + 't "" 2 "" { 5 5 }')
    assert sa.solve(game).converged
    sa.save_game(game, tmp_path / "copy.efg")
    assert same_game(sa.load_game(tmp_path / "copy.efg"), game)


@pytest.mark.parametrize("seed", range(20))
def test_writing_and_reading_give_the_same_game(seed, tmp_path):
    random = np.random.default_rng(seed)
    players = 1 + seed % 3
    table = sa.load_game(
        random.normal(size=(players, *random.integers(1, 4, size=players))) * 10.0**seed
    )
    for game, name in ((random_game(random, players, depth=4), "a.efg"), (table, "a.nfg")):
        sa.save_game(game, tmp_path / name)
        assert same_game(sa.load_game(tmp_path / name), game)


@pytest.mark.parametrize(
    "source", [EFG, NFG, "kuhn_poker(players=3)", GOOFSPIEL, "matrix_rpsw"], ids=str
)
def test_any_game_can_be_written_as_a_tree(source, tmp_path):
    sa.save_game(source, tmp_path / "copy.efg")
    copy, game = sa.load_game(tmp_path / "copy.efg"), loaded(source)
    assert (copy.sequences, copy.terminals) == (game.sequences, game.terminals)
    assert uniform_values(copy) == pytest.approx(uniform_values(game))


def test_open_spiel_reads_what_we_write(tmp_path):
    sa.save_game("kuhn_poker", tmp_path / "kuhn.efg")
    theirs = sa.load_game(pyspiel.load_efg_game((tmp_path / "kuhn.efg").read_text()))
    assert uniform_values(theirs) == pytest.approx(uniform_values(loaded("kuhn_poker")))
    with pytest.raises(sa.GameError, match="normal form"):
        sa.save_game("kuhn_poker", tmp_path / "kuhn.nfg")
    assert [path.name for path in tmp_path.iterdir()] == ["kuhn.efg"]


@pytest.mark.filterwarnings("ignore:Reading")
@pytest.mark.parametrize("kind", ["efg", "nfg", "npy", "npz"])
def test_a_mutated_file_loads_or_raises_game_error(kind, load, tmp_path):
    np.save(tmp_path / "a.npy", np.ones((2, 2, 2)))
    np.savez_compressed(tmp_path / "a.npz", np.eye(2), np.eye(2))
    whole = {"efg": EFG, "nfg": NFG}.get(kind, tmp_path / f"a.{kind}").read_bytes()
    pieces = [
        *re.findall(rb"\S+|\s", whole),
        b"",
        b"9" * 500,
        b"-1",
        b"\0",
        b"\xff\xfe",
        b"1e999",
        b"\\",
    ]
    random, refused = np.random.default_rng(0), 0
    for _ in range(600):
        content = whole
        for start in random.integers(len(whole), size=random.integers(1, 4)):
            content = (
                content[:start]
                + pieces[random.integers(len(pieces))]
                + content[start + random.integers(4) :]
            )
        try:
            assert np.isfinite(uniform_values(load(content))).all()
        except sa.GameError:
            refused += 1
    assert 100 < refused <= 600


def test_numpy_files(tmp_path):
    payoffs = np.arange(12, dtype=np.uint8).reshape(2, 2, 3)
    np.save(tmp_path / "both.npy", payoffs)
    np.savez(tmp_path / "named.npz", row=payoffs[0], column=payoffs[1])
    np.savez(tmp_path / "numbered.npz", player_2=payoffs[1], player_1=payoffs[0])
    np.savez(tmp_path / "stacked.npz", payoffs)
    for path in tmp_path.iterdir():
        assert payoff_tables(sa.load_game(str(path))).tolist() == payoffs.tolist()
    np.save(tmp_path / "one.npy", payoffs[0])
    for source in (tmp_path / "one.npy", payoffs[0], payoffs[0].tolist()):
        with pytest.raises(sa.GameError, match="zero_sum=True"):
            sa.load_game(source)
        assert not payoff_tables(sa.load_game(source, zero_sum=True)).sum(axis=0).any()
    np.save(tmp_path / "objects.npy", np.array([{}]))
    with (tmp_path / "vast.npy").open("wb") as stream:
        np.lib.format.write_array_header_1_0(
            stream, {"descr": "<f8", "fortran_order": False, "shape": (10**12,)}
        )
    for name, cause in (("objects.npy", "readable"), ("vast.npy", "too large")):
        with pytest.raises(sa.GameError, match=cause):
            sa.load_game(tmp_path / name)


@pytest.mark.parametrize("sample", [EFG, NFG])
def test_agents_envs_and_exports_take_files(sample, tmp_path):
    env = aec_env(sample)
    env.reset(seed=0)
    assert env.last()[0]["action_mask"].any()
    sa.OpenSpielAgent(sample, 1).save(tmp_path / "agent")
    assert sa.load_agent(tmp_path / "agent", sample).game.player_names == env.game.player_names
    solution = sa.solve(sample)
    assert (
        pyspiel.cce_dist(solution.turn_based_game(), solution.to_correlation_device()).dist_value
        < 1e-6
    )


def test_labels_stay_text(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    name = r"=$\bad{$ [bold].efg"
    Path(name).write_bytes(EFG.read_bytes().replace(b"good type", b"[/red]\x1b[2J"))
    assert (
        main(["solve", name]) == main(["compare", name, "--methods", "cfr", "--rounds", "2"]) == 0
    )
    out = capsys.readouterr().out
    assert all(text in out for text in (name, "=Buyer [red]", r"[/red]\x1b[2J", "high: "))
    assert f"\n'{name}," in next(Path("results").glob("*.csv")).read_text()
    assert main(["info", name, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["player_names"] == ["Señor", "=Buyer [red]"]
