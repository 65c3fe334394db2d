"""Measurements of the paper's claims. Each takes the function that makes the learner under test."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

import swap_agents as sa
from support.targets import Targets
from swap_agents._support.numerics import Floats
from swap_agents.envs import LowerBoundAdversary
from swap_agents.sets import (
    AffineImage,
    ConvexSet,
    L1Ball,
    LInfinityBall,
    Product,
    Simplex,
    VertexPolytope,
)
from swap_agents.sets.positions import lifted

Maker = Callable[..., Any]
Adversary = Callable[[Floats], Floats]


@dataclass
class Study:
    """The figures of all the claims.

    Attributes:
        curves: for each panel's title and axis, the named lines to draw.
    """

    quick: bool
    targets: Targets = field(default_factory=Targets)
    curves: dict[tuple[str, str], dict[str, tuple[Any, Any]]] = field(default_factory=dict)

    def plot(self, title: str, axis: str, name: str, across: Any, values: Any) -> None:
        self.curves.setdefault((title, axis), {})[name] = across, values


def play(learner: Any, adversary: Adversary, rounds: int) -> tuple[list[Floats], list[Any]]:
    losses, plays = [], []
    for _ in range(rounds):
        plays.append(learner.next_strategy())
        losses.append(adversary(plays[-1]))
        learner.observe_loss(losses[-1])
    return losses, plays


def exponent(across: Any, values: Any) -> float:
    return float(np.polyfit(np.log(across), np.log(np.maximum(values, 1e-12)), 1)[0])


def rotation(dimension: int) -> Floats:
    """A quarter turn in each pair of coordinates."""
    return np.asarray(np.kron(np.eye(dimension // 2), [[0.0, -1], [1, 0]]), np.float64)


def cube_adversaries(dimension: int) -> Iterator[tuple[str, Adversary]]:
    """Losses from the l1 ball, the cube's polar."""
    random, ball = np.random.default_rng(dimension), L1Ball(dimension)
    yield "random", lambda _: ball.minimize(random.normal(size=dimension))
    # This one punishes the strategy for not being a shifted copy of itself.
    yield (
        "adaptive",
        lambda x: ball.minimize(np.roll(x, 1) - x + 0.1 * random.normal(size=dimension)),
    )
    # This one leads gradient descent round in circles, where a quarter turn would gain.
    turn = rotation(dimension)
    yield "rotating", lambda x: ball.minimize(turn @ x + 0.1 * random.normal(size=dimension))


def upper_bound(study: Study, make: Maker) -> None:
    """For n = d + 1, regret is below 2 sqrt(n T) (sqrt(d) + sqrt(n)), or under 4 n sqrt(T)."""
    dimensions = [2, 4, 8, 16, 32]
    horizons = np.array([100, 300, 1000] if study.quick else [100, 300, 1000, 3000, 10_000])
    regrets: dict[str, list[list[float]]] = {}
    for size in dimensions:
        cube = LInfinityBall(size)
        for name, adversary in cube_adversaries(size):
            losses, plays = play(make(cube, losses=L1Ball(size)), adversary, horizons[-1])
            row = [end * sa.swap_regret(cube, losses[:end], plays[:end]) for end in horizons]
            regrets.setdefault(name, []).append(row)
    sizes = np.array(dimensions)
    bounds = np.outer(
        2 * np.sqrt(sizes + 1) * (np.sqrt(sizes) + np.sqrt(sizes + 1)), np.sqrt(horizons)
    )
    for name, rows in regrets.items():
        table, add = np.array(rows), study.targets.add
        for size, regret, bound in zip(dimensions, table[:, -1], bounds[:, -1], strict=True):
            add(f"{name} losses, d={size}, T={horizons[-1]}: regret", regret, at_most=bound)
        add(f"{name} losses: largest regret / bound at any T", (table / bounds).max(), at_most=1)
        add(f"{name} losses: exponent in d", exponent(dimensions, table[:, -1]), at_most=1.1)
        add(
            f"{name} losses: exponent in T",
            np.mean([exponent(horizons, row) for row in table]),
            at_most=0.7,
        )
        study.plot(f"Regret at T={horizons[-1]}", "d", name, dimensions, table[:, -1])
        study.plot("Regret at d=8", "T", name, horizons, table[2])
    study.plot(f"Regret at T={horizons[-1]}", "d", "bound", dimensions, bounds[:, -1])
    study.plot("Regret at d=8", "T", "bound", horizons, bounds[2])


