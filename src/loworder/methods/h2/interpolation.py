"""The fixed-point iteration for tangential interpolation at the mirrored poles."""

from collections.abc import Iterator

import numpy as np
from scipy.linalg.lapack import dgeqrf, dorgqr

from loworder.arrays import Array
from loworder.methods.h2.modal import H2Target, Modal, Scored, h2_target
from loworder.problem.problem import Candidate, Problem
from loworder.problem.run import Run
from loworder.transforms.balance import stable_truncation


def interpolate(problem: Problem, run: Run) -> Candidate:
    """Solve A X + X Ar' + B Br' = 0 and A'Y + Y Ar - C'Cr = 0, and project on X along Y:

        Gr <- ((W'V)^-1 W'AV, (W'V)^-1 W'B, CV),   V = orth(X), W = orth(Y).

    With Ar diagonal this is IRKA, and a fixed point meets the first-order conditions of H2 optimality.
    Unstable poles are mirrored, and the best iterate is kept, so the result is never worse than the start,
    by default balanced truncation. Van Dooren, Gallivan and Absil, Appl. Math. Letters 21(12), 2008.
    """
    start = problem.start or stable_truncation(problem.system, problem.order)
    if not start.order:
        return Candidate(start, history=(problem.error(start),))
    steps, seen = run.pick(50, 200, 1000), list[Scored]()
    for scored in iterates(h2_target(problem.system), Modal.of(start), steps, 1e-9):
        seen.append(scored)
        run.offer(scored.modal.model(), scored.cost**0.5)
        run.report("Interpolating", len(seen) / steps)
    # The closed sum cannot rank errors near its rounding level, so the finalists are measured.
    models = [seen[-1].modal.model(), min(seen, key=lambda scored: scored.cost).modal.model(), start]
    errors = [problem.error(model) for model in models]
    best = 0 if errors[0] <= min(errors) * (1 + 1e-9) else int(np.argmin(errors))
    converged, notes = best == 0 and seen[-1].stationary, tuple[str, ...]()
    if not converged:
        reason = "ended at a worse stationary point" if seen[-1].stationary else "did not settle"
        notes = (f"The iteration {reason}; its best stable iterate is returned.",)
    history = tuple(scored.cost**0.5 for scored in seen)
    return Candidate(models[best], "converged" if converged else "stopped", history, notes=notes)


def iterates(target: H2Target, modal: Modal, steps: int, rtol: float) -> Iterator[Scored]:
    """The start and at most `steps` iterates; the last is stationary if its poles moved by less than `rtol`."""
    system, settled = target.system, False
    for _ in range(steps + 1):
        V, W = target.tangents(modal)
        yield Scored(target.cost(modal, V), modal, settled)
        if settled:
            return
        V = _real_basis(system.rotation.times(V), modal.paired)
        W = _real_basis(system.rotation.times(W, adjoint=True), modal.paired)
        try:
            solved = np.linalg.solve(W.T @ V, W.T @ np.hstack([target.A @ V, system.B]))
            poles, X = np.linalg.eig(solved[:, : modal.order])
            b, c = np.linalg.solve(X, solved[:, modal.order :]), (system.C @ V @ X).T
        except np.linalg.LinAlgError:
            return
        if not poles.real.all():
            return
        moved = Modal(1j * poles.imag - np.abs(poles.real), b + 0j, c + 0j).upper()
        distances = np.abs(moved.poles[:, None] - modal.poles).min(axis=1)
        settled = bool(
            (poles.real < 0).all() and (distances <= rtol * -moved.poles.real + 1e-12 * np.abs(moved.poles)).all()
        )
        modal = moved


def _real_basis(columns: Array, paired: Array) -> Array:
    """An orthonormal basis of the span of the columns and their conjugates."""
    factored, tau, _, _ = dgeqrf(np.hstack([columns.real, columns.imag[:, paired]]))
    return dorgqr(factored, tau)[0]
