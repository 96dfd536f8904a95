"""Replace samples or a function by a state-space fit, for a method that needs a state-space model."""

from dataclasses import replace

import numpy as np

from loworder.drivers.stages.stage import Stage
from loworder.errors import InputError, SolverError
from loworder.methods.frequency.enforce import enforced
from loworder.methods.frequency.moderate import moderate_fit
from loworder.methods.frequency.pole_residue import PoleResidue
from loworder.methods.frequency.scout import Probe, knee, probes
from loworder.methods.frequency.vector_fit import first_poles
from loworder.problem.objectives.choose import objective_for
from loworder.problem.pins import Pin
from loworder.problem.problem import Candidate, Problem
from loworder.problem.run import Run
from loworder.systems.base import description
from loworder.systems.function import FunctionModel
from loworder.systems.samples import FrequencyData
from loworder.systems.statespace import StateSpace

ACCURATE = 1e-8  # of the largest sample: a closer fit would not change what a method makes of it


def realised(problem: Problem, run: Run) -> Stage | None:
    """The fit has as many poles as the samples can tell from noise. What is proved about it says nothing of them."""
    original, objective = problem.original, problem.objective
    if not isinstance(original, FrequencyData | FunctionModel):
        if not isinstance(original, StateSpace):
            raise InputError("This method needs a state-space model, frequency samples or a function.")
        return None
    seen = list[Probe]()
    for probe in probes(original, objective.weighting, run):
        seen.append(probe)
        if probe.peak <= ACCURATE * seen[0].peak:
            break
    model = replace(_constrained(problem, knee(seen)), **description(original))
    note = (
        f"The method worked on a fit of {model.order} states, whose error is {problem.error(model):.3g}. "
        "The error reported is that against the original."
    )

    def restore(candidate: Candidate) -> Candidate:
        return Candidate(candidate.model, candidate.status, notes=candidate.notes)

    objective = objective_for(objective.name, model, objective.weighting)
    rules = replace(problem.constraints, dc_gain=None)
    return Stage(replace(problem, original=model, objective=objective, constraints=rules), restore, (note,))


def _constrained(problem: Problem, probe: Probe) -> StateSpace:
    """The probe's fit with the properties that the method is to keep, in the user's time domain and units."""
    rules, fit, samples, frame = problem.constraints, probe.fit, probe.samples, probe.frame
    pins = [Pin(frame.feedthrough_point if pin.point == np.inf else 0.0, pin.value) for pin in problem.pins]
    if pins:
        fit = moderate_fit(samples, fit.poles if probe.degree else first_poles(samples.omega, 1), pins, steps=6)
    if rules.reciprocal:
        fit = PoleResidue(fit.poles, (fit.coefficients + fit.coefficients.swapaxes(1, 2)) / 2)
    model = enforced(fit, rules.passive, samples, pins, rules.reciprocal) if rules.passive else fit.model()
    if model is None:
        raise SolverError("No passive fit of the samples was found for the method to work on. Use method 'auto'.")
    model = frame.back(model)
    return replace(model, D=np.zeros_like(model.D)) if rules.keep_feedthrough else model