def ggm(strategies: ConvexSet, losses: ConvexSet) -> Any:
    return sa.make_learner(strategies, method="ggm", losses=losses)


def gordon_greenwald_marks(study: Study, make: Maker) -> None:
    """The paper's proposition gives d sqrt(T) up to logarithms. This asks for d sqrt(T log T)."""
    rounds = 2000 if study.quick else 10_000
    for size in (2, 4):
        diamond, cube = L1Ball(size), LInfinityBall(size)
        for name, strategies, losses in (
            ("simplex", Simplex(size), cube),
            ("cube", cube, diamond),
            ("two balls", Product(diamond, cube), Product(cube, diamond)),
        ):
            random, dimension = np.random.default_rng(size), strategies.dimension
            turn = rotation(dimension)
            history = play(
                make(strategies, method="ggm", losses=losses),
                lambda x, losses=losses, turn=turn, random=random: losses.minimize(
                    turn @ x + 0.1 * random.normal(size=len(x))
                ),  # type: ignore[misc]
                rounds,
            )
            regret = rounds * sa.swap_regret(strategies, *history)
            bound = dimension * math.sqrt(rounds * math.log(rounds))
            study.targets.add(f"GGM on the {name}, d={dimension}: regret", regret, at_most=bound)


def movement(study: Study, kind: Any) -> None:
    """Forcing the learner to move is what lifts the bound from sqrt(d T) to d sqrt(T).

    Small dimensions cannot tell those apart, so this plays a cheap learner that follows the last
    loss, and measures the deviations p -> M x in closed form. They should gain 0.56 d sqrt(T).
    """
    size, rounds = (9, 1800) if study.quick else (16, 8000)
    adversary, ball, point = kind(size, rounds), L1Ball(size), np.eye(size)[0]
    moment = np.zeros((size, size))
    for _ in range(rounds):
        loss = adversary.loss(np.append(point, np.zeros(size)))
        moment += np.outer(loss[size:], point)
        point = ball.minimize(loss[:size]) if loss[:size].any() else point
    gain = np.abs(moment).sum() / (size * math.sqrt(rounds))
    study.targets.add(f"lower bound at d={size}: regret / (d sqrt T)", gain, at_least=0.4)


def lower_bound(study: Study, make: Maker) -> None:
    """The proof's constants give an expected d sqrt(T) / 170. This asks for d sqrt(T) / 4."""

    def forced(maker: Maker, size: int, multiple: int) -> tuple[int, float]:
        rounds, regrets = 16 * (size * (size + 1)) ** 2 * multiple, []
        for seed in range((3 if size == 2 else 1) * (1 if study.quick else 4)):
            adversary = LowerBoundAdversary(size, rounds, seed)
            learner = maker(adversary.strategy_set, losses=adversary.loss_set)
            losses, plays = map(np.array, play(learner, adversary.loss, rounds))
            # The learner's own loss on the cube has mean 0, and leaving it out removes much noise.
            regrets.append(adversary.regret() - np.vdot(losses[:, size:], plays[:, size:]))
        return rounds, float(np.mean(regrets))

    movement(study, LowerBoundAdversary)
    dimensions = [2, 3] if study.quick else [2, 3, 4, 5]
    for name, maker in (("ours", make), ("GGM", ggm)):
        by_size = [forced(maker, size, 1) for size in dimensions]
        scales = [
            size * math.sqrt(rounds) for size, (rounds, _) in zip(dimensions, by_size, strict=True)
        ]
        regrets = [regret for _, regret in by_size]
        for size, scale, regret in zip(dimensions, scales, regrets, strict=True):
            label = f"lower bound on {name}, d={size}: regret / (d sqrt T)"
            study.targets.add(label, regret / scale, at_least=0.25)
        label = f"lower bound on {name}: exponent in d sqrt T"
        study.targets.add(label, exponent(scales, regrets))
        longer = [forced(maker, 2, multiple) for multiple in ((9,) if study.quick else (4, 16))]
        horizons, by_time = zip(by_size[0], *longer, strict=True)
        label = f"lower bound on {name}: exponent in T at d=2"
        study.targets.add(label, exponent(horizons, by_time), at_least=0.25, at_most=0.75)
        study.plot("Regret forced by the adversary", "d sqrt(T)", name, scales, regrets)
    study.plot("Regret forced by the adversary", "d sqrt(T)", "d sqrt(T)", scales, scales)


