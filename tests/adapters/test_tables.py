"""Tables as pandas really writes them: each is read rightly, or brings a question."""

import io
import itertools
import warnings

import numpy as np
import pandas as pd
import pytest

import swap_agents as sa
from swap_agents.command_line.main import main
from swap_agents.games.normal_form import payoff_tables

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
MATRIX = np.array([[4, 9, 6, -1], [8, -3, 7, 2], [-5, 6, 1, 9]])
ROWS = {"default": None, "words": ["up", "mid", "down"], "prices": [10, 20, 30], "ids": [1, 2, 3]}
COLUMNS = {"default": None, "words": ["ab", "c", "de", "f"], "years": [2021, 2022, 2023, 2024]}


@pytest.fixture
def read(tmp_path):
    def read(source, zero_sum=True, **options):
        if isinstance(source, str):
            (tmp_path / "game.csv").write_text(source)
            source = tmp_path / "game.csv"
        tables = payoff_tables(sa.load_game(source, zero_sum=zero_sum, **options))
        return (tables[0] if zero_sum else tables).tolist()

    return read


def right_or_asked(read, source, labels):
    with warnings.catch_warnings(record=True) as told:
        warnings.simplefilter("always")
        try:
            right = read(source) == MATRIX.tolist()
        except sa.GameError as error:
            assert "labels=" in str(error)  # noqa: PT017
        else:
            assert right or "labels=" in str(told[0].message)
    assert read(source, labels=labels) == MATRIX.tolist()


@pytest.mark.parametrize(("rows", "columns"), list(itertools.product(ROWS, COLUMNS)))
def test_to_csv_with_and_without_index_and_header(rows, columns, read):
    for corner, index, header in itertools.product((None, "Crop"), (True, False), (True, False)):
        frame = pd.DataFrame(MATRIX, ROWS[rows], COLUMNS[columns]).rename_axis(corner)
        text = frame.to_csv(index=index, header=header)
        labels = [["none", "columns"], ["rows", "both"]][index][header]
        assert read(frame) == MATRIX.tolist()
        right_or_asked(read, text, labels)
        if header:
            right_or_asked(read, again := pd.read_csv(io.StringIO(text)), labels)
            if index and not corner:
                assert read(text) == read(again) == read(again.to_csv()) == MATRIX.tolist()


@pytest.mark.parametrize("kind", ["pivot_table", "crosstab"])
@pytest.mark.parametrize(("rows", "columns"), [("words", "words"), ("prices", "years")])
def test_pivot_tables_and_their_margins(kind, rows, columns, read):
    cells = itertools.product(sorted(ROWS[rows]), COLUMNS[columns])
    long = pd.DataFrame(cells, columns=["bid", "year"]).assign(gain=MATRIX.ravel())

    def table(aggfunc="sum", **options):
        if kind == "crosstab":
            return pd.crosstab(long.bid, long.year, long.gain, aggfunc=aggfunc, **options)
        return long.pivot_table("gain", "bid", "year", aggfunc, **options)

    assert read(table()) == MATRIX.tolist()
    for source in (table().to_csv(), table().reset_index()):
        right_or_asked(read, source, "both")
    for aggfunc, name in (("sum", "All"), ("mean", "All"), ("sum", "Total")):
        totalled = table(aggfunc, margins=True, margins_name=name)
        for source in (totalled, totalled.to_csv(), totalled.iloc[:-1], totalled.iloc[:, :-1]):
            with pytest.raises(sa.GameError, match="is a total"):
                read(source, labels="both")
    with pytest.warns(UserWarning, match="'Gesamt', is the total"):
        read(table(margins=True, margins_name="Gesamt"))


@pytest.mark.parametrize(
    "text",
    [
        "Strategy,B1,B2,B3\n1,4,9,6\n2,8,3,7\n",
        "bid,low,high\n-10,-4,-8\n-20,-9,-3\n-30,-6,-7\n",
        "0,1,2\n-4,-9,-6\n-8,-3,-7\n",
        ",Strategy,B1,B2\n0,10,4,9\n1,20,8,3\n",
        ",gain,gain\nyear,2021,2022\nrye,8,3\n",
    ],
    ids=range(5),
)
def test_numbers_that_may_be_labels_bring_a_warning(text, read):
    with pytest.warns(UserWarning, match="labels="):
        read(text)


def test_a_header_that_took_a_row_of_payoffs_brings_a_warning(read):
    with pytest.warns(UserWarning, match="header=None"):
        read(pd.read_csv(io.StringIO("4,9,6\n8,3,7\n5,1,2")))


def test_what_only_looks_like_labels_or_totals_is_read_as_it_stands(read):
    assert read("0,1\n1,0") == read(pd.DataFrame([[0, 1], [1, 0]])) == [[0, 1], [1, 0]]
    assert read("rock,paper,scissors\n0,-1,1\n1,0,-1\n-1,1,0")[0] == [0, -1, 1]
    assert read(",cash,index\nNone,0,1\nHalf,2,3\nAll,9,-9") == [[0, 1], [2, 3], [9, -9]]
    assert read("price,1,2\n1,4,9\n2,8,3") == [[4, 9], [8, 3]]


def test_pairs_as_text_and_empty_columns(read):
    expected = [MATRIX.tolist(), (2 * MATRIX).tolist()]
    pairs = [list(zip(row, 2 * row, strict=True)) for row in MATRIX]
    frame = pd.DataFrame(pairs, ROWS["prices"], COLUMNS["years"]).rename_axis("bid")
    text = frame.to_csv()
    for source in (frame, text, *(pd.read_csv(io.StringIO(text), index_col=i) for i in (0, None))):
        assert read(source, zero_sum=False) == expected
    for header in (",l,,r,", "move,l,notes,r,more"):
        spaced = f"{header}\nup,1,,2,\ndown,4,,3,\n"
        assert read(spaced) == read(pd.read_csv(io.StringIO(spaced))) == [[1, 2], [4, 3]]
    assert read("move,a,b\n,1,2\n,4,3\n") == [[1, 2], [4, 3]]
    assert read("1,,2\n") == [[1, 2]]
    with pytest.raises(sa.GameError, match="line 1: 'x' is not"):
        read("1,x\n")
    with pytest.raises(sa.GameError, match="line 2: a cell is empty"):
        read("1,2,5\n4,3,\n")
    with pytest.raises(sa.GameError, match=r"row 1: a cell is empty"):
        read(pd.DataFrame([[1, 2], [3, np.nan]]))
    with pytest.raises(sa.GameError, match=r"'\(3; x\)' is not a pair"):
        read(pd.DataFrame([["(1, 2)", "(3; x)"], ["(1, 2)", "(3, 4)"]]), zero_sum=False)


def test_the_option_reaches_the_command_and_is_for_tables_only(tmp_path, capsys):
    (path := tmp_path / "crops.csv").write_text("Crop,2021,2022,2023\nwheat,4,9,6\nrye,8,3,7\n")
    assert main(["info", str(path), "--zero-sum"]) == 2
    assert "--labels" in capsys.readouterr().err
    assert main(["info", str(path), "--zero-sum", "--labels", "both"]) == 0
    game = sa.load_game(path, zero_sum=True, labels="both")
    assert game.trees[1].labels == (("2021", "2022", "2023"),)
    assert sa.solve(game).payoffs[0] == pytest.approx(6)
    with pytest.raises(sa.GameError, match="CSV file or a DataFrame"):
        sa.load_game("kuhn_poker", labels="both")
    with pytest.raises(ValueError, match="Did you mean 'rows'"):
        sa.load_game(path, labels="row")
