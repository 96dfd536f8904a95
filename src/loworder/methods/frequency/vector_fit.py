"""Vector fitting: poles common to all entries, moved to the zeros of a fitted weight function.

Each step solves min sum |w (N(s) - sigma(s) G(s))|^2 for N and sigma on the present poles, with the mean of
Re sigma held at 1. The zeros of sigma, mirrored into the left half plane, are the next poles.
Gustavsen and Semlyen, IEEE Trans. Power Delivery 14(3), 1999; the free constant of sigma is from Gustavsen, 21(3),
2006, and the elimination of N from Deschrijver, Mrozowski, Dhaene and De Zutter, IEEE MWCL 18(6), 2008.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np
import scipy.linalg as la

from loworder.analysis.grids import interior, on_axis
from loworder.analysis.response import response
from loworder.arrays import Array
from loworder.errors import SolverError
from loworder.linalg.least_squares import solve_rows
from loworder.linalg.stacks import real_rows
from loworder.linalg.svd import thin_svd
from loworder.methods.frequency.linear_fit import fit_both_sides
from loworder.methods.frequency.pole_residue import PoleResidue, distinct, fraction_pair, fractions, pole_count
from loworder.methods.frequency.samples import check_enough, fitting_samples
from loworder.problem.pins import Pin, meets_pins, pin_points
from loworder.problem.problem import Candidate, Problem
from loworder.problem.run import Run
from loworder.problem.sampler import Samples, scalar_weights
from loworder.systems.algebra import static
from loworder.systems.statespace import StateSpace
from loworder.transforms.balance import balance, stable_truncation
from loworder.transforms.schur_form import is_stable

MOST_BALANCED = 1400  # states
MOST_ENTRIES = 24  # combinations of the entries that move the poles


def vector_fit(problem: Problem, run: Run) -> Candidate:
    """A common pole costs one state for each port; fits with more poles are shortened to the order."""
    order = problem.order
    samples = fitting_samples(problem.sampler, order, most=20_000)
    check_enough(samples, order)
    poles = None if problem.start is None else distinct_poles(problem.start)
    run.report("Moving the poles")
    return best_of(problem, run, vector_fits(samples, order, needed_pins(problem), run.pick(8, 20, 50), poles))


def needed_pins(problem: Problem) -> tuple[Pin, ...]:
    """The problem's pins, and the original's D if any other would make the error infinite."""
    original, pins = problem.original, problem.pins
    if not isinstance(original, StateSpace) or any(pin.point == np.inf for pin in pins):
        return pins
    return (
        pins if problem.objective.norm(static(np.ones_like(original.D))) < np.inf else (*pins, Pin(np.inf, original.D))
    )


def best_of(problem: Problem, run: Run, models: Iterable[StateSpace]) -> Candidate:
    """The model of least error among those that meet the pins."""
    history, best, pins = [np.inf], None, needed_pins(problem)
    for model in models:
        if not is_stable(model) or not meets_pins(model, pins):
            continue
        model = replace(model, D=next((value for point, value in pins if point == np.inf), model.D))
        if (error := problem.error(model)) < history[-1]:
            best = model
            history.append(error)
            run.offer(model, error)
    if best is None:
        raise SolverError("No stable fit of this order has the static gain and feedthrough asked for. Raise the order.")
    return Candidate(best, history=tuple(history[1:]))


def vector_fits(
    samples: Samples, order: int, pins: Sequence[Pin] = (), steps: int = 20, poles: Array | None = None
) -> Iterator[StateSpace]:
    """Stable fits of at most `order` states, from few poles with full residues to many with residues of rank one."""
    for count in pole_counts(samples, order) if poles is None else [pole_count(poles)]:
        found = fit_poles(samples, first_poles(samples.omega, count) if poles is None else poles, steps)
        yield within_order(fit_residues(samples, found, pins), order, samples, pins)


def pole_counts(samples: Samples, order: int, most: int = 4) -> list[int]:
    """Numbers of common poles that are worth a try for this number of states."""
    ports, limit = min(samples.G.shape[1:]), len(np.unique(samples.omega))
    if ports == 1 or not order:
        return [order]
    highest = min(order, limit // 2, 3 * order / ports + 40, max(MOST_BALANCED // ports, order / ports))
    lowest = max(order / ports, 1)
    span = max(highest / lowest, 1)
    counts = lowest * np.geomspace(1, span, min(most, 1 + int(np.ceil(np.log(span) / np.log(1.5)))))
    return sorted({order // ports or 1, *np.minimum(np.ceil(counts[1:] - 1e-9), order).astype(int).tolist()})


def within_order(fit: PoleResidue, order: int, samples: Samples, pins: Sequence[Pin] = ()) -> StateSpace:
    """A fit as a model of at most `order` states."""
    if pole_count(fit.poles) * min(samples.G.shape[1:]) > order:
        return fit_both_sides(shortened(fit, order, samples), samples, pins, 2)
    if samples.G[0].size > 1 and (samples.left is not None or samples.right is not None):
        return fit_both_sides(fit.model(), samples, pins)
    return fit.model()


def shortened(fit: PoleResidue, order: int, samples: Samples, whole: StateSpace | None = None) -> StateSpace:
    """The strongest terms of a fit, or the balanced truncation of it or of `whole` if that is closer to the samples.

    The first suits distinct modes; the second, broad poles whose large residues cancel, as in a delay.
    """
    models = [fit.strongest(order, samples.omega, scalar_weights(samples))]
    if pole_count(fit.poles) * min(samples.G.shape[1:]) <= MOST_BALANCED and is_stable(full := whole or fit.model()):
        models.append(stable_truncation(balance(full).system, order))
    return min(models, key=lambda model: la.norm(samples.error(response(model, samples.omega)).ravel()))


def distinct_poles(model: StateSpace) -> Array:
    """The poles of a continuous model in the form that `fit_poles` takes, a repeated one once."""
    return distinct(stable_half(np.linalg.eigvals(model.A), np.zeros(0)))


def first_poles(omega: Array, count: int) -> Array:
    """Lightly damped pairs that are spread as the samples are, and one real pole at an odd count."""
    inner = interior(omega)
    inner = np.unique(inner) if len(np.unique(inner)) > 1 else np.array([0.5, 2.0])
    places = np.quantile(inner, (np.arange(count // 2) + 0.5) / max(count // 2, 1))
    return np.concatenate([places * (-0.01 + 1j), -np.median(inner) * np.ones(count % 2)])


def stable_half(poles: Array, omega: Array) -> Array:
    """The real poles and those above the real axis, mirrored to the left and kept within reach of the samples."""
    poles = poles[poles.imag >= 0].astype(complex)
    inner, size = interior(omega), np.abs(poles)
    low, high = (1e-6 * inner.min(), 1e6 * inner.max()) if len(inner) else (1e-30, 1e30)
    poles = np.where(size > 0, poles * np.clip(size, low, high) / np.where(size > 0, size, 1), -low)
    return np.asarray(-np.maximum(np.abs(poles.real), 1e-10 * np.abs(poles)) + 1j * poles.imag)


def principal_entries(G: Array, weights: Array) -> Array:
    """Real combinations of the entries, as columns, that hold what the entries have to say about the poles.

    Grivet-Talocia, Olivadese and Triverio, IEEE EPEPS, 2011.
    """
    entries = G.reshape(len(G), -1)
    if entries.shape[1] == 1:
        return entries
    _, values, Vt = thin_svd(np.linalg.qr(real_rows(weights[:, None] * entries), mode="r"))
    return np.asarray(entries @ Vt[: np.clip((values > 1e-13 * values[0]).sum(), 1, MOST_ENTRIES)].T)


def relocate(poles: Array, omega: Array, entries: Array, weights: Array) -> tuple[Array, float]:
    """One step: the next poles, and the root of the squared error that the present ones leave."""
    basis = fractions(poles, on_axis(omega))
    scale = 1 / la.norm(weights[:, None] * basis, axis=0)
    rows = weights[:, None] * basis * scale
    Q, blocks, squares = np.linalg.qr(real_rows(rows))[0], [], 0.0
    for entry in entries.T:
        block = real_rows(entry[:, None] * rows)
        block -= Q @ (Q.T @ block)
        blocks.append(np.linalg.qr(block, mode="r"))
        squares += block[:, -1] @ block[:, -1] / scale[-1] ** 2
    R, mean = np.vstack(blocks), basis.real.mean(axis=0) * scale
    size = la.norm(R) / la.norm(mean) or 1.0
    sigma = scale * solve_rows(np.vstack([R, size * mean]), size * np.eye(len(R) + 1, 1, -len(R)))[:, 0]
    if not abs(sigma[-1]) > 1e-8:
        sigma = scale * np.append(solve_rows(R[:, :-1], -R[:, -1:]), 1)
    A, b = fraction_pair(poles)
    return stable_half(np.linalg.eigvals(A - np.outer(b, sigma[:-1] / sigma[-1])), omega), float(np.sqrt(squares))


def fit_poles(samples: Samples, poles: Array, steps: int = 20) -> Array:
    """The best poles of at most `steps` steps from these. All list one of each conjugate pair."""
    weights, best, errors = scalar_weights(samples), poles, [np.inf]
    entries = principal_entries(samples.G, weights)
    for _ in range((steps + 1) * bool(len(poles) and entries.any())):
        moved, error = relocate(poles, samples.omega, entries, weights)
        best, poles = poles if error < min(errors) else best, moved
        errors.append(error)
        if len(errors) > 5 and min(errors[-4:]) > (1 - 0.02 / steps) * min(errors[:-4]):
            break
    return best


def fit_residues(samples: Samples, poles: Array, pins: Sequence[Pin] = ()) -> PoleResidue:
    """The residues and D of least squared error, under one weight for each sample."""
    weights, exact = scalar_weights(samples)[:, None], None
    if pins:
        points = pin_points(pins)
        exact = fractions(poles, points).real, np.array([pin.value.ravel() for pin in pins])
    rows, values = weights * fractions(poles, on_axis(samples.omega)), weights * samples.G.reshape(len(weights), -1)
    return PoleResidue(poles, solve_rows(real_rows(rows), real_rows(values), exact).reshape(-1, *samples.G.shape[1:]))
