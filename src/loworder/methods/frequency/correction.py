"""The search for the least level of a relaxation, in a basis that follows the iterates.

Differential correction (Barrodale, Powell and Roberts, SIAM J. Numer. Anal. 9(3), 1972) solves each program just
below the level of the best iterate; bisection (Sootla 2012, Algorithm 3) solves it in the middle of a bracket.
After each step of QCO the basis takes the stable zeros of Re a as its poles, so that the iterate has Re a = 1.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from loworder.analysis.grids import TOP, WHOLE_AXIS, pole_grid, within
from loworder.analysis.peaks import local_maxima
from loworder.analysis.response import response
from loworder.arrays import Array
from loworder.linalg.stacks import gains
from loworder.methods.frequency.basis import Basis
from loworder.methods.frequency.exchange import EXACT, Exchange
from loworder.methods.frequency.positivity import TwoSided
from loworder.methods.frequency.relaxation import Fraction, Limits, Solved, solve_level
from loworder.problem.problem import Problem
from loworder.problem.run import Run
from loworder.problem.sampler import Samples, weight_size
from loworder.systems.statespace import StateSpace

FLAT = 1e-7  # a smaller d is no proof that the level is out of reach
TETHER = 0.1  # the weight of the samples `outside`


@dataclass(eq=False)
class Search:
    """One search on a normalised problem. `level` is reached on all known samples, by `best` or else by the start.

    `bound` is proved for the problem, whatever the solver did. `outside` holds made-up samples beyond the band.
    """

    problem: Problem
    basis: Basis
    start: StateSpace
    real: bool = True
    outside: tuple[Array, Array] | None = None
    level: float = np.inf
    bound: float = 0.0
    best: Fraction | None = None
    converged: bool = False
    failures: int = 0  # iterates whose Re a was not positive between the cuts
    history: list[float] = field(default_factory=list)
    cuts: Array = field(default_factory=lambda: np.zeros(0))

    def __post_init__(self) -> None:
        self.exchange = Exchange(self.problem.sampler)
        self.exchange.spread(self.start, 60 + 4 * self.basis.order)
        self.level = self.exchange.measure(self.start)
        self.history.append(self.level)

    def correct(self, run: Run, rtol: float, steps: int) -> None:
        """Differential correction, until the level is within `rtol` of the least."""
        escapes = 0
        for _ in range(steps):
            run.report("Solving the relaxation")
            solved = self._step((1 - rtol) * self.level)
            if solved is None or self.exact or self.bound >= (1 - 1.5 * rtol) * self.level:
                self.converged = solved is not None or self.exact
                return
            if solved.excess >= 0:
                # With d at rounding level a better a may exist that is too small, in this basis, to show.
                escapes += 1
                if solved.excess > FLAT or not self.real or escapes > steps // 3:
                    self.converged = True
                    return
                self._lean(solved.fraction.a, 1e-3)

    def bisect(self, run: Run, rtol: float, steps: int) -> None:
        """Bisection. The lower end rests on the solver's word, so it is no bound."""
        low = 0.0
        for _ in range(3 * steps):
            run.report("Solving the relaxation")
            solved = self._step(middle := (low + self.level) / 2)
            if solved is None or solved.excess >= 0:
                low = middle
            low = max(low if low < self.level else 0.0, self.bound)
            if self.exact or low >= (1 - rtol) * self.level:
                self.converged = True
                return

    def loosen(self) -> None:
        """Go on with a complex a. The real one is feasible for it, so its basis and nearly its level are the start."""
        if not self.real:
            return
        self.real, self.level, self.converged = False, self.level * (1 if self.exact else 1.02), False
        self.exchange.spread(self.start, 150 + 10 * self.basis.order)

    def tethered(self) -> "Search | None":
        """A new search that also follows the start beyond the band; None if the samples cover the axis.

        On a band alone b / a can fit well without being nearly causal, and then its stable poles are of no use.
        """
        omega, known = within(pole_grid(Basis.of_model(self.start).poles, 10), WHOLE_AXIS), self.exchange.pool.omega
        omega = omega[(omega < known[0]) | (np.minimum(omega, TOP) > known[-1])]
        if not len(omega):
            return None
        basis = self.basis if self.start.inputs > 1 else Basis.of_model(self.start)
        return Search(self.problem, basis, self.start, self.start.inputs == 1, (omega, response(self.start, omega)))

    def denominator(self) -> Basis:
        """The basis of the stable zeros of the best a: with it, the spectral factor of a."""
        return Basis.of_model(self.start) if self.best is None else self.best.a.stable_basis()

    @property
    def exact(self) -> bool:
        """Whether the level is down to rounding."""
        return self.level <= 100 * EXACT * self.exchange.size

    def _step(self, level: float) -> Solved | None:
        """Solve at this level, learn the samples and cuts that the solution violates, and move towards it."""
        exchange = self.exchange
        exchange.resolve(self.basis.poles)
        level = max(level, 100 * EXACT * exchange.size) or 1.0
        solved = solve_level(self.basis, self._posed(exchange.samples()), level, self._limits(), self.real)
        if solved is None:
            return None
        if self.outside is None and self.basis.order == self.problem.order:
            self.bound = max(self.bound, solved.bound - self._noise)
        if solved.excess < 0:
            self._consider(solved.fraction)
        self.history.append(self.level)
        return solved

    def _consider(self, fraction: Fraction) -> None:
        exchange, a = self.exchange, fraction.a
        places, values = a.minima()
        self.cuts = np.concatenate([self.cuts, places[values <= 0]])
        previous = self.basis
        if values.min() <= 0:
            self.failures += 1
            self._lean(a, 0.1)
            return
        if self.real or len(a.coefficients) > 1:  # a complex a can have a nearly singular real part at its best
            self._lean(a, 0 if self.real else 0.1)
        zeros = a.zeros()
        exchange.resolve(-np.abs(zeros.real) + 1j * zeros.imag)
        levels = fraction.levels(exchange.pool)
        reached = levels[exchange.wanted > -np.inf].max()
        exchange.note(levels, 0.9 * min(reached, self.level), 4 * self.basis.order + 10)
        if self.outside is not None:
            levels = np.append(levels, fraction.levels(self._posed(exchange.samples())))
        if self._passive(fraction) and levels.max() < self.level and 2 * (zeros.real < 0).sum() == len(zeros):
            self.level, self.best = float(levels.max()), fraction
        elif levels.max() > 3 * self.level or not self.real:
            self.basis = previous

    def _passive(self, fraction: Fraction) -> bool:
        """Whether the relaxed passivity holds closely enough. Where it does not, cuts are added."""
        if not (kind := self.problem.constraints.passive):
            return True
        omega = within(pole_grid(self.basis.poles, 30, (0.25, 0.5, 0.75, 1, 1.5, 2, 3)), WHOLE_AXIS)
        excess, allowed = fraction.excess(omega, kind), 1e-2 * self.level / weight_size(self.exchange.pool)
        peaks = local_maxima(excess)
        self.cuts = np.concatenate([self.cuts, omega[peaks[excess[peaks] > allowed / 10]]])
        return bool(excess.max() <= allowed)

    def _lean(self, a: TwoSided, floor: float) -> None:
        """Take the stable zeros of Re a as poles, after mixing in so much of 1 that it stays above `floor`."""
        mean = np.trace(a.hermitian().coefficients) / len(a.coefficients)
        if floor:
            share = (1 - floor) / (1 - min(a.minima()[1].min(), 0))
            mean = share * mean + (1 - share) * np.eye(1, len(mean))[0]
        zeros = TwoSided(self.basis, mean[None, None]).zeros()
        if (zeros.real < 0).sum() == self.basis.order:
            self.basis = Basis.of_poles(zeros[zeros.real < 0])

    def _limits(self) -> Limits:
        kind, poles = self.problem.constraints.passive, self.basis.poles
        omega = within(np.concatenate([pole_grid(poles, 6, (0.5, 1, 2)), self.cuts]), WHOLE_AXIS)
        everywhere = not self.real or (self.failures >= 3 and self.basis.order <= 30)
        if not kind:
            low, high = self.exchange.pool.omega[[0, -1]]
            omega = omega[:0] if everywhere else np.concatenate([omega[(omega < low) | (omega > high)], self.cuts])
        return Limits(omega, kind, everywhere)

    def _posed(self, samples: Samples) -> Samples:
        """With the pins on the axis, which are samples without error and so may have any weight."""
        pins = [pin for pin in self.problem.pins if pin.point in WHOLE_AXIS]
        if pins:
            omega, G = np.array([pin.point for pin in pins]), np.array([pin.value for pin in pins])
            samples = _joined(samples, omega, G, 1e3, np.argmax)
        return samples if self.outside is None else _joined(samples, *self.outside, TETHER, np.argmin)

    @property
    def _noise(self) -> float:
        """What the rounding of the samples could add to a bound."""
        pool = self.exchange.pool
        if self.problem.sampler.fixed:
            return EXACT * self.exchange.size
        return EXACT * weight_size(pool) * float(gains(pool.G).max())


def _joined(samples: Samples, omega: Array, G: Array, factor: float, pick: Callable[[Array], Any]) -> Samples:
    """With further samples, whose weight is `factor` times the one that `pick` chooses by its gain."""
    count, p, m = samples.G.shape
    left, right = (
        np.broadcast_to(np.eye(size), (count, size, size)) if weight is None else weight
        for weight, size in ((samples.left, p), (samples.right, m))
    )
    rows = np.full(len(omega), pick(gains(left) * gains(right)))
    pairs = zip((samples.omega, samples.G, left, right), (omega, G, factor * left[rows], right[rows]), strict=True)
    return Samples._make(map(np.concatenate, pairs))
