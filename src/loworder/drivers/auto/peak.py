"""`auto` for the worst-case error."""

from loworder.methods.balanced.hankel import optimal_hankel
from loworder.methods.minimax.fit import ErrorTarget, Fit, advance
from loworder.problem.problem import Candidate, Problem
from loworder.problem.run import Run
from loworder.transforms.balance import stable_truncation


def best_peak(problem: Problem, run: Run) -> Candidate:
    """Minimax descents from several starts."""
    target, fits = ErrorTarget(problem.sampler, problem.pins), []
    system, order = problem.system, problem.order
    for start in (stable_truncation(system, order), optimal_hankel(system, problem.singular_values, order, 1e-4)[0]):
        fit = Fit(start)
        for power in (4, 16, 64, 256, 1024):
            fit = advance(target, fit, power, 15)
        fits.append(fit)
    return Candidate(min(fits, key=lambda fit: fit.best_error).best)
