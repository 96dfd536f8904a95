"""The iterative approach: Sootla 2012, Algorithms 6 and 8.

On the basis Phi of the present model put X = [Dx Cx] Phi and Y = [Dy Cy] Phi. One convex program gives the next
model Y X^-1, which is no worse on the samples, since X = I is feasible:

    one input:  min d  subject to  |W (G X - Y)| / error <= Re X + d,  mean Re X = 1
    several:    min t  subject to  [t I, W (G X - Y) / error; *, X + X* - I] >= 0

A cone of the same form limits the gain, or the gain of the Cayley transform, on the whole axis. It also keeps
X + X* positive there, and with that the model stable.
"""

from dataclasses import replace

import numpy as np

from loworder.analysis.passivity import BOUNDED, POSITIVE
from loworder.arrays import Array
from loworder.linalg.stacks import gains
from loworder.methods.frequency.basis import Basis
from loworder.methods.frequency.certificate import certify
from loworder.methods.frequency.exchange import EXACT, Exchange, check_size, cone_size, invertible_right
from loworder.methods.frequency.guard import OUT_OF_BAND, Guard, gain_notes, margin
from loworder.methods.frequency.refit import Fitted, refit
from loworder.methods.frequency.samples import check_enough
from loworder.methods.frequency.starts import first_model, fitted_at_order, mirrored
from loworder.methods.frequency.transposed import Tall
from loworder.optim import conic
from loworder.problem.pins import meets_pins
from loworder.problem.problem import Candidate, Problem
from loworder.problem.run import Run
from loworder.problem.sampler import Samples, weight_size
from loworder.systems.statespace import StateSpace


def shmr_iterative(problem: Problem, run: Run) -> Candidate:
    """From `start`; or else from the poles of QCO or, for matrices, from the best of the usual starts."""
    check_enough(problem.sampler.grid, problem.order)
    bound, relaxed = certify(problem, None, run, run.pick(1e-2, 1e-3, 3e-4))
    bound = max(bound, problem.objective.lower_bound(problem.original, problem.order))
    if (start := problem.start) is None:
        start = first_model(problem, [relaxed] if relaxed else [])
    else:
        start = mirrored(start) if start.order == problem.order else fitted_at_order(problem, start)
    found = polish(problem, start, run, run.pick(8, 40, 150), bound)
    return replace(found, lower_bound=bound, notes=gain_notes(problem, found.model))


def polish(problem: Problem, start: StateSpace, run: Run, steps: int, bound: float = 0.0) -> Candidate:
    """A refit of a stable start and at most `steps` steps, in a normalised problem. `history[-1]` is the error.

    The start need not meet the constraints; the result does. The steps end near a proved `bound`.
    """
    tall, rtol = Tall.of(problem), run.pick(3e-3, 5e-4, 1e-4)
    problem, best = tall.problem, refit(tall.problem, tall.turn(start), 1e-2)
    exchange, guard, history = Exchange(problem.sampler), Guard(problem), [best.error]
    exchange.spread(best.model, 50 + 3 * problem.order)
    exchange.measure(best.model, final=True)
    tall.offer(run, *best)
    status, confirmed = "stopped", best
    for step in range(steps):
        run.report("Moving the poles", step / steps)
        best, promised = _advance(best, exchange, guard)
        history.append(best.error)
        # Far above the bound, idle poles of a matrix can drift for some steps before they find a resonance.
        drifting = best.model.inputs > 1 and best.error > 1.2 * bound > 0
        slow = len(history) > 6 and best.error > (1 - 2 * rtol) * history[-7 if drifting else -5]
        if drifting and slow:  # a gain that is growing will soon be large
            slow = len(history) > 12 and history[-4] - history[-1] <= history[-10] - history[-7]
        near = best.error <= max(bound * (1 + 2 * rtol), EXACT * exchange.size)
        done, failed = slow or near or (promised < rtol / 2 and not drifting), np.isnan(promised)
        if done or failed or step == steps - 1:
            best = Fitted(best.model, exchange.measure(best.model, final=True))
            confirmed = min(confirmed, best, key=lambda fit: fit.error)
            if failed or (done and best.error <= history[-1] * (1 + 4 * rtol)):
                status = "converged" if done else "stopped"
                break
            history[-1] = best.error
        tall.offer(run, *best)
    history[-1] = confirmed.error
    return Candidate(tall.turn(confirmed.model), status, tuple(history))


