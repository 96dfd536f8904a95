"""The search for the best H2 model, by continuation across neighbouring orders."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from loworder.analysis.grids import log_grid
from loworder.arrays import EPS, Array
from loworder.linalg.stacks import gains
from loworder.methods.h2.gauss_newton import finish
from loworder.methods.h2.interpolation import iterates
from loworder.methods.h2.modal import H2Target, Modal, Scored, h2_target
from loworder.problem.run import Run
from loworder.systems.statespace import StateSpace
from loworder.transforms.balance import stable_truncation


def search(system: StateSpace, order: int, run: Run, start: StateSpace | None = None) -> list[Scored]:
    """Distinct local optima of this order, the best first.

    The plain iteration stalls in poor minima. So the optimum of each neighbouring order seeds the others:
    a pole or a pair is added where the error is largest, or the weakest is dropped.
    """
    reach, tries, passes = run.pick((2, 2, 1), (3, 3, 3), (6, 5, 6))
    orders = range(max(order - reach - (reach > 2), 0), min(order + reach, system.order) + 1)
    ladder = _Ladder(h2_target(system), order, run, tries)
    if start is not None and start.order:
        ladder.settle(ladder.padded(Modal.of(start)))
    for k in sorted(orders, key=lambda k: abs(k - order)):
        ladder.settle(ladder.padded(Modal.of(stable_truncation(system, k)), k))
    if ladder.best[order].cost > 1e3 * EPS * ladder.target.energy:  # else the closed sum cannot rank models
        moves = [(k - j, k) for k in orders for j in (2, 1)] + [(k + j, k) for k in reversed(orders) for j in (2, 1)]
        moves = [(source, k) for source, k in moves if source in orders and (passes > 1 or k == order)] * passes
        for done, (source, k) in enumerate(moves):
            run.report("Searching the neighbouring orders", done / len(moves))
            ladder.seed(source, k)
    found = sorted(ladder.found, key=lambda scored: scored.cost)
    distinct = [a for a, b in zip(found, [None, *found], strict=False) if b is None or a.cost > b.cost * 1.002]
    keep = run.pick(1, 3, 8)
    polished = [
        ladder.polish(scored, run.pick(15, 60, 300)) for scored in distinct[:keep] if scored.cost < 1.3 * found[0].cost
    ]
    return sorted(polished, key=lambda scored: scored.cost) + distinct[len(polished) :]


@dataclass(eq=False)
class _Ladder:
    """The best model of each order so far, and all that were found at the order asked for."""

    target: H2Target
    order: int
    run: Run
    tries: int
    best: dict[int, Scored] = field(default_factory=dict)
    found: list[Scored] = field(default_factory=list)
    used: dict[tuple[int, int], float] = field(default_factory=dict)

    def settle(self, modal: Modal) -> None:
        """Iterate from `modal` until the error stands still, or clearly will not beat the best."""
        k, rival = modal.order, self.best[modal.order].cost if modal.order in self.best else np.inf
        best, costs = Scored(np.inf if k else self.target.energy, modal), []
        for scored in iterates(self.target, modal, 40, 1e-4) if k else ():
            best = scored if scored.cost < best.cost else best
            costs.append(scored.cost)
            change = max(costs[-3:]) - min(costs[-3:])
            if len(costs) > 3 and change < max(3e-4 * best.cost, 0.05 * (best.cost - rival)):
                break
            if len(costs) > 10 and min(costs[-8:]) > best.cost:
                break
        if best.cost <= rival:
            self.best[k] = best
        if k == self.order:
            self.found.append(best)
            if best.cost < rival:
                self.run.offer(best.modal.model(), best.cost**0.5)

    def polish(self, scored: Scored, steps: int) -> Scored:
        """A few more fixed-point steps, which can join two real poles, and then a true descent."""
        further = min(iterates(self.target, scored.modal, steps, 1e-6), key=lambda other: other.cost)
        return finish(self.target, further.modal, steps, 1e-7)

    def seed(self, source: int, k: int) -> None:
        """Start order k from the best model of order `source`, unless that has been tried."""
        scored = self.best[source]
        if k and scored.cost < 0.998 * self.used.get((source, k), np.inf):
            self.used[source, k] = scored.cost
            starts = self._grown(scored.modal, k - source == 2) if k > source else _shrunk(scored.modal, source - k)
            for _, start in zip(
                range(self.tries if abs(k - source) == 2 else (self.tries + 1) // 2), starts, strict=False
            ):
                self.settle(start)

    def padded(self, modal: Modal, order: int | None = None) -> Modal:
        """The model with poles added up to the order."""
        while (missing := (self.order if order is None else order) - modal.order) > 0:
            modal = next(self._grown(modal, missing > 1))
        return modal

    @cached_property
    def _sites(self) -> tuple[Array, Array]:
        """Where a new pole may go (the full model's own, and a grid), and G at the mirror image of each."""
        poles = self.target.system.poles
        sizes = log_grid(np.abs(poles).min() / 2, 2 * np.abs(poles).max(), 4)
        sites = np.concatenate([poles[poles.imag > 0], *(sizes * turn for turn in (-1, -0.7 + 0.7j, -0.2 + 1j))])
        return sites, self.target.system.at(-sites.conj())

    def _grown(self, modal: Modal, pair: bool) -> Iterator[Modal]:
        """A pole t removes 2 |Re t| sigma_max(E(-conj t))^2 of the squared error; the best distinct ones first."""
        sites, values = (part[(self._sites[0].imag > 0) == pair] for part in self._sites)
        errors = values - modal.at(-sites.conj())
        merits = -sites.real * np.nan_to_num(gains(errors), posinf=0) ** 2 + 1e-300
        while merits.any():
            k = merits.argmax()
            U, s, Vt = np.linalg.svd(errors[k] if pair else errors[k].real)
            size = np.sqrt(-2 * sites[k].real * s[0]) + 1e-30
            yield modal + Modal(sites[k : k + 1] * (1 + 1e-6), size * Vt[:1] + 0j, size * U.T[:1] + 0j)
            merits[np.abs(sites - sites[k]) < 0.7 * np.abs(sites + sites[k].conj())] = 0


def _shrunk(modal: Modal, states: int) -> Iterator[Modal]:
    """The model without one or two of its states, the weakest first."""
    energies = (np.linalg.norm(modal.b, axis=1) * np.linalg.norm(modal.c, axis=1)) ** 2 / -modal.poles.real
    ranked, index = np.argsort(energies * (1 + modal.paired)), np.arange(len(energies))
    real = ranked[~modal.paired[ranked]]
    for k in ranked:
        if 1 + modal.paired[k] == states:
            yield modal.take(index != k)
        elif states == 1:  # a pair gives way to one real pole
            yield modal.take(index != k) + Modal(
                -np.abs(modal.poles[[k]]) + 0j, *(_real_direction(v[k]) for v in (modal.b, modal.c))
            )
        elif k != real[0]:
            yield modal.take((index != k) & (index != real[0]))


def _real_direction(row: Array) -> Array:
    return (row * np.exp(-1j * np.angle(row[np.abs(row).argmax()]))).real[None] + 0j
