"""Stable models from which the convex methods take their first poles."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

import numpy as np

from loworder.analysis.grids import interior, spanning
from loworder.errors import SolverError
from loworder.methods.balanced.hankel import optimal_hankel
from loworder.methods.frequency.basis import Basis
from loworder.methods.frequency.exchange import EXACT, Exchange
from loworder.methods.frequency.loewner import loewner_model
from loworder.methods.frequency.refit import least_squares, refit, refit_basis
from loworder.methods.frequency.vector_fit import first_poles, fit_poles, vector_fits
from loworder.methods.minimax.sections import Sections
from loworder.problem.problem import Problem
from loworder.problem.sampler import Sampler, scalar_weights
from loworder.systems.algebra import add
from loworder.systems.statespace import StateSpace
from loworder.transforms.balance import stable_truncation
from loworder.transforms.schur_form import is_stable


def starts(problem: Problem) -> Iterator[StateSpace]:
    """Models of different origin, each computed when it is asked for. They need not meet the constraints."""
    grid, order = problem.sampler.grid, problem.order
    yield loewner_start(problem.sampler, order)
    if isinstance(problem.original, StateSpace):
        yield stable_truncation(problem.system, order)
    yield next(vector_fits(grid.take(spanning(grid.omega, grid.G, 300 + 10 * order)), order, steps=8))
    if order > 1:
        yield loewner_start(problem.sampler, order - 1)


def loewner_start(sampler: Sampler, order: int) -> StateSpace:
    """The Loewner model of a few hundred samples, with its unstable poles mirrored."""
    grid = sampler.grid
    ports = np.sqrt(grid.G[0].size)
    samples = grid.take(spanning(grid.omega, grid.error(0.0), int((160 + 4 * order) / ports + 40)))
    return mirrored(loewner_model(samples.omega, samples.G, order, scalar_weights(samples)))


def mirrored(model: StateSpace) -> StateSpace:
    """A stable model with the same residues."""
    if is_stable(model):
        return model
    form, x = Sections.of(model)
    return form.model(x)


def first_model(problem: Problem, others: list[StateSpace]) -> StateSpace:
    """The best, once refitted, of these models and the usual starts."""
    models = [*others, *islice(starts(problem), 1 if others else 3)]
    if isinstance(problem.original, StateSpace) and not others:
        models.append(optimal_hankel(problem.system, problem.singular_values, problem.order, 1e-4)[0])
    fits = []
    for model in models:
        with suppress(SolverError):
            fits.append(refit(problem, fitted_at_order(problem, model), 0.1))
    return min(fits, key=lambda fit: fit.error).model if fits else fitted_at_order(problem, models[0])


def common_poles(problem: Problem, count: int) -> tuple[Basis, StateSpace]:
    """A basis of `count` poles for all entries of a matrix, and the best model on it.

    The poles are those of vector fitting, from the strongest poles of the problem's start if it has one.
    """
    grid = problem.sampler.grid
    samples = grid.take(spanning(grid.omega, grid.G, 300 + 10 * count))
    poles = first_poles(samples.omega, count)
    if problem.start is not None:
        given = Basis.of_model(stable_truncation(mirrored(problem.start), count)).poles
        poles = np.concatenate([given[given.imag >= 0], first_poles(samples.omega, count - len(given))])
    basis = Basis.of_poles(fit_poles(samples, poles).astype(complex))
    return basis, refit_basis(problem, basis.repeated(grid.G.shape[2]), 0.1).model


def fitted_at_order(problem: Problem, model: StateSpace) -> StateSpace:
    """A least-squares model on the poles of another. Missing states are added where the error is largest."""
    exchange, model = Exchange(problem.sampler), mirrored(model)
    while True:
        basis = Basis.of_model(model)
        fitted = basis.model(least_squares(exchange, basis, problem.pins))
        missing, pool = problem.order - model.order, exchange.pool
        errors = problem.sampler.errors(fitted, pool)
        if missing <= 0 or (errors.max() < EXACT * exchange.size and not problem.constraints.passive):
            return fitted
        inner = interior(pool.omega)
        place = np.clip(pool.omega[np.argmax(errors)], *(inner[[0, -1]] if len(inner) else (1, 1)))
        place *= 1 + 0.01 * missing  # so that no two added poles are equal
        extra = Basis.of_poles(np.array([place * (-0.1 + 1j) if missing > 1 else -place + 0j]))
        direction = np.cos(np.arange(model.inputs) * (1.0 + missing))
        model = add(model, StateSpace(extra.A, extra.B * direction, np.zeros((model.outputs, extra.order))))
