"""Scores from the records of matches."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any, SupportsFloat

import numpy as np
from scipy.special import stdtrit

from swap_agents._support.numerics import Floats
from swap_agents.tournaments.ratings import elo_ratings, episodes_won, rate
from swap_agents.tournaments.store import Line


@dataclass(frozen=True)
class Standing:
    """One entrant's scores, in return per episode. One that could not be measured is None.

    Attributes:
        population_return: its mean return over the population.
        interval: half the width of that figure's 95% confidence interval, by Welch's method.
        exploitability: the highest mean return of any member of the population against it. It is a
            maximum of noisy means, so it needs many matches.
        aggregate: the population return less the exploitability.
        swap_regret: per round. In a matrix game, repeated or not, it is of the actions played. In a
            tree of up to 2,000 sequences it is the exact linear swap regret of the policies, over
            the matches in which every seat shows its own: our agents, random, qlearner,
            cfr_policy, and bots with get_policy.
        alpha_rank: its mass in OpenSpiel's single-population alpha-rank. For two-player round
            robins only.
        failures: the matches that it spoilt. They are left out of all scores.
        nash_average: its margin over the Nash mixture of the entrants, as in rate. The best have 0.
            For two-player round robins only.
        elo: from the episodes in which it earned more than its opponent, less or the same. The
            weakest player has 0. For two players only.
    """

    name: str
    population_return: float | None
    interval: float | None
    exploitability: float | None
    aggregate: float | None
    swap_regret: float | None
    alpha_rank: float | None
    failures: int
    nash_average: float | None = None
    elo: float | None = None


@dataclass(frozen=True, eq=False, repr=False)
class TournamentResult:
    """The outcome of a tournament.

    Attributes:
        entrants, population: their names, in the order of the rows and of the columns.
        standings: the best aggregate first, and entrants with no failure before the others.
        returns: (entrants, population) mean returns. NaN where no match finished.
        intervals: the same shape; half-widths of 95% confidence intervals.
        curves: for each entrant, its mean reward per round over successive parts of a match.
        curve_intervals: the same shape; half-widths of 95% confidence intervals.
        failures: for each spoilt match, its lineup, number, culprit and failure.
        finished, planned: numbers of matches.
    """

    game: str
    entrants: tuple[str, ...]
    population: tuple[str, ...]
    standings: tuple[Standing, ...]
    returns: Floats
    intervals: Floats
    curves: dict[str, list[float]]
    failures: tuple[Line, ...]
    finished: int
    planned: int
    curve_intervals: dict[str, list[float | None]] = field(default_factory=dict)

    def __repr__(self) -> str:
        progress = f"{self.finished} of {self.planned} matches finished"
        return f"TournamentResult({self.game!r}, {progress})"

    def to_dict(self) -> dict[str, Any]:
        """Turn the result into plain data for JSON.

        Returns:
            Every field, with None for NaN.

        Example:
            >>> import swap_agents as sa
            >>> sa.tournament("kuhn_poker", ["random"], matches=2).to_dict()["entrants"]
            ('random',)
        """
        returns = [list(map(_known, row)) for row in self.returns]
        intervals = [list(map(_known, row)) for row in self.intervals]
        return asdict(self) | {"returns": returns, "intervals": intervals}


def lineup(entrant: str, member: str, seat: int, players: int) -> tuple[str, ...]:
    """The entrant takes one seat, and copies of the member take the rest."""
    return tuple(entrant if place == seat else member for place in range(players))


def planned_matches(plan: Line, players: int) -> list[tuple[tuple[str, ...], int]]:
    """Each line-up and number once, with low numbers first so that a partial run is balanced."""
    seats = plan["seats"]
    seatings = itertools.product(plan["entrants"], plan["population"], range(players))
    lineups = dict.fromkeys(lineup(name, member, seat, players) for name, member, seat in seatings)
    possible = [row for row in lineups if all(seat in seats[name] for seat, name in enumerate(row))]
    numbers = range(math.ceil(plan["matches"] / players))
    return [(names, number) for number in numbers for names in possible]


def summarize(settings: Line, plan: Line, records: Iterable[Line]) -> TournamentResult:
    players, entrants, population = settings["players"], plan["entrants"], plan["population"]
    latest = {(tuple(record["lineup"]), record["number"]): record for record in records}
    planned = planned_matches(plan, players)
    played: dict[tuple[str, ...], list[Line]] = defaultdict(list)
    failures = []
    for record in filter(None, map(latest.get, planned)):
        if "failure" in record:
            keys = "lineup", "number", "culprit", "failure"
            failures.append({key: record[key] for key in keys})
        else:
            played[tuple(record["lineup"])].append(record)

    returns, intervals = np.full((2, len(entrants), len(population)), np.nan)
    scores, curves, bands = [], {}, {}
    for row, entrant in enumerate(entrants):
        strata: list[list[tuple[float, list[float]]]] = []
        theirs, regrets, lines = [], [], []
        for column, member in enumerate(population):
            seatings = (played[lineup(entrant, member, seat, players)] for seat in range(players))
            by_seat = {seat: found for seat, found in enumerate(seatings) if found}
            if not by_seat:
                continue
            cell = _strata(by_seat, entrant == member)
            returns[row, column], intervals[row, column] = _estimate(cell)
            if players > 1 or not strata:  # With one player, every column is the same matches.
                strata.append(cell)
            theirs.append(np.mean([_others_return(found, seat) for seat, found in by_seat.items()]))
            for seat, found in by_seat.items():
                lines.append(np.array([record["curves"][seat] for record in found]))
                regrets += [each["swap_regrets"][seat] for each in found if each["swap_regrets"]]
        pooled = [(share / len(strata), values) for cell in strata for share, values in cell]
        mean, interval = _estimate(pooled)
        worst = max(theirs, default=math.nan)
        regret = np.mean(regrets) if regrets else math.nan
        scores.append((mean, interval, worst, mean - worst, regret))
        curves[entrant] = np.vstack(lines).mean(axis=0).tolist() if lines else []
        bands[entrant] = _band(lines) if lines else []

    round_robin = players == 2 and entrants == population
    ratings = _ratings(returns) if round_robin else np.full((2, len(entrants)), np.nan)
    elo = _elo(played, settings["episodes"]) if players == 2 else {}
    standings = []
    for name, figures, mass, average in zip(entrants, scores, *ratings, strict=True):
        spoilt = sum(failure["culprit"] == name for failure in failures)
        cells: list[Any] = [*map(_known, (*figures, mass)), spoilt, _known(average), elo.get(name)]
        standings.append(Standing(name, *cells))
    standings.sort(key=lambda row: (row.aggregate is None, row.failures > 0, -(row.aggregate or 0)))
    names = settings["game"], tuple(entrants), tuple(population)
    ranked, failed = tuple(standings), tuple(failures)
    progress = sum(map(len, played.values())), len(planned)
    return TournamentResult(*names, ranked, returns, intervals, curves, failed, *progress, bands)


def _strata(by_seat: dict[int, list[Line]], alone: bool) -> list[tuple[float, list[float]]]:
    """Independent samples, with their shares of the mean. In self-play the seats share matches."""
    if alone:
        records = next(iter(by_seat.values()))
        return [(1.0, [float(np.mean(each["returns"])) for each in records])]
    share = 1 / len(by_seat)
    return [(share, [each["returns"][seat] for each in found]) for seat, found in by_seat.items()]


def _band(groups: list[Floats]) -> list[float | None]:
    """From the spread within each line-up, or with one match of each, from that among them."""
    count = sum(map(len, groups))
    groups = groups if count > len(groups) else [np.vstack(groups)]
    if not (freedom := count - len(groups)):
        return [None] * groups[0].shape[1]
    squares = sum(((group - group.mean(axis=0)) ** 2).sum(axis=0) for group in groups)
    return list((stdtrit(freedom, 0.975) * np.sqrt(squares / freedom / count)).tolist())


def _others_return(records: list[Line], seat: int) -> float:
    others = np.delete([record["returns"] for record in records], seat, axis=1)
    return float(others.mean()) if others.size else 0.0


def _estimate(strata: Sequence[tuple[float, list[float]]]) -> tuple[float, float]:
    """The weighted mean, and the half-width of Welch's 95% interval."""
    if not strata:
        return math.nan, math.nan
    mean = sum(share * float(np.mean(values)) for share, values in strata)
    if any(len(values) < 2 for _, values in strata):
        return mean, math.nan
    variances = np.array([share**2 * np.var(each, ddof=1) / len(each) for share, each in strata])
    if not variances.any():
        return mean, 0.0
    freedoms = [len(values) - 1 for _, values in strata]
    freedom = 1 / sum((variances / variances.sum()) ** 2 / freedoms)
    return mean, float(stdtrit(freedom, 0.975)) * math.sqrt(variances.sum())


