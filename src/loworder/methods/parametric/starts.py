"""Explicit models to start from: a polynomial through small models whose states have the same meaning.

Either all members are projected on one pair of bases, from the sums of their Gramians, or each is truncated alone and
turned to match its neighbour.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from loworder.analysis.family_stability import margins
from loworder.analysis.grids import log_grid
from loworder.analysis.hinf_norm import continuous_system
from loworder.arrays import Array
from loworder.linalg.chebyshev import vandermonde
from loworder.methods.parametric.fit import guards
from loworder.methods.parametric.training import Training
from loworder.problem.family.bases import common_bases
from loworder.systems.algebra import add
from loworder.systems.box import Box
from loworder.systems.explicit import Explicit, system_matrix
from loworder.systems.statespace import StateSpace
from loworder.transforms.frame import Frame, to_continuous

WIDE = 30  # the ratio by which a pole must move for its time constant to be shared between A and E


@dataclass(frozen=True, eq=False)
class Snapshots:
    """[[A, B], [C, D]] and E of a small model for each member, in common coordinates."""

    name: str
    system: Array
    E: Array

    def scales(self, training: Training, terms: Array) -> Box:
        """The box with each parameter as itself or as its reciprocal, whichever the matrices follow more closely."""
        box, values = training.family.box, np.hstack([M.reshape(len(M), -1) for M in (self.system, self.E)])

        def miss(scales: tuple[str, ...]) -> float:
            basis = vandermonde(replace(box, scales=scales).unit(training.thetas[: len(values)]), terms)
            return float(np.linalg.norm(values - basis @ (np.linalg.pinv(basis, 1e-12) @ values)))

        best = ("linear",) * len(box)
        for k in np.flatnonzero(np.array(box.bounds)[:, 0] > 0):
            other = (*best[:k], "reciprocal", *best[k + 1 :])
            best = other if miss(other) < 0.9 * miss(best) - 1e-12 * np.linalg.norm(values) else best
        return replace(box, scales=best)

    def stable_fit(self, training: Training, box: Box, terms: Array) -> Explicit:
        """A polynomial in the unit coordinates of `box` that is stable at the guards.

        Where time constants vary widely, the fast members rule a plain fit and leave the slow ones unstable. Each
        member then counts by the time constant of its slowest pole.
        """
        model = self._fitted(training, box, terms, np.ones(len(self.E)))
        watched, r = guards(training, model), model.order
        if 0 <= margins(model, watched).max() < np.inf:
            with suppress(np.linalg.LinAlgError):
                poles = np.linalg.eigvals(np.linalg.solve(self.E, self.system[:, :r, :r]))
                rates = np.abs(np.abs(poles) - 1 if model.dt else poles.real).min(axis=1)
                model = self._fitted(training, box, terms, 1 / (rates + 1e-8 * rates.max() + 1e-300))
        return _damped(model, watched)

    def _fitted(self, training: Training, box: Box, terms: Array, weights: Array) -> Explicit:
        r, basis = self.E.shape[1], vandermonde(box.unit(training.thetas[: len(self.E)]), terms)
        solver = np.linalg.pinv(weights[:, None] * basis, 1e-12) * weights
        system, E = np.tensordot(solver, self.system - self.system[0], 1), np.tensordot(solver, self.E - self.E[0], 1)
        system[0], E[0] = system[0] + self.system[0], E[0] + self.E[0]
        for part in (E, system[:, :r, :r]):  # terms at rounding level would only raise the degree of the proof
            sizes = np.linalg.norm(part, axis=(1, 2))
            part[sizes < 1e-13 * sizes.max()] = 0
        if np.allclose(E, E.swapaxes(1, 2), 0, 1e-12):
            E = (E + E.swapaxes(1, 2)) / 2
        return Explicit(box, terms, system, E, np.eye(len(terms))[0], training.family.dt)


def snapshots(training: Training) -> Iterator[Snapshots]:
    """All the kinds that apply to this family."""
    yield (aligned := _aligned(training))
    if not training.family.dt:
        yield from _evened(aligned)
    for V, W in common_bases(training.members, training.problem.order):
        system, E = [], []
        for member in training.members:
            source = member.source
            assert source is not None
            system.append(np.block([[W.T @ (source.A @ V), W.T @ source.B], [source.C @ V, member.model.D]]))
            E.append(W.T @ (V if source.E is None else source.E @ V))
        yield Snapshots(f"a common {'one' if V is W else 'two'}-sided projection", np.array(system), np.array(E))


def _aligned(training: Training) -> Snapshots:
    """Balanced models differ by an orthogonal change of states: take the one that matches their responses best."""
    models = [training.local(member) for member in training.members]
    r = max(model.order for model in models)
    models = [_padded(model, r, training.frame) for model in models]
    system = np.array([system_matrix(model) for model in models])
    if r:
        sizes = np.abs(np.concatenate([continuous_system(model).poles for model in models]))
        points = log_grid(sizes.min() / 2, sizes.max() * 2, 4) * np.exp(1j)  # off the axis, resonances overlap
        features = np.array([_state_responses(model, points) for model in models])
        turns = np.tile(np.eye(r), (len(models), 1, 1))
        for k, near in training.walk():
            turns[k] = _turn(features[k], turns[near[0]] @ features[near[0]])
        if training.units.shape[1] > 1:  # paths around a loop disagree a little; a smooth fit settles between them
            basis = vandermonde(training.units, next(t for k in (2, 1, 0) if (t := training.terms(k, 0)) is not None))
            for _ in range(5):
                smooth = np.tensordot(basis @ np.linalg.pinv(basis), turns @ features, 1)
                turns = np.array([_turn(*pair) for pair in zip(features, smooth, strict=True)])
        system[:, :r] = turns @ system[:, :r]
        system[:, :, :r] = system[:, :, :r] @ turns.swapaxes(1, 2)
    return Snapshots("interpolated balanced truncations", system, np.tile(np.eye(r), (len(models), 1, 1)))


def _evened(aligned: Snapshots) -> Iterator[Snapshots]:
    """Where a pole moves by decades, the same models with half of each decade in E, which a polynomial follows."""
    r = aligned.E.shape[1]
    A = aligned.system[:, :r, :r]
    squares, U = np.linalg.eigh(A @ A.swapaxes(1, 2) + A.swapaxes(1, 2) @ A)
    if r and (squares > 0).all() and (squares.max(axis=0) > WIDE**2 * squares.min(axis=0)).any():
        roots = (squares / np.exp(np.log(squares).mean())) ** -0.125
        T, system = U * roots[:, None] @ U.swapaxes(1, 2), aligned.system.copy()
        system[:, :r] = T @ system[:, :r]
        system[:, :, :r] = system[:, :, :r] @ T
        yield Snapshots(aligned.name, system, T @ T)


def _turn(features: Array, target: Array) -> Array:
    U, _, Vt = np.linalg.svd(target @ features.T)
    return U @ Vt


def _state_responses(model: StateSpace, points: Array) -> Array:
    model = to_continuous(model) if model.dt else model
    resolvent = (
        np.linalg.inv(points[:, None, None] * np.eye(model.order) - model.A) * np.sqrt(abs(points))[:, None, None]
    )
    both = np.hstack([*(resolvent @ model.B), *(model.C @ resolvent).swapaxes(1, 2)])
    return np.hstack([both.real, both.imag])


def _padded(model: StateSpace, order: int, frame: Frame) -> StateSpace:
    """With idle states, up to this order."""
    k = order - model.order
    idle = StateSpace(-np.eye(k), np.zeros((k, model.inputs)), np.zeros((model.outputs, k)), np.zeros_like(model.D))
    return add(model, frame.back(idle)) if k else model


def _damped(model: Explicit, unit: Array) -> Explicit:
    """The model with all poles moved by as much as it takes to mirror the worst at these points."""
    worst, r = float(margins(model, unit).max()), model.order
    if not 0 <= worst < np.inf:
        return model
    system = model.system.copy()
    system[:, :r, :r] = system[:, :r, :r] / (1 + 2 * worst) if model.dt else system[:, :r, :r] - 2 * worst * model.E
    return replace(model, system=system)
