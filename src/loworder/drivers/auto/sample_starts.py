"""The models from which `auto` starts on samples and functions, in the working frame."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from loworder.analysis.grids import thinned
from loworder.analysis.response import response
from loworder.methods.frequency.enforce import enforced
from loworder.methods.frequency.linear_fit import fit_both_sides
from loworder.methods.frequency.loewner import loewner_model
from loworder.methods.frequency.moderate import MODERATE, gain_limit, misfit_of, moderate_fit, pulled, released
from loworder.methods.frequency.pole_residue import PoleResidue, pole_count
from loworder.methods.frequency.samples import fitting_samples
from loworder.methods.frequency.vector_fit import distinct_poles, first_poles, pole_counts, shortened
from loworder.methods.h2.modal import Modal
from loworder.problem.problem import Problem
from loworder.problem.run import Run
from loworder.problem.sampler import Samples
from loworder.systems.statespace import StateSpace

MOST_ENTRIES = 1e9  # samples times channels times order squared; beyond this the starts are not refitted


@dataclass(frozen=True, eq=False)
class Starts:
    """`common` is the fit with full residues that the order allows, if it allows a pole; `models` are the others."""

    samples: Samples
    common: PoleResidue | None
    models: list[StateSpace]
    limit: float  # on the gain


def sample_starts(problem: Problem, run: Run) -> list[StateSpace]:
    """Stable models of at most the order, with a moderate gain outside the band."""
    starts = find_starts(problem, run)
    return [*([starts.common.model()] if starts.common else []), *starts.models]


def find_starts(problem: Problem, run: Run) -> Starts:
    """Vector fits with several numbers of poles, the Loewner model, and the caller's start."""
    order, ports = problem.order, min(problem.original.inputs, problem.original.outputs)
    samples = fitting_samples(problem.sampler, order // ports)
    if problem.constraints.reciprocal:
        samples = samples._replace(G=(samples.G + samples.G.swapaxes(1, 2)) / 2)
    limit = gain_limit(np.concatenate([problem.sampler.grid.G, *(pin.value[None] for pin in problem.pins)]))
    starts = _vector_starts(problem, run, samples, limit)
    models = starts.models
    if order and samples.G.size * order**2 <= MOST_ENTRIES:
        with suppress(np.linalg.LinAlgError):
            most = max(240 // max(samples.G.shape[1:]), 2 * order // ports)
            few = samples.take(thinned(samples.omega, samples.G, most))
            models = [*models, _stable(loewner_model(few.omega, few.G, order))]
        held = starts.models if problem.constraints.passive and ports > 1 else []  # a refit may undo their passivity
        models = [*held, *(_refitted(model, samples, problem, starts.limit) for model in models[len(held) :])]
    return replace(starts, models=models if problem.start is None else [*models, _stable(problem.start)])


def smaller_fits(problem: Problem, run: Run, starts: Starts) -> Iterator[PoleResidue]:
    """Vector fits with ever fewer poles than `common`.

    Poles that the data do not need drift out of the band, where they spoil the fit or its passivity.
    """
    if starts.common is None or not len(starts.common.poles):
        return
    most, samples = pole_count(starts.common.poles), starts.samples
    counts = np.unique(np.geomspace(most / 2, most, run.pick(2, 7, 13))[:-1].astype(int))
    for count in counts[counts > 0][::-1].tolist():
        yield moderate_fit(samples, first_poles(samples.omega, count), problem.pins, run.pick(10, 20, 40))


def _vector_starts(problem: Problem, run: Run, samples: Samples, limit: float) -> Starts:
    """Ever more poles, shortened to the order, until the shortening and not the fit makes the error."""
    order, steps = problem.order, run.pick(10, 20, 40)
    counts, common, models, least = pole_counts(samples, order, run.pick(5, 6, 9)), None, [], np.inf
    for done, count in enumerate(counts):
        run.report("Placing the poles", done / len(counts))
        fit = moderate_fit(samples, first_poles(samples.omega, count), problem.pins, steps)
        if problem.constraints.passive != "bounded-real":
            fit, limit = released(samples, fit, problem.pins, steps if done == 0 else steps // 2, limit)
        misfit = misfit_of(samples, fit.at(samples.omega))
        if pole_count(fit.poles) * min(samples.G.shape[1:]) <= order:
            common, least = fit, misfit
        else:
            # A truncation of a passive fit is nearly passive, and cuts could not keep it reciprocal afterwards.
            kind, symmetric = problem.constraints.passive, problem.constraints.reciprocal
            whole = enforced(fit, kind, samples, problem.pins, symmetric, rough=True) if kind else None
            models.append(shortened(fit, order, samples, whole))
            least = min(least, misfit_of(samples, response(models[-1], samples.omega)))
        if misfit < 0.25 * least or least < 1e-12 * misfit_of(samples, np.zeros(1)):
            break
    return Starts(samples, common, models, limit)


def _stable(model: StateSpace) -> StateSpace:
    return StateSpace(*Modal.of(model).arrays(), model.D)


def _refitted(model: StateSpace, samples: Samples, problem: Problem, limit: float) -> StateSpace:
    model, poles = fit_both_sides(model, samples, problem.pins), distinct_poles(model)
    for _ in range(2):
        misfit = misfit_of(samples, response(model, samples.omega))
        model = fit_both_sides(model, pulled(samples, poles, misfit, limit / MODERATE), problem.pins)
    return model
