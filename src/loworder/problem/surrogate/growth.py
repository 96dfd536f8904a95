"""Ever better projections of a large model, one for each round of ADI shifts.

The sequence depends only on the model and the emphasis. So a request gets the same surrogate whatever was asked
before, and on any number of workers.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from loworder.analysis.peaks import local_maxima
from loworder.arrays import Array
from loworder.errors import SolverError
from loworder.linalg.adi import Adi, Shift
from loworder.linalg.pencil import enough_memory, transfer_of
from loworder.linalg.shifts import APART, damping, first_shifts, shifts_at_poles, shifts_in_gaps
from loworder.linalg.sparse_unstable import SCATTER, Deflated
from loworder.problem.surrogate.emphasis import Emphasis
from loworder.systems.statespace import StateSpace
from loworder.transforms.large import Core
from loworder.transforms.schur_form import pole_sides, schur_system
from loworder.transforms.split import Parts, split
from loworder.workers import map_tasks

RANK = 1e-12  # of the largest singular value; weaker states are rounding error
ROUND = 4  # the least number of shifts that run side by side
PROBES = 3
MOST_UNSTABLE = 60


@dataclass(frozen=True, eq=False)
class Round:
    """The two-sided projection on the ADI factors, balanced by them. It interpolates the model at the shifts."""

    adi: Adi
    kept: Deflated
    emphasis: Emphasis
    previous: "Round | None"

    @cached_property
    def _projection(self) -> tuple[StateSpace, Array, Array, Array]:
        U, values, Vt = np.linalg.svd(self.adi.E, full_matrices=False)
        k = int((values > RANK * values[0]).sum())
        V, W = Vt[:k].T / np.sqrt(values[:k]), U[:, :k] / np.sqrt(values[:k])
        B, C = W.T @ self.adi.B, self.adi.C @ V
        return StateSpace(W.T @ self.adi.A @ V, B, C, np.zeros((len(C), B.shape[1]))), values, V, W

    @property
    def projected(self) -> StateSpace:
        return self._projection[0]

    @cached_property
    def parts(self) -> Parts:
        """Unstable poles of `projected` are spurious, or not yet confirmed; the surrogate is the stable part."""
        return split(self.projected)

    def lift(self, V: Array, W: Array) -> tuple[Array, Array]:
        """Projection bases of the stable part, in the model's coordinates."""
        V, W = (basis[:, : V.shape[1]] for basis in self.parts.lift(V, W))
        return self.adi.combined(self._projection[2] @ V, self._projection[3] @ W)

    def at(self, omega: Array) -> Array:
        return schur_system(self.parts.stable).at(1j * omega)

    @property
    def poles(self) -> Array:
        return schur_system(self.projected).poles

    @cached_property
    def omega(self) -> Array:
        return self.emphasis.grid(self.poles)

    @cached_property
    def reachable(self) -> Array:
        """For each order, roughly the least error that a model can have."""
        if self.emphasis.plain:
            return self._projection[1]
        return self.emphasis.reachable(schur_system(self.parts.stable), self.omega)

    @cached_property
    def size(self) -> float:
        return float(self.emphasis.gains(self.omega, self.at(self.omega)).max())

    @cached_property
    def change(self) -> Array:
        """The weighted difference from the round before, on `omega`."""
        before = 0.0 if self.previous is None else self.previous.at(self.omega)
        return self.emphasis.gains(self.omega, self.at(self.omega) - before)

    @cached_property
    def unresolved(self) -> Array:
        """For each pole, the weighted peak of its mode times what the shifts have left of it."""
        distance = np.abs(1j * self.omega[:, None] - self.poles.real - 1j * np.abs(self.poles.imag))
        reach = (self.emphasis.weight(self.omega)[:, None] / np.maximum(distance, 1e-300)).max(axis=0)
        peaks = np.nan_to_num(schur_system(self.projected).modes.strengths * reach, nan=self.size, posinf=self.size)
        stable = pole_sides(self.projected) < 0
        # The modes of a nearly defective pole are huge and cancel, so no stable one counts for more than the whole.
        return np.where(stable, np.minimum(peaks, 10 * self.size) * damping(self.adi.shifts, self.poles) ** 2, peaks)

    @cached_property
    def estimate(self) -> float:
        """A guess at the weighted error that takes no further factorisation."""
        if self.previous is None:
            return np.inf
        unstable = self.unresolved[pole_sides(self.projected) >= 0].max(initial=0)
        return float(max(min(self.change.max(), self.unresolved.sum()), unstable))

    @cached_property
    def probes(self) -> Array:
        """The frequencies at which the error is most likely largest: where the last round changed most."""
        k = local_maxima(self.change)
        return self.omega[k[np.argsort(-self.change[k], kind="stable")[:PROBES]]]


