"""Truncation of the normalised coprime factors."""

from loworder.methods.balanced.truncate import lowered
from loworder.problem.problem import Candidate, Problem
from loworder.problem.run import Run
from loworder.transforms.balance import stable_truncation


def truncate_factors(problem: Problem, run: Run) -> Candidate:
    """Balanced truncation of [N; M]. The truncated factors are normalised too, and

        s_{r+1} <= nu-gap <= 2 (s_{r+1} + ... + s_n).

    Meyer, IEEE Trans. Automatic Control 35(3), 1990.
    """
    symbol = stable_truncation(problem.system, problem.order)
    bound = min(2 * float(problem.singular_values[symbol.order :].sum()), 1.0)
    return Candidate(symbol, a_priori_bound=bound, notes=lowered(problem, symbol.order))