def _ratings(returns: Floats) -> Floats:
    """The alpha-ranks and Nash averages, among the entrants whose matches finished."""
    kept, figures = np.arange(len(returns)), np.full((2, len(returns)), np.nan)
    while (unknown := np.isnan(returns[np.ix_(kept, kept)])).any():
        kept = np.delete(kept, (unknown.sum(axis=0) + unknown.sum(axis=1)).argmax())
    if len(kept) > 1:
        found = rate(returns[np.ix_(kept, kept)])
        figures[:, kept] = found.alpha_rank, found.nash_average
    return figures


def _elo(played: dict[tuple[str, ...], list[Line]], episodes: int) -> dict[str, float]:
    """Of everyone who has met another, in matches whose wins are known."""
    counts: dict[tuple[str, ...], Any] = {}
    for names, records in played.items():
        # The returns of a match of one episode say who won, in a store of any version.
        single = [episodes_won(np.array([each["returns"]]), 1) for each in records if episodes == 1]
        wins = single or [each["wins"] for each in records if "wins" in each]
        if wins and len(set(names)) == 2:
            counts[names] = *np.sum(wins, axis=0), episodes * len(wins) - np.sum(wins)
    return elo_ratings(counts)


def _known(value: SupportsFloat) -> float | None:
    return None if math.isnan(value) else float(value)
