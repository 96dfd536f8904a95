"""The quasi-convex program of the parametric methods, with an exchange of samples:

    minimise g  subject to  |G a - b| <= g Re a  at the samples,  and a sum of squares that keeps Re a positive.

a is scalar and b has the shape of G; |.| is the Frobenius norm. At a trial level g the cone program minimises t with
|G a - b| <= g Re a + t w, where w is the last Re a; Newton's method on t(g) = 0, in a bracket, gives the next level.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from loworder.analysis.grids import around, thinned, within
from loworder.analysis.peaks import highest_maxima, refine_peaks
from loworder.arrays import Array
from loworder.errors import InputError
from loworder.linalg.stacks import frobenius
from loworder.methods.parametric.squares import Squares
from loworder.methods.parametric.training import Training
from loworder.optim.conic import Affine, Cone, Unknowns, block, minimise, second_order, zero

EXACT = 2e-7  # a level, relative to the gain, that the solver cannot tell from zero
MOST_UNKNOWNS = 3000


class Ansatz(Protocol):
    """a and b as linear functions of real coefficients x and y, in the working frame."""

    @property
    def squares(self) -> Squares: ...

    def rows(self, unit: Array, omega: Array) -> tuple[Array, Array]:
        """a = rows[0] x and b = rows[1] y, at one parameter value."""

    def positive(self, unit: Array, omega: Array) -> Array:
        """The rows of the function that is to be a sum of squares: Re a, times something positive."""

    def margin(self, nodes: Array) -> Array:
        """What is taken off that function first, at the nodes for which these are the rows."""

    def mended(self, found: "Iterate") -> "Iterate":
        """The iterate, with what the solver's residual has taken from the positivity made good."""

    def poles(self, x: Array, unit: Array) -> Array:
        """The stable zeros of a."""


class Iterate(NamedTuple):
    x: Array
    y: Array  # (coefficients, outputs, inputs)
    grams: tuple[Array, ...]
    level: float = np.inf


def check_size(unknowns: int) -> None:
    if unknowns > MOST_UNKNOWNS:
        raise InputError(
            f"The cone program would have {unknowns} unknowns, and the limit is {MOST_UNKNOWNS}. "
            "Lower the order or the degree, choose fewer channels, or use the method 'auto'."
        )


def node_rows(ansatz: Ansatz) -> Array:
    """From x to the values that `ansatz.squares` takes."""
    return np.vstack([ansatz.positive(unit, ansatz.squares.omega) for unit in ansatz.squares.units])


