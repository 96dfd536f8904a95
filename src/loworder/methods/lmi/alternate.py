"""Alternating projections on the LMIs and the rank constraint."""

from collections.abc import Iterator

import numpy as np

from loworder.analysis.cross_gramian import cross_gramian
from loworder.analysis.h2_norm import h2_norm
from loworder.arrays import Array
from loworder.errors import InputError
from loworder.linalg.lyapunov import real_factor
from loworder.linalg.symmetric import psd_factor
from loworder.methods.h2.descent import full_start
from loworder.methods.h2.lossless import Pair, PairError
from loworder.methods.h2.modal import h2_target
from loworder.methods.lmi.family import certified_dynamics
from loworder.methods.lmi.starts import best_subset
from loworder.methods.lmi.steps import MARGIN, ClosedFormStep, SemidefiniteStep, Step
from loworder.problem.problem import Candidate, Problem
from loworder.problem.run import Run
from loworder.systems.algebra import transpose
from loworder.systems.statespace import StateSpace
from loworder.transforms.balance import balance, stable_truncation
from loworder.transforms.frame import rescale
from loworder.transforms.schur_form import is_stable, schur_system

# For each step: its class, the steps at one level, the states it works on, and the highest order it can find.
STEPS = {"closed-form": (ClosedFormStep, 50, 50, 80), "sdp": (SemidefiniteStep, 1, 20, 26)}


def h2_lmi(problem: Problem, run: Run) -> Candidate:
    """Alternate between the LMIs of `family`, with tr C(X - Z)C' < gamma^2, and rank Z <= r, while gamma is lowered.

    The start is the best subset of balanced states, with the best output matrix for it. Kanno, "H2 model reduction
    using LMIs", Proc. 44th IEEE CDC, 2005. Each level's central model is measured, and the best one is returned.
    """
    return _alternate(problem, run, peak=False, dual=False)


def l2linf_lmi(problem: Problem, run: Run) -> Candidate:
    """The same with C(X - Z)C' < gamma^2 I. Grigoriadis, Lu and Skelton, 1996, Theorems 5 and 7."""
    return _alternate(problem, run, peak=True, dual=False)


def l2_lmi(problem: Problem, run: Run) -> Candidate:
    """`l2linf_lmi` for the transposed model. Grigoriadis, Lu and Skelton, 1996, Theorems 1 and 3."""
    return _alternate(problem, run, peak=True, dual=True)


def _alternate(problem: Problem, run: Run, peak: bool, dual: bool) -> Candidate:
    def turn(model: StateSpace) -> StateSpace:
        return transpose(model) if dual else model

    system, order, (kind, repeats, size, most) = turn(problem.system), problem.order, STEPS[problem.options["step"]]
    if order > most:
        raise InputError(f"This step can find at most {most} states, since it stores n^4 numbers. Use method 'auto'.")
    start = full_start(system, order, turn(problem.start) if problem.start else _subset_start(problem, system, run))
    best, history = turn(start), [problem.error(turn(start))]
    run.offer(best, history[0])
    if not order:
        return Candidate(best, history=tuple(history))
    surrogate = stable_truncation(balance(system).system, max(size, order + 4))
    scaled, speed = _scaled(surrogate)
    error, rounds = PairError(h2_target(system), np.inf if peak else 1), run.pick(30, 100, 300)
    for pair in _levels(kind(scaled, order, peak), error.pair(start, order).faster(1 / speed), repeats, rounds):
        run.report("Projecting on the LMIs and on the rank", len(history) / (rounds + 2))
        model = pair and turn(error.model(pair.faster(speed)))
        history.append(problem.error(model) if model else np.inf)
        if model and history[-1] < min(history[:-1]):
            run.offer(best := model, history[-1])
        if len(history) > 2 + rounds // 3 and max(history[-10:]) <= min(history) * (1 + 1e-6):
            break
    notes: tuple[str, ...] = ()
    if surrogate.order < system.order:
        notes = (f"The LMIs were solved for a truncation to {surrogate.order} states; the error is the whole model's.",)
    settled = max(min(history[-rounds // 10 :]), min(history[: -rounds // 10])) <= 1.001 * min(history)
    if not settled:
        notes += ("The projections had not settled. Raise the effort, or pass this model to 'auto' as start.",)
    return Candidate(best, "converged" if settled else "stopped", tuple(history), notes=notes)


def _subset_start(problem: Problem, system: StateSpace, run: Run) -> StateSpace:
    """The subsets are those of the user's time domain."""
    found = balance(problem.frame.back(system))
    return problem.frame.forward(best_subset(found.system, found.values, problem.order, run.pick(2, 4, 5)))


def _scaled(balanced: StateSpace) -> tuple[StateSpace, float]:
    """The model with its poles around 1, a largest Gramian entry of 1 and norm 1; and the factor on its time."""
    sizes = np.abs(schur_system(balanced).poles)
    speed = float(np.sqrt(sizes.min() * sizes.max()))
    model = rescale(balanced, 1 / speed, 1 / balance(balanced).values[0])
    C = real_factor(model.C.T).T  # the same C'C, with no more outputs than states
    return StateSpace(model.A, model.B, C / h2_norm(model)), speed


def _levels(step: Step, pair: Pair, repeats: int, rounds: int) -> Iterator[Pair | None]:
    """The start, and then the central pair after the steps at each level; None where it is unstable.

    The level stays just below the best error, by a gap that shrinks: the two sets meet only slowly near the
    optimum, while the iterates already give good models. Steps are extrapolated until the error rises.
    """
    system = step.system
    error = PairError(h2_target(system), np.inf if step.peak else 1)
    least = last = error(pair).cost
    V = cross_gramian(system, StateSpace(*pair, np.ones((1, len(pair.A)))))
    state = previous = step.state(V @ V.T, least)
    count = 0
    yield pair
    for k in range(1, rounds + 1):
        level = least * (1 - 0.1 * 0.9 ** (100 * k / rounds)) ** 2
        for _ in range(repeats):
            count += 1
            state, previous = step(state + (count - 1) / (count + 2) * (state - previous), level), state
        centre = _centre(system, psd_factor(state[0], step.order))
        cost = error(centre).cost if centre else np.inf
        count, last, least = count * (cost <= last), cost, min(least, cost)
        yield centre


def _centre(system: StateSpace, V: Array) -> Pair | None:
    sizes = np.linalg.norm(V, axis=0)
    V = V[:, sizes > 1e-8 * sizes[0]]
    K, r = certified_dynamics(system, V, MARGIN**0.5 * np.eye(len(V))).centre, V.shape[1]
    if not (r and np.isfinite(K).all() and is_stable(model := StateSpace(K[:, :r], K[:, r:], system.C @ V))):
        return None
    return pair if len((pair := Pair.of(model)).A) else None