def preconditioning(study: Study, make: Maker) -> None:
    size, rounds = 4, 1000 if study.quick else 5000
    cube, random = LInfinityBall(size), np.random.default_rng(0)
    turns = [np.linalg.qr(random.normal(size=(size, size)))[0] for _ in range(2)]
    noise = random.normal(size=(rounds, size)) + np.linspace(-1, 1, size)
    plain = [L1Ball(size).minimize(row) for row in noise]
    # A quick run leaves out what has no target, and is there only for the plot.
    conditions = [1.0, 1e4] if study.quick else [1.0, 1e2, 1e4]
    regrets = {each: list[float]() for each in ([True] if study.quick else [False, True])}
    for condition in conditions:
        change = turns[0] @ np.diag(np.geomspace(1, condition, size)) @ turns[1]
        inverse, image = np.linalg.inv(change), AffineImage(cube, change)
        losses = [loss @ inverse for loss in plain]
        for preconditioned in regrets:
            learner = make(
                image, losses=AffineImage(L1Ball(size), inverse.T), preconditioned=preconditioned
            )
            plays = []
            for loss in losses:
                plays.append(learner.next_strategy())
                learner.observe_loss(loss)
            regrets[preconditioned].append(
                rounds * sa.swap_regret(cube, plain, [inverse @ x for x in plays])
            )
    there = rounds * sa.swap_regret(image, losses, plays)
    add = study.targets.add
    add(
        "one play's regret in two coordinates: relative difference",
        abs(there / regrets[True][-1] - 1),
        at_most=1e-6,
    )
    add(
        "condition 1: preconditioned regret",
        regrets[True][0],
        at_most=4 * (size + 1) * math.sqrt(rounds),
    )
    add("condition 1e4: preconditioned regret", regrets[True][-1], at_most=1.5 * regrets[True][0])
    if not study.quick:
        add("condition 1e4: plain regret", regrets[False][-1])
    for preconditioned, row in regrets.items():
        name = "preconditioned" if preconditioned else "plain"
        study.plot(
            "Regret after a change of coordinates", "condition number", name, conditions, row
        )


def johns_position(study: Study, make: Maker) -> None:
    """In the learner's own coordinates, whatever the set claims of them."""
    random = np.random.default_rng(0)
    skew = np.diag([1.0, 30, 1000]) @ random.normal(size=(3, 3))
    for name, strategies in {
        "simplex": Simplex(4),
        "skewed cube": AffineImage(LInfinityBall(3), skew, [5, 0, 0]),
        "l1 x l-infinity": Product(L1Ball(2), LInfinityBall(2)),
        "random polytope": VertexPolytope(random.normal(size=(9, 3)) @ skew),
    }.items():
        embedding, position, vertices = (
            make(strategies).embedding,
            strategies.position,
            strategies.vertices(),
        )
        assert vertices is not None
        assert position.contacts is not None
        points, size = lifted(vertices) @ embedding.linear.T, len(position.matrix)
        # Carry the contact points over as the linear functions that they are.
        values = lifted(vertices) @ position.matrix.T @ position.contacts.T
        contacts = np.linalg.lstsq(points, values)[0].T
        add = study.targets.add
        add(
            f"{name}: error in John's decomposition",
            np.abs(contacts.T @ contacts - np.eye(points.shape[1])).max(),
            at_most=1e-6,
        )
        reach = np.abs(values).max(axis=0) / np.linalg.norm(position.contacts, axis=1)
        add(f"{name}: how far contact planes cut the set", reach.max() - 1, at_most=1e-6)
        losses = random.normal(size=(2000, points.shape[1]))
        losses /= np.abs(losses @ points.T).max(axis=1, keepdims=True)
        kappa = np.linalg.norm(losses, axis=1).max() * np.linalg.norm(points, axis=1).max()
        add(f"{name}: largest |kappa|", kappa, at_most=math.sqrt(size) * (1 + 1e-6))
        add(
            f"{name}: largest |phi|",
            largest_deviation(points, random),
            at_most=math.sqrt(size) * (1 + 1e-6),
        )


