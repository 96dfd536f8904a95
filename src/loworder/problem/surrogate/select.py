"""The first surrogate in the sequence that is accurate enough for a purpose."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from loworder.analysis.bounds.adi import peak_floors
from loworder.analysis.response import evaluate
from loworder.arrays import Array
from loworder.errors import SolverError
from loworder.linalg.stacks import frobenius
from loworder.problem.objective import PLAIN
from loworder.problem.surrogate.emphasis import Emphasis
from loworder.problem.surrogate.growth import Growth
from loworder.problem.surrogate.round import Round
from loworder.systems.algebra import DENSE_LIMIT, add, subtract
from loworder.systems.base import description, memoised
from loworder.systems.second_order import as_first_order
from loworder.systems.statespace import StateSpace
from loworder.transforms.balance import balance
from loworder.transforms.frame import to_discrete
from loworder.transforms.large import core_of, is_large
from loworder.transforms.split import split

CHEAP = (
    320  # columns of the ADI factors; up to here a surrogate is grown to the fine accuracy, beyond it to the coarse one
)
MOST_STATES = 1500
MOST_ROUNDS = 40
LATE = 1100  # columns of the ADI factors, from which a surrogate that is far from converged is given up
HOPELESS = 1e-2  # the relative error of a refined solve
FLOOR = 1e-10  # of the model's size: rounding allows no better surrogate

Wanted = Callable[[Round], tuple[float, float]]  # the fine and the coarse accuracy


@dataclass(frozen=True, eq=False)
class Surrogate:
    """A dense model with the unstable and polynomial parts of `model`, and a stable part within about `error`."""

    model: StateSpace
    growth: Growth
    round: Round
    error: float

    @cached_property
    def stable(self) -> StateSpace:
        """The stable proper part, in the model's time domain."""
        core, stable = self.growth.core, replace(self.round.stable, D=self.growth.core.D)
        if not self.model.dt:
            return stable
        D = core.at_infinity - (0 if self._unstable is None else self._unstable.D)
        return replace(to_discrete(stable, self.model.dt), D=D)

    @cached_property
    def _unstable(self) -> StateSpace | None:
        core, kept = self.growth.core, self.round.kept
        if not len(kept.T):
            return None
        part = StateSpace(kept.T, kept.W.T @ core.B, core.C @ kept.V)
        return to_discrete(part, self.model.dt) if self.model.dt else part

    def joined(self, stable: StateSpace) -> StateSpace:
        """`stable` with the parts that are kept."""
        for part in (self._unstable, self.growth.core.polynomial):
            stable = stable if part is None else add(stable, part)
        return replace(stable, **description(self.model))

    @cached_property
    def system(self) -> StateSpace:
        return self.joined(self.stable)

    @property
    def note(self) -> str:
        return (
            f"The {self.model.order} states were first projected to a surrogate of {self.system.order}, with "
            f"{len(self.round.adi.shifts)} shifts; its own relative error is about "
            f"{self.error / (self.round.size or 1):.0e}."
        )

    @cached_property
    def static_gain(self) -> Array:
        """That of the model's own stable part. Beside a pole at 0, the surrogate is corrected from a sample nearby."""
        near = self.growth.off_the_poles(np.zeros(1), self.round)
        missed = np.nan_to_num((self.growth.sample(near) - self.round.at(near))[0].real, posinf=0)
        return np.asarray(self.round.at(np.zeros(1))[0].real + missed + self.growth.core.D)

    @cached_property
    def with_static_gain(self) -> StateSpace:
        """`system`, after the least change of C that gives it the model's static gain."""
        stable = self.stable
        X = np.linalg.solve(np.eye(stable.order) * bool(stable.dt) - stable.A, stable.B)
        missed = self.static_gain - stable.C @ X - stable.D
        return self.joined(replace(stable, C=stable.C + missed @ np.linalg.pinv(X, rcond=1e-10)))

    def facing(self, model: StateSpace) -> StateSpace:
        """`system`, with the rigid-body part of `model` in place of its own if they differ only by rounding.

        In a fine mesh the rounding of K moves the rigid poles by much more than a dense comparison allows for.
        """
        mine, blur = self._unstable, self.round.kept.blur
        if mine is None or not blur or model.dt or (theirs := split(model).unstable) is None:
            return self.system
        reach = 0.3 * (slowest := np.abs(self.round.poles).min(initial=self.growth.core.radius))
        points = reach * np.exp(0.4j) * np.array([1.0, 7.0])
        wanted = evaluate(mine, points)
        if not (frobenius(evaluate(theirs, points) - wanted) <= min(10 * blur / reach, 0.5) * frobenius(wanted)).all():
            return self.system
        # Above the slowest stable pole their difference still counts; it may cancel one between the stable parts.
        rest = subtract(mine, theirs)
        rest = replace(rest, A=rest.A - slowest * np.eye(rest.order))
        return replace(split(self.system), unstable=theirs).join(add(self.stable, rest))

    def lift(self, V: Array, W: Array) -> tuple[Array, Array]:
        """Projection bases of `system` in the model's coordinates."""
        kept, k = self.round.kept, self.stable.order
        (V1, V2), (W1, W2) = (np.split(basis[: k + len(kept.T)], [k]) for basis in (V, W))
        if self.model.dt:  # the states of `to_discrete` are these multiples of the continuous ones
            pairs = ((self.round.stable.A, V1), (kept.T, V2))
            V1, V2 = (np.sqrt(2) * np.linalg.solve(np.eye(len(A)) - A, basis) for A, basis in pairs)
            W1, W2 = np.sqrt(2) * W1, np.sqrt(2) * W2
        V, W = self.round.lift(V1, W1)
        return V + kept.V @ V2, W + kept.W @ W2


