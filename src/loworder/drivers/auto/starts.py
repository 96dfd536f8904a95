"""The classical models from which `auto` starts on a state-space problem in the working frame."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from loworder.drivers.auto.sample_starts import sample_starts
from loworder.errors import InputError, SolverError
from loworder.methods.balanced.hankel import optimal_hankel
from loworder.methods.balanced.residualise import stable_residualisation
from loworder.methods.balanced.weighted import weighted_truncation
from loworder.methods.h2.continuation import search
from loworder.problem.problem import Problem
from loworder.problem.run import Run
from loworder.systems.statespace import StateSpace
from loworder.transforms.balance import stable_truncation


def classical_starts(problem: Problem) -> dict[str, StateSpace]:
    """Stable models of at most the order, by the name of their method; "bt" is always there."""
    system, order = problem.system, problem.order
    starts = {
        "bt": problem.truncation or stable_truncation(system, order),
        "spa": stable_residualisation(system, order),
    }
    with suppress(SolverError, InputError, np.linalg.LinAlgError):
        starts["hankel"] = optimal_hankel(core := _core(problem), problem.singular_values[: core.order], order, 1e-5)[0]
        if not problem.objective.weighting.plain:
            starts["weighted"] = weighted_truncation(system, problem.objective.weighting, order)
    if problem.start is not None:
        starts["start"] = problem.start
    return starts


def _core(problem: Problem) -> StateSpace:
    """Enough balanced states for a start; the cost of the Hankel start grows like their fourth power."""
    count, balanced = 250 + 2 * problem.order, not (problem.frame.dt and problem.frame.isometric)
    return stable_truncation(problem.system, count) if balanced else problem.system


def fitted_starts(problem: Problem, run: Run) -> list[StateSpace]:
    """Fits to the weighted samples, which spend no poles where the error does not count."""
    if not problem.order or not problem.objective.weighting.selective:
        return []
    with suppress(SolverError, np.linalg.LinAlgError):
        return sample_starts(replace(problem, start=None), Run("quick"))
    return []


def energy_starts(problem: Problem, run: Run) -> list[StateSpace]:
    """The best local H2 optima. They know no weights, but they place poles where truncation does not."""
    if not problem.order or problem.objective.weighting.band:
        return []
    optima = search(_core(problem), problem.order, Run(run.pick("quick", "quick", "normal")))
    return [StateSpace(*scored.modal.arrays(), problem.system.D) for scored in optima[: run.pick(1, 2, 4)]]
