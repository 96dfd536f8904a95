"""Time-limited balanced truncation."""

import numpy as np
import scipy.linalg as la

from loworder.arrays import Array
from loworder.errors import InputError
from loworder.linalg.lyapunov import real_factor
from loworder.linalg.quadrature import panel_rule
from loworder.methods.balanced.cut import stabilised_cut
from loworder.problem.problem import Candidate, Problem
from loworder.problem.run import Run
from loworder.systems.algebra import transpose
from loworder.systems.statespace import StateSpace
from loworder.transforms.balance import minimal_stable
from loworder.transforms.schur_form import schur_system


def truncate_in_time(problem: Problem, run: Run) -> Candidate:
    """Balance and truncate by the Gramians of the window from `t_start` to `t_end`,

        P = int exp(At) B B' exp(A't) dt,    Q likewise with C'C;    sums over the steps in discrete time.

    Gawronski and Juang, Int. J. Systems Science 21(2), 1990.
    """
    system, start, end = minimal_stable(problem.system), problem.options["t_start"] or 0.0, problem.options["t_end"]
    if not 0 <= start < end < np.inf:
        raise InputError(f"The window needs 0 <= t_start < t_end < inf, in the model's time, not {start} and {end}.")
    if system.dt and round(end / system.dt) <= round(start / system.dt):
        raise InputError(f"The window holds no step of length {system.dt:g}. Raise t_end.")
    run.report("Time-limited Gramians")
    R, L = window_factor(system, start, end), window_factor(transpose(system), start, end)
    return stabilised_cut(system, R, L, problem.order)


def window_factor(system: StateSpace, start: float, end: float) -> Array:
    """A factor of the window's controllability Gramian, by doubling, so that nothing is subtracted."""
    A, B = system.A, system.B
    if system.dt:
        first, last = round(start / system.dt), round(end / system.dt)
        return np.linalg.matrix_power(A, first) @ _steps(A, B, last - first)
    never = (60 + 10 * system.order) / np.abs(schur_system(system).poles.real).min()  # all has decayed by then
    length = min(end - start, never)
    count = 2 ** max(int(np.ceil(np.log2(length * la.norm(A, 1)))), 0)
    times, weights = panel_rule(np.array([0, length / count]))
    term, columns = B, np.zeros((len(times), *B.shape))
    for k in range(1, 20):  # the series of exp(At) B, with |A| t <= 1
        columns += (times * count / length)[:, None, None] ** (k - 1) * term
        term = A @ term * (length / count / k)
    R = _steps(la.expm(A * (length / count)), np.hstack(list(columns * np.sqrt(weights)[:, None, None])), count)
    return la.expm(A * min(start, 20 * never)) @ R if start else R


def _steps(A: Array, B: Array, count: int) -> Array:
    """A factor of the sum of A^k B B' A'^k over k < count."""
    R, power = B, A
    for bit in bin(count)[3:]:
        R, power = real_factor(np.hstack([R, power @ R])), power @ power
        if bit == "1":
            R, power = np.hstack([B, A @ R]), A @ power
    return R