class Growth:
    """The rounds so far, and the samples of the stable strictly proper part of the model."""

    def __init__(self, core: Core, emphasis: Emphasis) -> None:
        self.core, self.emphasis = core, emphasis
        self.repeats = 3 if len(core.C) + core.B.shape[1] <= 4 else 2  # solves are cheap beside a factorisation
        self._restart(Deflated.nothing(core.pencil))

    def _restart(self, kept: Deflated) -> None:
        if len(kept.T) > MOST_UNSTABLE:
            raise SolverError(
                f"The model has more than {MOST_UNSTABLE} unstable or undamped poles, too many to keep. Add damping."
            )
        self.kept, self.rounds, self.samples = kept, list[Round](), dict[float, Array]()
        self.ports = kept.ports(self.core.B, self.core.C)

    def __iter__(self) -> Iterator[Round]:
        """The rounds without end; from the first again whenever more unstable poles have been found."""
        kept, index = self.kept, 0
        while True:
            while index >= len(self.rounds):
                with enough_memory("the bases of the surrogate"):
                    self._grow()
                if self.kept is not kept:
                    kept, index = self.kept, 0
            yield self.rounds[index]
            index += 1

    def _grow(self) -> None:
        last = self.rounds[-1] if self.rounds else None
        adi = last.adi if last else Adi.start(self.core.pencil, *self.ports)
        new = Round(adi.advanced(self._shifts(last), self.kept.clean), self.kept, self.emphasis, last)
        kept = self.kept
        for point in self._suspects(new):
            kept = kept.with_poles_near(point, self.core.radius)
        if kept is self.kept:
            self.rounds.append(new)
        else:
            self._restart(kept)

    def _shifts(self, last: Round | None) -> list[Shift]:
        low, high = self.emphasis.band
        in_gaps = high < np.inf and not (self.core.pencil.symmetric and (last is None or _is_diffusive(last)))
        if last is None:
            if not in_gaps:
                return first_shifts(min(self.core.radius, 3 * high), self.repeats)
            return _apart([Shift(complex(min(0.3 * w, high - low), w)) for w in _spread(low, high)])
        wanted = ROUND * max(1, len(last.adi.shifts) // (3 * ROUND))
        if in_gaps and len(last.poles):
            shifts = shifts_in_gaps(last.adi.shifts, last.poles, last.omega, last.change, wanted)
        else:
            shifts = shifts_at_poles(last.poles, last.unresolved, wanted, self.repeats, _is_diffusive(last))
        return shifts or first_shifts(self.core.radius / 10 ** len(self.rounds), self.repeats)

    def _suspects(self, new: Round) -> list[complex]:
        """Points near those poles of the projection that may be unstable or marginal poles of the model."""
        poles, tiny = new.poles, SCATTER * self.core.radius
        doubtful = (poles.real > -1e-9 * np.abs(poles) - 1e-13 * self.core.radius) | (pole_sides(new.projected) >= 0)
        if not doubtful.any():
            return []
        before = np.array([np.inf]) if new.previous is None else np.append(new.previous.poles, np.inf)
        moved = np.abs(poles[:, None] - before).min(axis=1)
        lasting = (moved < 0.2 * poles.real + 1e-8 * np.abs(poles)) | (np.abs(poles) < tiny)
        found = np.flatnonzero(doubtful & (poles.imag >= 0))
        found = found[np.argsort(-new.unresolved[found], kind="stable")]
        leading = new.unresolved[found] >= new.estimate
        found = found[lasting[found] | leading]
        points: list[complex] = []
        for pole in poles[found[: 2 * ROUND]].tolist():
            gaps = np.abs(poles[~doubtful] - pole)
            offset = 0.02 * gaps[gaps > 10 * abs(pole) * (abs(pole) < tiny)].min(initial=max(abs(pole), tiny) * 10)
            if all(abs(point - pole) > 5 * offset for point in points):
                points.append(complex(pole.real + offset, pole.imag if pole.imag > 4 * offset else 0))
        return points

    def sample(self, omega: Array) -> Array:
        """The stable strictly proper part of the model itself, by one sparse factorisation for each new frequency."""
        fresh = [w for w in dict.fromkeys(omega.tolist()) if w not in self.samples]
        found = map_tasks(transfer_of, self.core.pencil, [(*self.ports, 1j * w) for w in fresh])
        self.samples.update(zip(fresh, found, strict=True))
        return np.array([self.samples[w] for w in omega.tolist()]).reshape(len(omega), *self.core.D.shape)

    def off_the_poles(self, omega: Array, latest: Round) -> Array:
        """These frequencies, moved off the marginal poles, at which nothing can be factorised."""
        stable = schur_system(latest.parts.stable).poles
        for pole in np.linalg.eigvals(self.kept.T):
            room = 0.01 * np.abs(stable - pole).min(initial=self.core.radius)
            omega = np.where(np.abs(1j * omega - pole) < room, abs(pole.imag) + room, omega)
        return omega

    def sampled_error(self, latest: Round) -> float:
        """The largest weighted difference from the model at the round's probes."""
        omega = self.off_the_poles(latest.probes, latest)
        values = self.sample(omega)
        usable = np.isfinite(values).all(axis=(1, 2))  # a pole that no input reaches can still lie on the axis
        return float(self.emphasis.gains(omega, values - latest.at(omega))[usable].max(initial=0))


def _is_diffusive(latest: Round) -> bool:
    """Whether the pencil is symmetric with real poles; complex ones of its projection then are artefacts."""
    pencil = latest.adi.pencil
    if not pencil.symmetric:
        return False
    mass, stiffness = pencil.E.diagonal(), pencil.A.diagonal()
    return bool(min(mass.max(), -mass.min()) <= 0 and (mass * stiffness <= 0).all() and stiffness.all())


def _spread(low: float, high: float) -> Array:
    return np.geomspace(max(low, high / 1e4), high, 2 * ROUND + 1)[1::2]


def _apart(shifts: list[Shift]) -> list[Shift]:
    chosen: list[Shift] = []
    for shift in shifts:
        if damping(chosen, np.array([-shift.point]))[0] >= APART:
            chosen.append(shift)
    return chosen
