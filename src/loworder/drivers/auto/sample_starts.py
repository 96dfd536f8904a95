"""The models from which `auto` starts on samples and functions, in the working frame."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from loworder.analysis.peaks import thinned
from loworder.analysis.response import response
from loworder.methods.frequency.linear_fit import fit_both_sides, scalar_weights
from loworder.methods.frequency.loewner import loewner_model
from loworder.methods.frequency.moderate import MODERATE, gain_limit, misfit_of, moderate_fit, pulled, released
from loworder.methods.frequency.pole_residue import PoleResidue, pole_count
from loworder.methods.frequency.vector_fit import distinct_poles, first_poles, fitting_samples, pole_counts
from loworder.methods.h2.modal import Modal
from loworder.problem.problem import Problem
from loworder.problem.run import Run
from loworder.problem.sampler import Samples
from loworder.systems.statespace import StateSpace

MOST_ENTRIES = 4e9  # samples times channels times order squared, for a start whose residues lose rank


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
    order, pins, ports = problem.order, problem.pins, min(problem.original.inputs, problem.original.outputs)
    samples, steps = fitting_samples(problem.sampler, order // ports), run.pick(10, 20, 40)
    if problem.constraints.reciprocal:
        samples = samples._replace(G=(samples.G + samples.G.swapaxes(1, 2)) / 2)
    limit = gain_limit(np.concatenate([problem.sampler.grid.G, *(pin.value[None] for pin in pins)]))
    affordable = samples.G.size * order**2 <= MOST_ENTRIES / 4
    counts, fits = pole_counts(samples, order, run.pick(3, 4, 6)), list[PoleResidue]()
    for count in counts if affordable else counts[:1]:
        run.report("Placing the poles", len(fits) / len(counts))
        fits.append(moderate_fit(samples, first_poles(samples.omega, count), pins, steps))
        if len(fits) in (1, len(counts)) and problem.constraints.passive != "bounded-real":
            fits[-1], limit = released(samples, fits[-1], pins, steps, limit)
    common = fits.pop(0) if pole_count(fits[0].poles) * ports <= order else None
    models = [fit.strongest(order, samples.omega, scalar_weights(samples)) for fit in fits]
    if affordable and order:
        with suppress(np.linalg.LinAlgError):
            few = samples.take(
                thinned(samples.omega, samples.G, max(240 // max(samples.G.shape[1:]), 2 * order // ports))
            )
            found = loewner_model(few.omega, few.G, order)
            models.append(StateSpace(*Modal.of(found).arrays(), found.D))
    models = [_refitted(model, samples, problem, limit) for model in models]
    if problem.start is not None:
        models.append(StateSpace(*Modal.of(problem.start).arrays(), problem.start.D))
    return Starts(samples, common, models, limit)


def _refitted(model: StateSpace, samples: Samples, problem: Problem, limit: float) -> StateSpace:
    model, poles = fit_both_sides(model, samples, problem.pins), distinct_poles(model)
    for _ in range(2):
        misfit = misfit_of(samples, response(model, samples.omega))
        model = fit_both_sides(model, pulled(samples, poles, misfit, limit / MODERATE), problem.pins)
    return model
