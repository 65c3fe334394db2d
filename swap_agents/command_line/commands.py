"""What each command does."""

import json
from argparse import Namespace
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

from swap_agents._support.workers import run_tasks
from swap_agents.adapters.loading import load_game
from swap_agents.errors import check_count
from swap_agents.games.game import Game
from swap_agents.games.mixture import Mixture
from swap_agents.measures.gaps import as_lists, measure
from swap_agents.reports import comparison as reports
from swap_agents.reports.terminal import print_table, progress_bar
from swap_agents.solving import solver
from swap_agents.solving.comparison import Point, trace
from swap_agents.solving.solution import Solution, load_solution, summary
from swap_agents.storage.files import check_writable

_MOST_POLICY_ROWS = 40
_LEARNERS = ("guarded", "response", "ggm", "cfr", "cfr+", "pcfr+")


def info(options: Namespace) -> None:
    game = _load(options)
    payoffs, gaps = measure(game, Mixture.uniform(game))
    states = [len(tree.states) for tree in game.trees]
    if options.json:
        names = {"game": game.name, "players": game.players, "player_names": _labels(game)}
        sizes: Any = {"sequences": game.sequences, "information_states": states}
        sizes |= {"terminals": game.terminals, "payoff_ranges": game.payoff_ranges.tolist()}
        uniform = {"uniform_payoffs": payoffs.tolist(), "uniform_gaps": gaps.linear_swap.tolist()}
        _print_json(**names, **sizes, **uniform)
        return
    columns = game.sequences, states, game.payoff_ranges, payoffs, gaps.linear_swap
    headers = ["player", "sequences", "states", "payoff range", "uniform payoff", "uniform gap"]
    title = f"{game.name}: {game.terminals:,} terminals"
    print_table(title, headers, zip(_labels(game), *columns, strict=True))


def solve(options: Namespace) -> None:
    if options.output is not None:
        check_writable(options.output)
    game = _load(options)
    rounds, _ = solver.effective_limits(options.method, options.max_rounds, options.time_limit)
    given = _pick(options, "method tolerance max_rounds time_limit seed polish objective concept")
    with progress_bar(options.method, rounds) as progress:
        solution = solver.solve(game, checkpoint=options.checkpoint, progress=progress, **given)
    if options.output is not None:
        solution.save(options.output)
    if options.json:
        components = len(solution.weights)
        _print_json(game=game.name, **summary(solution), components=components, file=options.output)
        return
    reached = float(solution.gaps.of(solution.concept).max())
    verdict = "within" if reached <= solution.tolerance else "and did not reach"
    title = f"{game.name}: {solution.method} reached a gap of {reached:.3g}, {verdict} the"
    title += f" tolerance of {solution.tolerance:g}, in {solution.rounds:,} rounds"
    title += f" and {solution.seconds:.3g} s ({solution.stage}, {solution.form})"
    _print_gaps(title + "; interrupted" * solution.interrupted, solution)
    if solution.objective_value is not None and solution.objective_bound is not None:
        bound = f"No {solution.concept} equilibrium has more than {solution.objective_bound:.7g}."
        print(f"The {options.objective} is {solution.objective_value:.7g}. {bound}")
    _print_policies(solution)
    if options.output is not None:
        print(f"Wrote {options.output}")


def gap(options: Namespace) -> None:
    solution = load_solution(options.solution, None if options.game is None else _load(options))
    name = solution.game.name
    if options.json:
        _print_json(game=name, payoffs=solution.payoffs.tolist(), gaps=as_lists(solution.gaps))
    else:
        _print_gaps(f"{name}: {options.solution}", solution)


def compare(options: Namespace) -> None:
    adaptive = options.opponent == "adaptive"
    listed = options.methods or [*_LEARNERS, *(() if adaptive else ("corrective", "auto"))]
    methods = dict.fromkeys(name for names in listed for name in names.split(","))
    if adaptive and (options.polish or methods.keys() & {"auto", "corrective"}):
        raise ValueError("Only learners can meet an opponent: not auto, corrective or --polish.")
    for method in methods:
        solver.effective_limits(method, options.max_rounds, options.time_limit)
    check_count("workers", options.workers)
    game = _load(options)
    folder = Path(options.output)
    folder.mkdir(parents=True, exist_ok=True)
    stem = reports.file_stem(game.name + " adaptive" * adaptive)
    table, plot = folder / f"{stem}.csv", folder / f"{stem}.png"
    check_writable(table)
    check_writable(plot)

    runs = [(method, False) for method in methods]
    runs += [(method, True) for method in methods if options.polish and method != "auto"]
    rounds, seconds, points = options.max_rounds, options.time_limit, list[Point]()
    traced = partial(trace, game, rounds=rounds, time_limit=seconds, adaptive=adaptive)
    try:
        if options.workers == 1 and options.scheduler is None:
            for method, polish in runs:
                with progress_bar(method, rounds) as progress:
                    points += traced(method, polish=polish, progress=progress)
        else:
            spread = options.workers, options.scheduler
            with progress_bar("methods", len(runs)) as progress:
                traces = run_tasks(lambda run: list(traced(run[0], polish=run[1])), runs, *spread)
                for count, found in enumerate(traces, 1):
                    points += found
                    progress(count)
    finally:  # An interrupted comparison keeps what it measured.
        points.sort(key=lambda point: (list(methods).index(point.method.split()[0]), point.method))
        if points:
            reports.write_csv(table, game, points)
            reports.write_plot(plot, game, points)
    if options.json:
        results = [asdict(point) for point in reports.last_points(points)]
        _print_json(game=game.name, results=results, csv=str(table), plot=str(plot))
    else:
        reports.print_comparison(game, points)
        print(f"Wrote {table} and {plot}")