@dataclass(eq=False)
class MemberExchange:
    """The frequencies in use at each member: an even spread, and the recent peaks."""

    training: Training
    spread: list[Array]
    recent: list[Array]
    settled: bool = False  # whether the last search closed its bracket

    @classmethod
    def of(cls, training: Training, unknowns: int) -> "MemberExchange":
        """With about three samples for each of the unknowns of one channel, staggered between the members."""
        each, spread = max(6, 3 * unknowns // len(training.members)), []
        for k, member in enumerate(training.members):
            grid = training.sampler(member).grid
            rows = thinned(grid.omega, grid.G, 3 * each)
            spread.append(grid.omega[np.union1d(rows[k % 3 :: 3], rows[[0, -1]]) if len(rows) > each + 2 else rows])
        return cls(training, spread, [np.zeros(0)] * len(spread))

    def extend(self, training: Training) -> None:
        """Take in the members that were added."""
        for member in training.members[len(self.spread) :]:
            grid = training.sampler(member).grid
            self.spread.append(grid.omega[thinned(grid.omega, grid.G, 2 * len(self.spread[0]))])
            self.recent.append(np.zeros(0))
        self.training = training

    def _terms(self, ansatz: Ansatz, k: int, omega: Array | None) -> tuple[Array, Array, Array]:
        member, frame = self.training.members[k], self.training.frame
        samples = self.training.sampler(member).grid if omega is None else self.training.sampler(member).at(omega)
        return samples.G / frame.gain, *ansatz.rows(member.unit, frame.frequencies(samples.omega))

    def _ratios(self, ansatz: Ansatz, found: Iterate, k: int, omega: Array | None) -> Array:
        G, a_rows, b_rows = self._terms(ansatz, k, omega)
        a = a_rows @ found.x
        residual = frobenius(G * a[:, None, None] - np.tensordot(b_rows, found.y, 1))
        return residual / np.maximum(a.real, 1e-30)

    def peak(self, ansatz: Ansatz, found: Iterate) -> float:
        """The level that the iterate reaches on all members; the peaks join the samples."""
        curves = []
        for k, member in enumerate(self.training.members):
            sampler = self.training.sampler(member)
            near = self.training.frame.user_frequencies(around(ansatz.poles(found.x, member.unit), (0.5, 1.2)))
            near = np.setdiff1d(within(near, sampler.band), sampler.grid.omega)[: 0 if sampler.fixed else None]
            order = np.argsort(omega := np.concatenate([sampler.grid.omega, near]), kind="stable")
            parts = [self._ratios(ansatz, found, k, part) for part in (None, near)[: 1 + bool(len(near))]]
            curves.append((omega[order], np.concatenate(parts)[order]))
        top = level = max(float(ratios.max()) for _, ratios in curves)
        for k, (omega, ratios) in enumerate(curves):
            if ratios.max() > 0.97 * top > EXACT and not self.training.sampler(self.training.members[k]).fixed:

                def gain(points: Array, k: int = k) -> Array:
                    return self._ratios(ansatz, found, k, points)

                omega, ratios = refine_peaks(gain, omega, ratios, share=0.5, rtol=2e-3, most=8)
            else:
                rows = highest_maxima(ratios, 8)
                omega, ratios = omega[rows], ratios[rows]
            level, fresh = max(level, float(ratios[0])), omega[ratios >= max(0.7 * ratios[0], 0.2 * top)]
            self.recent[k] = np.concatenate([fresh, self.recent[k][~np.isin(self.recent[k], fresh)]])[:24]
        return level

    def falling(self, ansatz: Ansatz, trial: float, last: Array | None, rounds: int, rtol: float) -> Iterator[Iterate]:
        """Iterates of ever lower level, from a first trial level and an earlier x."""
        floor, ceiling, nodes, self.settled = 0.0, np.inf, node_rows(ansatz), False
        for _ in range(rounds):
            found, estimate = self._solve(ansatz, nodes, trial, last)
            if found is not None:
                found = ansatz.mended(found)
                found, last = found._replace(level=self.peak(ansatz, found)), found.x
                if found.level < ceiling:
                    ceiling = found.level
                    yield found
            floor = trial if estimate > trial else floor
            if ceiling <= max(EXACT, (1 + 1.01 * rtol) * floor):
                self.settled = True
                return
            trial = min(max(estimate, 0) * (1 + rtol / 3), ceiling / (1 + rtol))
            if not floor <= trial < np.inf:
                trial = min((floor + ceiling) / 2, 4 * floor + 1e-3)

    def _solve(self, ansatz: Ansatz, nodes: Array, level: float, last: Array | None) -> tuple[Iterate | None, float]:
        """The solution at one level, and Newton's estimate of the least level."""
        parts = [
            self._terms(ansatz, k, np.union1d(*pair))
            for k, pair in enumerate(zip(self.spread, self.recent, strict=True))
        ]
        G, a_rows, b_rows = (np.concatenate(column) for column in zip(*parts, strict=True))
        w = np.ones(len(G)) if last is None else np.abs((a_rows @ last).real)
        w = np.maximum(w / w.mean(), 1e-3)[:, None]
        unknowns = Unknowns()
        t, x, y = unknowns.new(), unknowns.new(a_rows.shape[1]), unknowns.new(b_rows.shape[1], G[0].size)
        a = (a_rows / w) @ x
        within_level = at_most(a[:, None] * G.reshape(len(G), -1) - (b_rows / w) @ y, a.real * level + t)
        positive, grams = ansatz.squares.cones(unknowns, nodes @ x - ansatz.margin(nodes))
        found = minimise(t, [within_level, zero(a.real.sum() / len(G) - 1), *positive])
        if not found.usable:
            return None, np.inf
        slope = max(float(found.duals[0][:, 0] @ found[a].real), 1e-6)
        iterate = Iterate(found[x], found[y].reshape(-1, *G.shape[1:]), tuple(found[gram] for gram in grams))
        return iterate, level + float(found[t]) / slope


def at_most(residual: Affine, limit: Affine) -> Cone:
    """The Euclidean norm of each complex row is at most its limit."""
    rows = residual[:, None, :]
    return second_order(block([[limit[..., None, None], rows.real, rows.imag]])[:, 0, :])
