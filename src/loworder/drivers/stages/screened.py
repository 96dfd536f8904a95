"""Find what in the original stands in the way of a passive or reciprocal model, at any order."""

from dataclasses import replace

import numpy as np

from loworder.analysis.hinf_norm import continuous_system
from loworder.analysis.passivity import BOUNDED, excess, lossy_part, passivity, scan
from loworder.analysis.reciprocity import asymmetry
from loworder.drivers.stages.stage import Stage
from loworder.errors import InputError
from loworder.linalg.stacks import frobenius
from loworder.problem.problem import Candidate, Problem
from loworder.problem.unavoidable import unavoidable_error
from loworder.systems.base import memoised
from loworder.systems.display import frequency_text, in_hertz
from loworder.systems.function import FunctionModel
from loworder.systems.samples import FrequencyData
from loworder.systems.statespace import StateSpace
from loworder.transforms.frame import Frame
from loworder.transforms.split import split


def screened(problem: Problem) -> Stage | None:
    """Refuse constraints that cannot be met, and say how far the original is from those that can."""
    rules, original = problem.constraints, problem.original
    if not (rules.passive or rules.reciprocal) or not isinstance(original, StateSpace | FrequencyData | FunctionModel):
        return None
    notes = _reciprocity(problem) if rules.reciprocal else ()
    notes += _passivity(problem, rules.passive) if rules.passive else ()

    def restore(candidate: Candidate) -> Candidate:
        return replace(candidate, lower_bound=max(candidate.lower_bound, unavoidable_error(problem)))

    return Stage(problem, restore, notes)


def _as_samples(problem: Problem) -> FrequencyData:
    grid = problem.sampler.grid
    return FrequencyData(grid.omega, grid.G, dt=problem.original.dt)


def _passivity(problem: Problem, kind: str) -> tuple[str, ...]:
    original = problem.original
    if isinstance(original, StateSpace):
        violation, omega, fault = _model_violation(original, kind)
        if fault:
            raise InputError(f"No passive model is near this one: {fault}. Leave out `passive`.")
        subject, extent = "The model is", ""
    else:
        data = _as_samples(problem)
        verdict = passivity(data, kind)
        violation, omega = 0.0 if verdict else verdict.violation, verdict.omega
        count = sum(int(((data.omega >= low) & (data.omega <= high)).sum()) for low, high in verdict.bands)
        subject, extent = "The data are", f" at {count} of {len(data.omega)} frequencies"
    if not isinstance(original, StateSpace) or not split(original).kept:
        for pin in problem.pins:
            if (over := excess(pin.value[None], kind)[0]) > 1e-9 * frobenius(pin.value) and pin.point in (0, 1, np.inf):
                what = "feedthrough" if pin.point == np.inf else "static gain"
                raise InputError(f"The {what} to keep is not passive: it is off by {over:.3g}. Drop one of the two.")
            if original.dt and kind != BOUNDED and pin.point == np.inf and not pin.value.any():
                raise InputError(
                    "A discrete positive-real model with D = 0 is zero, since D is its mean over the unit circle. "
                    "Drop keep_feedthrough, or passive."
                )
    if violation <= 0:
        return ()
    place = frequency_text(omega, in_hertz(original))
    what = (
        f"the gain reaches 1 + {violation:.4g}" if kind == BOUNDED else f"the Hermitian part falls to {-violation:.4g}"
    )
    return (f"{subject} not passive{extent}: {what} at {place}. A passive model errs by that much there.",)


@memoised
def _model_violation(model: StateSpace, kind: str) -> tuple[float, float, str]:
    """The worst violation on a grid that resolves the poles, its frequency, and any fault of the kept parts."""
    stable, fault = lossy_part(model, kind)
    found = scan(continuous_system(stable), kind, proved=False)
    worst = int(np.argmax(found.excess * found.active))
    omega = float(Frame(model.dt).user_frequencies(found.omega[worst]))
    return float(found.excess[worst] * found.active[worst]), omega, fault


def _reciprocity(problem: Problem) -> tuple[str, ...]:
    original = problem.original
    if original.inputs != original.outputs:
        raise InputError("A reciprocal model has as many inputs as outputs. Choose matching channels.")
    if isinstance(original, StateSpace):
        share = asymmetry(original)
    else:
        G = problem.sampler.grid.G
        share = float(frobenius(G - G.swapaxes(1, 2)).max() / (frobenius(G).max() or 1.0))
    if not isinstance(original, StateSpace) or not split(original).kept:
        for _, value in problem.pins:
            if frobenius(value - value.T) > 1e-8 * frobenius(value):
                raise InputError("The static gain or feedthrough to keep is not symmetric. Drop it, or `reciprocal`.")
    note = f"The original is not reciprocal: it differs from its transpose by {share:.3g} of its largest response."
    return (note,) if share > 1e-6 else ()