def tournament(options: Namespace) -> None:
    from swap_agents.reports.tournament import print_tournament, write_tournament
    from swap_agents.tournaments.tournament import tournament

    folder = None if options.output is None else Path(options.output)
    if folder is not None:
        folder.mkdir(parents=True, exist_ok=True)
    # A repeated_game must not be walked, so it is loaded only if options need that.
    game = _load(options) if _loading_options(options) else options.game
    given = _pick(options, "entrants population matches episodes seed timeout workers scheduler")
    with progress_bar("matches", None) as bar:
        given["store"] = folder and folder / "matches.jsonl"
        result = tournament(game, progress=lambda done, total: bar(done, total=total), **given)
    if folder is not None:
        write_tournament(folder, result)
    if options.json:
        _print_json(**result.to_dict())
    else:
        print_tournament(result)
        kept = f"Wrote tables and plots to {folder}"
        print(kept if folder else "Give --output to keep the results.")


def rate(options: Namespace) -> None:
    from swap_agents.tournaments.ratings import rate

    ratings = rate(options.table, labels=options.labels, encoding=options.encoding)
    columns = {name: list(column) for name, column in vars(ratings).items()}
    if options.json:
        _print_json(**columns)
    else:
        rows = sorted(zip(*columns.values(), strict=True), key=lambda row: (-row[1], -row[2]))
        print_table(options.table, ["entrant", "Nash average", "Nash weight", "alpha-rank"], rows)


def _pick(options: Namespace, names: str) -> dict[str, Any]:
    """These options, as keywords for the function that they are named after."""
    return {name: getattr(options, name) for name in names.split()}


def _loading_options(options: Namespace) -> dict[str, Any]:
    given = _pick(options, "zero_sum encoding labels max_sequences max_nodes max_depth max_bytes")
    return {name: each for name, each in given.items() if each is not None and each is not False}


def _load(options: Namespace) -> Game:
    return load_game(options.game, **_loading_options(options))


def _labels(game: Game) -> list[str]:
    return [game.player_label(player) for player in range(game.players)]


def _print_policies(solution: Solution) -> None:
    game = solution.game
    if len(solution.weights) * sum(len(tree.states) for tree in game.trees) > _MOST_POLICY_ROWS:
        return
    rows, labels = [], _action_labels(game)
    for component, profile in enumerate(solution.policies):
        for name, own, policy in zip(_labels(game), labels, profile, strict=True):
            for state, entry in policy.items():
                odds = zip(own[state], entry.items(), strict=True)
                play = [f"{label or action}: {p:.4g}" for label, (action, p) in odds if p > 1e-12]
                rows.append((component, solution.weights[component], name, state, ", ".join(play)))
    print_table("Policies", ["component", "weight", "player", "state", "actions"], rows)


def _action_labels(game: Game) -> list[dict[str, tuple[str, ...]]]:
    """By player and state. OpenSpiel's are asked for only now, since most loads never need them."""
    labels = [
        {state: tree.action_labels(node) for state, node in tree.positions.items()}
        for tree in game.trees
    ]
    if (source := game.open_spiel_game) is not None:
        from swap_agents.adapters.open_spiel.decisions import first_states

        for player, states in enumerate(first_states(game, source, source)):
            for name, state in states.items():
                actions = state.legal_actions(player)
                labels[player][name] = tuple(map(partial(state.action_to_string, player), actions))
    return labels


def _print_gaps(title: str, solution: Solution) -> None:
    gaps, headers = solution.gaps, ["player", "payoff", "linear swap gap", "EFCE gap", "coarse gap"]
    columns = _labels(solution.game), solution.payoffs, gaps.linear_swap, gaps.efce, gaps.coarse
    print_table(title, headers, zip(*columns, strict=True))


def _print_json(**result: Any) -> None:
    print(json.dumps(result, indent=2, allow_nan=False))
