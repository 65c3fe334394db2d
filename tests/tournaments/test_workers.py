"""Results do not depend on where matches run, or on interruptions."""

import json
import multiprocessing
import os
import time

import pytest

import swap_agents as sa
from swap_agents.command_line.main import main

RPS = "repeated_game(stage_game=matrix_rps(),num_repetitions=40)"
ENTRANTS = ["guarded", "qlearner", "iocainebot", "randbot"]


@pytest.fixture(scope="module")
def expected():
    result = sa.tournament(RPS, ENTRANTS, matches=4)
    assert result.finished == 32
    assert result.intervals[3, 2] > 0
    return result.to_dict()


@pytest.fixture(scope="module")
def scheduler():
    distributed, psutil = pytest.importorskip("distributed"), pytest.importorskip("psutil")
    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "n_workers": 2,
        "threads_per_worker": 1,
    }
    unprofiled = pytest.importorskip("dask").config.set(
        {"distributed.worker.profile.enabled": False}
    )
    with (
        unprofiled,
        distributed.LocalCluster(
            **options, scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"}
        ) as cluster,
    ):
        ids = [os.getpid(), *(worker.pid for worker in cluster.workers.values())]
        links = [link for each in ids for link in psutil.Process(each).net_connections()]
        assert {link.laddr.ip for link in links} == {"127.0.0.1"}
        yield cluster.scheduler_address


def test_a_killed_run_resumes(expected, tmp_path):
    store = tmp_path / "matches.jsonl"
    arguments = ["tournament", RPS, *ENTRANTS, "--matches", "4", "-o", str(tmp_path)]
    # A fork has the compiled code loaded. It comes before any test that starts Dask's threads.
    process = multiprocessing.get_context("fork").Process(target=main, args=[arguments])
    process.start()
    while process.is_alive() and not (store.exists() and store.read_text().count("\n") > 6):
        time.sleep(0.01)
    process.kill()
    process.join()
    with store.open("a") as stream:
        stream.write('{"lineup":["guar')
    assert 0 < sa.load_tournament(store).finished < 32
    assert sa.tournament(RPS, ENTRANTS, matches=4, store=store).to_dict() == expected
    assert sa.load_tournament(store).to_dict() == expected


def test_two_workers(expected):
    assert sa.tournament(RPS, ENTRANTS, matches=4, workers=2).to_dict() == expected
    assert sa.tournament(RPS, ENTRANTS, matches=4, seed=1, workers=2).to_dict() != expected


def test_dask(expected, scheduler):
    assert sa.tournament(RPS, ENTRANTS, matches=4, scheduler=scheduler).to_dict() == expected


def test_a_dask_worker_outlives_an_entrant_that_kills_its_process(scheduler):
    result = sa.tournament(
        RPS, ["sample_entrants:killed", "copybot"], ["rockbot"], matches=2, scheduler=scheduler
    )
    assert (result.finished, len(result.failures)) == (2, 2)


@pytest.mark.parametrize("option", ["--workers", "--scheduler"])
def test_comparisons(option, request, tmp_path, capsys):
    where = "2" if option == "--workers" else request.getfixturevalue("scheduler")
    command = ["compare", "kuhn_poker", "--methods", "ggm", "cfr", "--polish", "--rounds", "30"]
    gaps = []
    for spread in ([], [option, where]):
        assert main([*command, "--json", "-o", str(tmp_path), *spread]) == 0
        results = json.loads(capsys.readouterr().out)["results"]
        gaps.append([(result["method"], result["linear_swap_gap"]) for result in results])
    assert gaps[0] == gaps[1]
    assert len(gaps[0]) == 4
