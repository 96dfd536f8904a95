"""`auto` for the L2 and L2-Linf errors."""

from dataclasses import replace

import numpy as np

from loworder.analysis.bounds.output_peak import worst_outputs
from loworder.linalg.symmetric import psd_factor
from loworder.methods.h2.continuation import search
from loworder.methods.h2.pair_race import PairRace
from loworder.problem.problem import Candidate, Problem
from loworder.problem.run import Run
from loworder.transforms.balance import balance, minimal_stable, stable_truncation


def best_output_peak(problem: Problem, run: Run) -> Candidate:
    """Descents of the largest eigenvalue of the error's Gramian, from H2 optima under several output weights."""
    race = PairRace(problem, run)
    race.open(run.pick(1, 2, 5))
    system, order = race.system, problem.order
    if order and system.outputs > 1:
        # Which modes deserve states depends on which outputs are worst, and no descent can exchange modes.
        W = (F := worst_outputs(system, order)).T @ F
        for _ in range(run.pick(0, 2, 5)):
            F = psd_factor(W + 0.02 * np.eye(len(W)) / len(W)).T
            weighted = minimal_stable(balance(replace(system, C=F @ system.C)).system)
            best = search(weighted, min(order, weighted.order), Run("quick", run.seed))[0]
            W = (W + race.enter(best.modal.model())) / 2
    truncated = problem.truncation or stable_truncation(problem.system, order)
    return replace(race.finish(), truncation_error=problem.error(truncated))
