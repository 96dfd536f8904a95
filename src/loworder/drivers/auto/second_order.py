"""`auto` for a second-order model whose structure is kept."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import scipy.linalg as la

from loworder.arrays import Array
from loworder.drivers.verify import verify
from loworder.errors import SolverError
from loworder.methods.minimax.energy import EnergyTarget
from loworder.methods.minimax.fit import ErrorTarget, Fit, Target, advance
from loworder.methods.second_order.form import StructureForm, roles_of, second_order, state_space
from loworder.methods.second_order.structure import Structure, is_definite
from loworder.methods.second_order.truncate import dominant
from loworder.problem.objectives.peak import PeakError
from loworder.problem.objectives.weighted_h2 import WeightedH2Error
from loworder.problem.problem import Candidate, Constraints, Problem
from loworder.problem.run import Run
from loworder.systems.second_order import SecondOrder
from loworder.systems.statespace import StateSpace
from loworder.transforms.frame import rescale
from loworder.transforms.split import split
from loworder.workers import map_tasks


def best_structure(problem: Problem, run: Run) -> Candidate:
    """The best of several Galerkin projections; for a definite structure, descents from the best of them."""
    run.report("Projecting the structure")
    structure = Structure.of(problem)
    projections = [structure.projected(shapes) for shapes in _bases(structure)]
    found = [(structure.error(model), Candidate(model, basis=(V, V))) for model, V in projections]
    truncation_error = found[0][0]
    found.sort(key=lambda pair: pair[0])
    if found[0][0] == np.inf:
        raise SolverError("No projection of this order is stable. Try another order, or leave out keep_structure.")
    run.offer(found[0][1].model, found[0][0])
    history = [found[0][0]]
    starts = [pair[1].model for k, pair in enumerate(found) if not k or pair[0] > 1.001 * found[k - 1][0]]
    for model in _polished(structure, starts[: run.pick(1, 2, 6)], run):
        try:
            verify(problem, model)
        except SolverError:  # the descent has not quite met the static gain
            continue
        found.append((error := structure.error(model), Candidate(model)))
        history.append(min(history[-1], error))
        run.offer(model, error)
    best = min(found, key=lambda pair: pair[0])[1]
    return structure.answer(replace(best, history=tuple(history), truncation_error=truncation_error))


def _bases(structure: Structure) -> Iterator[Array]:
    """The balancings of Reis and Stykel (Math. Comput. Model. Dyn. Syst. 14(5), 2008), from each side and from both."""
    Rp, Rv, Lp, Lv, _ = structure.factors
    yield dominant(Rp, Lp.T @ Rp)
    yield from (dominant(F, F.T @ (structure.model.M @ F)) for F in (Rp, Lv))  # the most mass that moves
    for R in (Rp, Rv):
        product = Lv.T @ (structure.model.M @ R)
        right, left = dominant(R, product), dominant(Lv, product.T)
        yield from (right, left, np.stack([right, left], axis=2).reshape(len(R), -1))


def _polished(structure: Structure, starts: list[SecondOrder], run: Run) -> Iterator[SecondOrder]:
    starts = [model for model in starts if model.order and all(map(is_definite, (model.M, model.K))) and _damped(model)]
    if not starts or starts[0].order >= structure.model.order or split(structure.system).kept:
        return
    stable, rules = split(structure.system).stable, structure.problem.constraints
    gain = la.norm(stable.C @ np.linalg.solve(stable.A, stable.B)) if rules.keep_dc else 1.0  # pins are of size 1
    weighting, roles, scale = structure.objective.weighting, roles_of(structure.model), float(gain or 1) ** -0.5
    peak = structure.objective.below_peak
    objective = PeakError(weighting=weighting) if peak else WeightedH2Error(weighting=weighting)
    problem = Problem(rescale(stable, 1, scale**2), objective, 2 * starts[0].order, Constraints(keep_dc=rules.keep_dc))
    target: Target = ErrorTarget(problem.sampler, problem.pins)
    if isinstance(objective, WeightedH2Error):
        target = EnergyTarget(problem, objective, problem.pins)
    fits = [Fit(state_space(model, scale)) for model in starts]
    powers = run.pick((8, 256), (4, 16, 64, 256, 1024), (4, 8, 16, 64, 256, 256, 1024, 4096))
    for done, power in enumerate(powers):
        run.report("Fitting the structure", done / len(powers))
        fits = map_tasks(_descend, (target, roles, power if peak else 2, run.pick(10, 20, 40)), fits)
        best: StateSpace | None = min(fits, key=lambda fit: fit.best_error).best
        if best is not None:
            yield second_order(best, scale, roles)


def _damped(model: SecondOrder) -> bool:
    """Whether D is symmetric, positive semidefinite up to rounding, and not zero."""
    values = np.linalg.eigvalsh(model.D)
    return bool(np.array_equal(model.D, model.D.T) and values[0] > -1e-12 * values[-1])


def _descend(course: tuple[Target, tuple[str, str], float, int], fit: Fit) -> Fit:
    target, roles, power, steps = course
    return advance(target, fit, power, steps, parametrise=partial(StructureForm.of, roles))