def for_order(order: int, fine: float = 1e-3) -> Wanted:
    """Well below the least error of a model with this many states, kept ones included."""

    def wanted(latest: Round) -> tuple[float, float]:
        free = max(order - len(latest.kept.T), 0)
        level = float(latest.reachable[free]) if free < len(latest.reachable) else 0.0
        return fine * level, 0.02 * level

    return wanted


def of_size(fine: float, coarse: float) -> Wanted:
    """These shares of the model's own size."""
    return lambda latest: (fine * latest.size, coarse * latest.size)


ROUGH = of_size(1e-4, 1e-2)
PRECISE = of_size(1e-8, 2e-3)


@memoised
def _growths(model: StateSpace) -> dict[Emphasis, Growth]:
    return {}


def _growth(model: StateSpace, emphasis: Emphasis) -> Growth:
    """The model keeps its last two sequences; each holds bases as long as the model."""
    known = _growths(model)
    known[emphasis] = known.pop(emphasis) if emphasis in known else Growth(core_of(model), emphasis)
    for old in list(known)[:-2]:
        del known[old]
    return known[emphasis]


def surrogate(
    model: StateSpace, emphasis: Emphasis, wanted: Wanted, report: Callable[[str], None] | None = None
) -> Surrogate | None:
    """The first surrogate whose error is as small as `wanted`, or None if the dense path is the cheaper way."""
    growth, estimates = _growth(model, emphasis), list[float]()
    limit = min(MOST_STATES, model.order // 3) if model.order <= DENSE_LIMIT else MOST_STATES
    for latest in growth:
        order = latest.projected.order
        estimates = [*estimates, latest.estimate] if latest.previous else [latest.estimate]
        if report:
            report(f"Growing the surrogate: {order} states")
        fine, coarse = wanted(latest)
        allowed = max(fine if min(latest.adi.E.shape) <= CHEAP else coarse, FLOOR * latest.size)
        allowed *= 5 if order > 2 * CHEAP and allowed == coarse else 1  # each further round now takes long
        if len(estimates) > 3 and min(estimates[-2:]) > 0.5 * min(estimates[:-2]):  # rounding has stopped the progress
            allowed = max(allowed, min(coarse, 10 * latest.estimate), min(1e-6 * latest.size, 10 * latest.estimate))
        settled = latest.estimate <= allowed and not growth.next_lower(latest)
        if settled and (sampled := growth.sampled_error(latest)) <= allowed:
            return _surrogate_of(model, growth, latest, max(sampled, latest.estimate))
        if order > limit or min(latest.adi.E.shape) > 2 * limit or len(estimates) >= MOST_ROUNDS:
            break
        if _endless(latest):
            break
    if model.order <= DENSE_LIMIT:
        return None
    raise SolverError(_refusal(latest))


def _endless(latest: Round) -> bool:
    """Whether a large projection still finds strong modes as fast as it grows, and so will not converge in time."""
    if latest.previous is None or min(latest.adi.E.shape) < LATE or latest.estimate < 0.1 * latest.size:
        return False
    return bool(np.sum(latest.reachable**2) > 1.1 * np.sum(latest.previous.reachable**2))


def _refusal(latest: Round) -> str:
    """The cause and the remedy, and what the projection has shown so far."""
    if latest.adi.noise > HOPELESS:
        return (
            "The model is too ill-conditioned for double precision: its sparse solves have no correct digits, even "
            "after refinement. Use a coarser mesh, or lower the largest stiffnesses."
        )
    text = (
        f"A surrogate of {latest.projected.order} states still differs from the model by "
        f"{latest.estimate / (latest.size or np.nan):.1g} of its size: the model has too many resonances, or too many "
        "channels. Give a band, or a narrower one, ask for a lower order, or choose fewer channels."
    )
    if not latest.emphasis.plain:
        return text
    floors = peak_floors(latest.adi)
    level = float(f"{floors[0] / 10:.1g}")
    return (
        f"{text} The Hankel norm of its stable part is at least {floors[0]:.3g}, and an H-infinity error below "
        f"{level:g} takes at least {(floors >= level).sum()} states."
    )


def _surrogate_of(model: StateSpace, growth: Growth, latest: Round, error: float) -> Surrogate:
    """One object for each round, so that the dense work on it is shared."""
    return vars(latest).setdefault("_surrogate", Surrogate(model, growth, latest, error))


def precise(model: Any) -> Surrogate | None:
    """The surrogate that stands for a large model in its own right; None for a model that takes the dense path."""
    return surrogate(model, Emphasis(PLAIN, dt=model.dt), PRECISE) if is_large(model) else None


def stand_in(model: Any) -> Any:
    """A model for dense work: a precise surrogate of a large one, the first-order form of a structure, or itself."""
    model = as_first_order(model)
    return model if (found := precise(model)) is None else found.system


def hankel_values(model: StateSpace) -> Array:
    """The Hankel singular values of the stable proper part; of a large model, those above its surrogate's error."""
    if (found := precise(model)) is None:
        return balance(split(model).stable).values.copy()
    values = balance(found.stable).values
    return values[values > 10 * found.error]