def largest_deviation(points: Floats, random: np.random.Generator) -> float:
    """Local search, by LP, for the largest Frobenius norm of a map that keeps the points' hull."""
    from scipy.optimize import linprog

    count, rank = points.shape
    equalities = np.block(
        [
            [np.kron(points, np.eye(rank)), -np.kron(np.eye(count), points.T)],
            [np.zeros((count, rank * rank)), np.kron(np.eye(count), np.ones(count))],
        ]
    )
    sums = np.append(np.zeros(count * rank), np.ones(count))
    bounds = [(None, None)] * rank**2 + [(0, None)] * count**2
    largest = 0.0
    for start in [np.eye(rank).ravel(), *random.normal(size=(3, rank * rank))]:
        for _ in range(3):
            costs = np.append(-start / np.abs(start).max(), np.zeros(count**2))
            start = np.asarray(linprog(costs, A_eq=equalities, b_eq=sums, bounds=bounds).x)[
                : rank**2
            ]
        largest = max(largest, float(np.linalg.norm(start)))
    return largest


def polynomial_deviations(study: Study, make: Maker) -> None:
    """Two losses cycle through their signs in long phases, and a small third is their product.

    A learner follows the first two. No linear map can then tell the third, but a quadratic can.
    """
    cube, ball = LInfinityBall(3), L1Ball(3)
    horizons = [400, 1600, 6400] if study.quick else [400, 1600, 6400, 25_600]
    phases = np.array([[1, 1, 0.1], [1, -1, -0.1], [-1, -1, 0.1], [-1, 1, -0.1]]) / 2.1
    losses = [phases[index // 100 % 4] for index in range(horizons[-1])]
    learners = {"degree 2": make(cube, losses=ball, degree=2)}
    if not study.quick:  # It has no target, and is there for contrast.
        learners["linear"] = make(cube, losses=ball)
    plays: dict[str, list[Any]] = {name: [] for name in learners}
    for loss in losses:
        for name, learner in learners.items():
            plays[name].append(learner.next_mixture())
            learner.observe_loss(loss)
    regrets = {
        name: [sa.swap_regret(cube, losses[:end], rows[:end], degree=2) for end in horizons]
        for name, rows in plays.items()
    }
    for name, row in regrets.items():
        study.plot("Average degree-2 regret", "T", name, horizons, row)
    add, ours = study.targets.add, regrets["degree 2"]
    if not study.quick:
        add("degree-2 regret of the linear learner", regrets["linear"][-1])
    add(
        "degree-2 regret of the polynomial learner",
        ours[-1],
        at_most=float(learners["degree 2"].certificate()),
    )
    add(
        "degree-2 regret of the polynomial learner: exponent in T",
        exponent(horizons, ours),
        at_most=-0.3,
    )


def approximate_equilibria(study: Study, make: Maker) -> None:
    """The corrected bound on the distance is sqrt(4 B^2 / T + epsilon), with B^2 = d + 1."""
    size, rounds = 4, 2000 if study.quick else 20_000
    cube = LInfinityBall(size)
    factor, add = math.sqrt(size) + math.sqrt(size + 1), study.targets.add
    tolerances, distances = [0.01, 0.1, 1.0], []
    for epsilon in tolerances:
        bound, label = math.sqrt(4 * (size + 1) / rounds + epsilon), f"inner tolerance {epsilon:g}:"
        least, understated = 0.0, 0.0
        # A steady loss catches a learner that stands still.
        for adversary in (dict(cube_adversaries(size))["adaptive"], lambda _: np.eye(size)[0]):
            learner = make(cube, losses=L1Ball(size), inner_tolerance=epsilon)
            implied = sa.swap_regret(cube, *play(learner, adversary, rounds)) / factor
            least = max(least, implied)
            understated = max(understated, implied - learner.certificate().profile_swap_distance)
        distances.append(least)
        add(f"{label} the distance that its regret implies", least, at_most=bound)
        add(f"{label} by how much its certificate is below that", understated, at_most=1e-9)
    bounds = np.sqrt(4 * (size + 1) / rounds + np.array(tolerances))
    study.plot(
        "Distance with a sloppy solver", "epsilon", "implied by regret", tolerances, distances
    )
    study.plot("Distance with a sloppy solver", "epsilon", "bound", tolerances, bounds)


CLAIMS = [
    upper_bound,
    lower_bound,
    gordon_greenwald_marks,
    preconditioning,
    johns_position,
    polynomial_deviations,
    approximate_equilibria,
]
