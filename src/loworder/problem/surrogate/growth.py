"""Ever better projections of a large model, one for each round of ADI shifts.

The sequence depends only on the model and the emphasis. So a request gets the same surrogate whatever was asked
before, and on any number of workers.
"""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from loworder.arrays import Array
from loworder.errors import SolverError
from loworder.linalg.adi import Adi, Shift
from loworder.linalg.pencil import enough_memory, transfer_of
from loworder.linalg.shifts import APART, STRIDE, damping, first_shifts, shifts_at_poles, shifts_in_gaps
from loworder.linalg.sparse_unstable import SCATTER, Deflated, scatter
from loworder.problem.surrogate.emphasis import Emphasis
from loworder.problem.surrogate.round import Round
from loworder.transforms.large import Core
from loworder.transforms.schur_form import pole_sides, schur_system
from loworder.workers import map_tasks

ROUND = 4  # the least number of shifts that run side by side
MOST_UNSTABLE = 60
SLOWEST = 6  # poles of the projection, which tell how far rounding reaches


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
        self.refuted = list[tuple[complex, int]]()  # the point and the size of each cluster that was tried in vain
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
        for point, cluster, gap, zero in _suspects(new, self.core.radius):
            if any(abs(point - old) < 1e-4 * gap and size == cluster.sum() for old, size in self.refuted):
                continue
            before = kept
            with suppress(SolverError):  # a cluster that cannot be separated gets more shifts, and is tried again
                kept = kept.confirmed(point, *new.subspaces(cluster), self.core.radius, gap, zero)
                self.refuted += [(point, int(cluster.sum()))] * (kept is before)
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
            weights = last.unresolved * (np.abs(last.poles) > 1e-15 * self.core.radius)  # the rest are 0
            shifts = shifts_at_poles(last.poles, weights, wanted, self.repeats, _is_diffusive(last))
        if lower := self.next_lower(last):
            shifts = _apart([Shift(complex(lower), self.repeats), *shifts])[:wanted]
        return shifts or first_shifts(self.core.radius / 10 ** len(self.rounds), self.repeats)

    def next_lower(self, latest: Round) -> float:
        """A shift far below all so far, if slower poles may hide there; else 0.

        The poles of a stiff model span many more decades than the first shifts, and a projection that has seen
        only the fast end can look converged.
        """
        lowest = min(abs(shift.point) for shift in latest.adi.shifts)
        hidden = np.abs(latest.poles).min(initial=np.inf) < 3 * lowest
        return lowest / STRIDE if hidden and lowest > max(1e-13 * self.core.radius, 3 * self.emphasis.band[0]) else 0.0

    def sample(self, omega: Array) -> Array:
        """The stable strictly proper part of the model itself, by one sparse factorisation for each new frequency."""
        fresh = [w for w in dict.fromkeys(omega.tolist()) if w not in self.samples]
        found = map_tasks(transfer_of, self.core.pencil, [(*self.ports, 1j * w) for w in fresh])
        self.samples.update(zip(fresh, found, strict=True))
        return np.array([self.samples[w] for w in omega.tolist()]).reshape(len(omega), *self.core.D.shape)

    def off_the_poles(self, omega: Array, latest: Round) -> Array:
        """These frequencies, moved off the marginal poles, at which nothing can be factorised."""
        stable = schur_system(latest.stable).poles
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


def _suspects(new: Round, radius: float) -> Iterator[tuple[complex, Array, float, float]]:
    """Clusters of the projection's poles that may be unstable or marginal poles of the model.

    Each comes with a point near it, its gap to the other poles and, if it lies at the origin, its radius.
    Spurious poles come and go, so only the strongest one is tried, and those that outlast a round.
    """
    poles, tiny = new.poles.real + 1j * np.abs(new.poles.imag), SCATTER * radius
    doubtful = (poles.real > -1e-9 * np.abs(poles) - 1e-13 * radius) | (pole_sides(new.projected) >= 0)
    if not doubtful.any():
        return
    if (np.abs(poles[doubtful]) < tiny).any():
        with suppress(SolverError):
            slow = np.abs(poles) <= np.sort(np.abs(poles))[:SLOWEST][-1]
            tiny = min(tiny, scatter(new.adi.pencil, *new.subspaces(slow)) + 1e-15 * radius)
    doubtful &= (poles.real > -1e-4 * np.abs(poles)) | (np.abs(poles) < tiny)  # the others are clearly damped
    if not doubtful.any():
        return
    moved = np.abs(poles[:, None] - (new.previous.poles if new.previous else np.inf)).min(axis=1, initial=np.inf)
    lasting = (moved < 0.2 * poles.real + 1e-8 * np.abs(poles)) | (np.abs(poles) < tiny)
    ranked = np.flatnonzero(doubtful)[np.argsort(-new.unresolved[doubtful], kind="stable")]
    lasting[ranked[0]] |= new.unresolved[ranked[0]] >= new.estimate
    taken = np.zeros(len(poles), bool)
    for k in ranked[lasting[ranked]][: 4 * ROUND]:
        if taken[k]:
            continue
        pole, gaps = poles[k], np.abs(poles - poles[k])
        # Rounding scatters a multiple pole, and some of its copies land on the stable side.
        spread = 10 * np.abs(poles[doubtful & (np.abs(poles) < tiny)]).max() if abs(pole) < tiny else 1e-5 * abs(pole)
        taken |= (cluster := gaps <= spread)
        offset = 0.01 * (gap := gaps[~cluster].min(initial=radius))
        point = complex(pole.real + offset, pole.imag if pole.imag > offset else 0)
        zero = min(max(tiny, spread), 0.1 * gap) if abs(pole) < tiny else 0.0
        yield complex(max(offset, 2 * abs(pole))) if zero else point, cluster, gap, zero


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
