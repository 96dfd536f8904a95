"""The main entry point."""

from typing import Any

from loworder.api.request import as_original, build_problem, check_goal
from loworder.api.setting import running
from loworder.drivers.pipeline import solve
from loworder.drivers.tolerance import meet_tolerance
from loworder.problem.result import Result


def reduce(
    model: Any,
    order: int | None = None,
    *,
    tol: float | None = None,
    norm: str | None = None,
    method: str = "auto",
    weights: Any = None,
    band: tuple[float, float] | None = None,
    keep_dc: Any = False,
    keep_feedthrough: bool = False,
    passive: bool | str = False,
    reciprocal: bool = False,
    keep_structure: bool = False,
    start: Any = None,
    effort: str = "normal",
    seed: int = 0,
    progress: Any = False,
    executor: Any = None,
    **options: Any,
) -> Result:
    """The best small model that the method finds, with its true error and a proved lower bound.

    Args:
        model: A state-space, second-order or parametric model, frequency samples, or a function of s with `band`.
        order: The number of states, kept unstable ones included. Give this or `tol`.
        tol: The largest `relative_error`; the smallest order found that meets it is returned.
        norm: "hinf", "h2", "l2", "l2linf", "hankel" or "nugap". The default is the method's own, "hinf" for "auto".
        method: "auto", or a name from `loworder methods`.
        weights: A pair (output, input) of models, constants, samples, functions or None; or "relative".
        band: (low, high) in rad/s: where the error counts. Stability and passivity hold everywhere.
        keep_dc: Keep the static gain exactly. For samples without a point at 0, the static gain itself.
        keep_feedthrough: Keep D; for samples and functions, make it zero.
        passive: "bounded-real", "positive-real", or True to pick by the model's `kind`.
        reciprocal: Return a model with G = G'.
        keep_structure: Return a second-order model for a second-order one.
        start: A model from which an iterative method starts.
        effort: "quick", "normal" or "thorough".
        seed: The seed of all random starts.
        progress: True for a bar on the terminal, or a function (activity, fraction done or None).
        executor: A `concurrent.futures.Executor` or a Dask client for independent work.
        **options: The method's own options, as `loworder methods` lists them.

    Raises:
        InputError: The input is unusable, or the method cannot honour an option.
        SolverError: The method found no model that passes its checks.
        Interrupted: On Ctrl-C; its `result` is the best model so far.
    """
    check_goal(order, tol)
    original = as_original(model, band)
    with running(original, effort, seed, progress, executor) as run:
        problem, row = build_problem(
            original,
            int(order or 0),
            method,
            norm,
            weights=weights,
            band=band,
            keep_dc=keep_dc,
            keep_feedthrough=keep_feedthrough,
            passive=passive,
            reciprocal=reciprocal,
            keep_structure=keep_structure,
            start=start,
            **options,
        )
        return solve(problem, row, run) if tol is None else meet_tolerance(problem, row, run, tol)
