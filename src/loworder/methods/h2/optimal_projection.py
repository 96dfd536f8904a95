"""The iteration on the optimal projection equations."""

from dataclasses import replace

import numpy as np
import scipy.linalg as la
from scipy.linalg.lapack import dtrsyl

from loworder.analysis.cross_gramian import cross_gramian
from loworder.arrays import Array
from loworder.methods.h2.descent import full_start
from loworder.problem.problem import Candidate, Problem
from loworder.problem.run import Run
from loworder.systems.algebra import project, transpose
from loworder.systems.statespace import StateSpace
from loworder.transforms.balance import minimal_stable
from loworder.transforms.frame import to_continuous
from loworder.transforms.schur_form import is_stable

Basis = tuple[Array, Array]


class _Failure(Exception):
    """A step that cannot be taken; the message ends a sentence."""


def optimal_projection(problem: Problem, run: Run) -> Candidate:
    """From the projection t = I, or from that of the start, repeat with u = I - t:

        (A - t A u) Q + Q (A - t A u)' + B B' = 0,    (A - u A t)' P + P (A - u A t) + C'C = 0,

    or their discrete forms, and let t be the spectral projection of Q P on r of its eigenvalues. The `rule` picks
    the largest ones (the paper's; the first step is then balanced truncation), those of the largest cost, or those
    that overlap most with the last t, which is then moved half way. The best stable iterate is returned.
    Hyland and Bernstein, IEEE Trans. Automatic Control 30(12), 1985.
    """
    system, order, rule = minimal_stable(problem.system), problem.order, problem.options["rule"]
    start = full_start(system, order, problem.start)
    if not order:
        return Candidate(start, history=(problem.error(start),))
    tau, best, least, basis, history = None, start, problem.error(start), None, list[float]()
    run.offer(start, least)
    steps, reason = run.pick(50, 200, 1000), "it did not settle"
    try:
        tau = problem.start and _projection_of(system, start)
        for step in range(steps):
            run.report("Solving the optimal projection equations", step / steps)
            V, W = _step(system, tau, order, "cost" if rule == "overlap" and tau is None else rule)
            model, new = project(system, V, W), V @ W.T
            history.append(problem.error(model) if is_stable(model) else np.inf)
            if history[-1] <= least * (1 + 1e-9):
                best, least, basis = model, min(least, history[-1]), (V, W)
                run.offer(model, least)
            still = step >= 20 and max(history[-20:]) <= least * (1 + 1e-6)  # rounding keeps weak states moving
            if still or (tau is not None and la.norm(new - tau) < 1e-8 * la.norm(new)):
                if history[-1] <= least * (1 + 1e-6):
                    return Candidate(model, history=tuple(history), basis=(V, W))
                raise _Failure("it settled at a worse stationary point")
            if step - np.argmin(history) > steps // 4 and history[-1] > least * 1.001:
                break
            tau = (tau + new) / 2 if rule == "overlap" and tau is not None else new
    except (_Failure, np.linalg.LinAlgError) as failure:
        reason = str(failure)
    kept = "its best iterate" if basis else "the start"
    note = f"The iteration failed: {reason}. This is {kept}. Try another rule, or method 'h2-descent'."
    return Candidate(best, "stopped", tuple(history) or (least,), basis=basis, notes=(note,))


def _projection_of(system: StateSpace, model: StateSpace) -> Array:
    """The projection that gives `model` if that is stationary."""
    V, W = _dual_bases(cross_gramian(system, model), cross_gramian(transpose(system), transpose(model)))
    return V @ W.T


def _dual_bases(V: Array, W: Array) -> Basis:
    """Bases of the same spaces with W'V = I."""
    V, W = np.linalg.qr(V)[0], np.linalg.qr(W)[0]
    if np.linalg.svd(W.T @ V, compute_uv=False).min(initial=1) < 1e-13:
        raise _Failure("the projection became singular")
    return V, np.linalg.solve(W.T @ V, W.T).T


def _step(system: StateSpace, tau: Array | None, order: int, rule: str) -> Basis:
    A, C = system.A, system.C
    t = np.eye(len(A)) if tau is None else tau
    inner = t @ A @ t
    Q, P = _gramian(replace(system, A=A - t @ A + inner)), _gramian(transpose(replace(system, A=A - A @ t + inner)))
    values, left, right = la.eig(Q @ P, left=True)
    scores = values.real
    if rule != "largest":
        rows = left.conj().T / (left.conj() * right).sum(axis=0)[:, None]
        pushed = t @ right if rule == "overlap" else Q @ C.T @ (C @ right)
        scores = np.nan_to_num((rows.T * pushed).sum(axis=0).real, nan=-np.inf)
    kept = np.argsort(-scores, kind="stable")[:order]
    if not np.array_equal(np.sort(values[kept]), np.sort(values[kept].conj())):
        raise _Failure("the rule split a complex pair of eigenvalues")
    V, W = (np.where(values[kept].imag < 0, vectors[:, kept].imag, vectors[:, kept].real) for vectors in (right, left))
    return _dual_bases(V, W)


def _gramian(system: StateSpace) -> Array:
    """The solution of the Lyapunov equation of (A, B), in either time domain; A may be unstable."""
    image = to_continuous(system, isometric=True) if system.dt else system
    (T, Z), B = la.schur(image.A), image.B
    X, scale, singular = dtrsyl(T, T, -(Z.T @ B) @ (B.T @ Z), tranb="T")
    if singular or not np.abs(X).max() < 1e100 * scale:
        raise _Failure("a Lyapunov equation became singular")
    return Z @ X @ Z.T / scale