def _advance(best: Fitted, exchange: Exchange, guard: Guard) -> tuple[Fitted, float]:
    """One program, and as much of its step as lowers the true error; with the relative gain promised, or NaN."""
    basis = Basis.of_model(best.model)
    exchange.resolve(basis.poles)
    X0, Y0 = np.eye(basis.inputs, basis.inputs + basis.order), basis.coefficients(best.model)
    level = max(best.error, EXACT * exchange.size)
    if not level or (solved := _solve(basis, Y0, exchange, guard, level)) is None:
        return best, np.nan
    X, Y, promised = solved
    for share in (1, 0.5, 0.2, 0.05):
        try:
            model = guard.admit(basis.fraction(Y0 + share * (Y - Y0), X0 + share * (X - X0)))
        except np.linalg.LinAlgError:
            continue
        if model is not None and (error := exchange.measure(model)) < best.error and meets_pins(model, guard.pins):
            return Fitted(model, error), promised
    return Fitted(best.model, exchange.measure(best.model)), promised


def _solve(
    basis: Basis, Y0: Array, exchange: Exchange, guard: Guard, level: float
) -> tuple[Array, Array, float] | None:
    samples, omega = exchange.samples(memory=4), guard.omega(basis.poles)
    (count, p, m), unknowns = samples.G.shape, conic.Unknowns()
    if not guard.kind and not exchange.sampler.fixed:
        omega = omega[(omega < exchange.sampler.band[0]) | (omega > exchange.sampler.band[1])]
    check_size((count + len(omega)) * cone_size(p, m), (p + m) * (basis.order + m))
    t, X, Y = unknowns.new(), unknowns.new(m, m + basis.order), unknowns.new(*Y0.shape)
    E, M = _weighted(samples, basis.at(samples.omega), X, Y)
    cones = [conic.zero(Y @ (Phi := basis.at_point(point)) - value @ (X @ Phi)) for point, value in guard.pins]
    if m == 1:
        real = M[:, 0, 0].real
        cones += [conic.gain_at_most(E / level, real + t), conic.zero(real.sum() / count - 1)]
    else:
        cones.append(_contraction(E / level, M, t))
    if len(omega):
        Phi, room = basis.at(omega), margin(level, weight_size(samples)) * guard.room(omega, basis.poles)
        peak = float(gains(exchange.pool.G).max())
        cones.append(_limit(guard.kind, X @ Phi, Y @ Phi, Y0 @ Phi, room[:, None, None], peak))
    found = conic.minimise(t, cones, tol=1e-6, rtol=1e-2 * (m == 1), solver="dense")
    if not found.usable:  # idle poles leave X nearly free, and a box around X = I takes that freedom away
        moved = (X - np.eye(m, m + basis.order)).reshape(-1)
        cones += [conic.nonnegative(1 - moved), conic.nonnegative(1 + moved)]
        found = conic.minimise(t, cones, tol=1e-6, rtol=1e-2 * (m == 1), solver="dense")
    if not found.usable:
        return None
    return found[X], found[Y], -found.objective if m == 1 else (1 - found.objective) / 2


def _weighted(samples: Samples, Phi: Array, X: conic.Affine, Y: conic.Affine) -> tuple[conic.Affine, conic.Affine]:
    """E and M with Wo (G - Y X^-1) Wi = E M^-1, and M = I for X = I."""
    _, G, left, right = invertible_right(samples)
    Phi = Phi if right is None else Phi @ right
    M = X @ Phi
    E = (M * G if G.shape[2] == 1 else G @ M) - Y @ Phi
    return E if left is None else left @ E, M if right is None else np.linalg.inv(right) @ M


def _limit(kind: str | None, X: conic.Affine, Y: conic.Affine, H: Array, room: Array, peak: float) -> conic.Cone:
    """A convex condition for Y X^-1 to be passive, or else of moderate gain. It is tight at X = I, Y = H."""
    if kind == BOUNDED:
        return _contraction(Y / (1 - room), X)
    if kind != POSITIVE:
        return _contraction(Y / np.maximum(OUT_OF_BAND * peak, 1.01 * gains(H))[:, None, None], X)
    resistance = gains(H)[:, None, None] + 1e-6 * peak  # any reference will do, and this one centres the disc
    Y, inverse = (
        (Y - X * room) / resistance,
        np.linalg.inv(np.eye(H.shape[1]) + (H - room * np.eye(H.shape[1])) / resistance),
    )
    return _contraction((X - Y) @ inverse, (X + Y) @ inverse)


def _contraction(E: conic.Affine, M: conic.Affine, square: conic.Affine | float = 1.0) -> conic.Cone:
    """A convex condition for |E M^-1|^2 <= square, tight at M = I. With one input, `square` must be 1."""
    _, p, m = E.shape
    if m == 1:
        return conic.gain_at_most(E, M[:, 0, 0].real)
    return conic.Cone("semidefinite", conic.block([[square * np.eye(p), E], [E.H, M + M.H - np.eye(m)]]))
