"""`auto` for samples and functions, and for every model that must stay passive or reciprocal."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from loworder.analysis.hinf_norm import peak_gain
from loworder.analysis.passivity import BOUNDED, clipped
from loworder.arrays import Array
from loworder.drivers.auto.peak import best_peak
from loworder.drivers.auto.sample_starts import Starts, find_starts, smaller_fits
from loworder.drivers.auto.starts import classical_starts
from loworder.errors import InputError, SolverError
from loworder.linalg.stacks import gains
from loworder.methods.balanced.passive import passive_truncation
from loworder.methods.frequency.certificate import certify
from loworder.methods.frequency.enforce import anchor, blended
from loworder.methods.frequency.iterative import polish
from loworder.methods.frequency.moderate import MODERATE, steered_fit
from loworder.methods.frequency.pole_residue import PoleResidue
from loworder.methods.frequency.samples import check_enough, fitting_samples
from loworder.methods.minimax.contest import Contest
from loworder.methods.minimax.fractions import form_of
from loworder.methods.minimax.limited import LimitedTarget, Trial
from loworder.methods.minimax.reseed import filled, without_weakest
from loworder.methods.minimax.residual import FormResidual, Lft
from loworder.optim.minimax import feasible
from loworder.problem.pins import check_pins
from loworder.problem.problem import Candidate, Problem
from loworder.problem.run import Run
from loworder.problem.sampler import scalar_weights
from loworder.problem.unavoidable import unavoidable_error
from loworder.systems.algebra import static
from loworder.systems.statespace import StateSpace


def best_fit(problem: Problem, run: Run) -> Candidate:
    """The least worst-case error: minimax descents in which the poles move under the constraints."""
    return _fit(problem, run, squares=False)


def best_squares(problem: Problem, run: Run) -> Candidate:
    """The same descents for the mean square over the samples."""
    return _fit(problem, run, squares=True)


def _fit(problem: Problem, run: Run, squares: bool) -> Candidate:
    check_pins(problem.pins, problem.order)
    rules, sampler = problem.constraints, problem.sampler
    if sampler.fixed:
        check_enough(sampler.grid, problem.order)
    starts = _model_starts(problem, run) if isinstance(problem.original, StateSpace) else find_starts(problem, run)
    limit = np.inf if rules.passive == BOUNDED and starts.limit > 1 else starts.limit
    target = LimitedTarget(sampler, problem.pins, rules.passive, limit, squares)
    bound = max(problem.objective.lower_bound(problem.original, problem.order), unavoidable_error(problem))
    contest = Contest(target, run, starts.samples, bound, run.pick(2.5, 12.0, 120.0))
    descended = _compete(problem, contest, starts)
    if contest.best is None and rules.passive and problem.pins:
        contest.consider(static(problem.pins[0].value))
    if contest.best is None:
        raise SolverError("No model of this order was found that meets all constraints. Raise the order or drop one.")
    notes = _gain_notes(problem, contest.best) if limit < np.inf else ()
    if not descended:
        notes += ("With so many ports and states this effort allows no minimax descent; the fit is by least squares.",)
    return Candidate(contest.best, history=tuple(contest.history), lower_bound=contest.bound, notes=notes)


def _gain_notes(problem: Problem, model: StateSpace) -> tuple[str, ...]:
    largest = float(gains(problem.sampler.grid.G).max())
    if not largest or (ratio := peak_gain(model).gain / largest) < 1.5 * MODERATE:
        return ()
    return (f"The samples call for a high gain where there is none: the model's is {ratio:.3g} times the largest one.",)


def _compete(problem: Problem, contest: Contest, starts: Starts) -> bool:
    """Run the heats; False if even one descent would cost too much."""
    run, most = contest.run, contest.budget
    given = _entrants(problem, contest, starts)
    trials = [trial for trial in given if contest.cost(trial, 64) <= most / 3]
    if len(trials) < len(given):  # a cheap start is not worth a descent if a costly one is far ahead
        trials = [trial for trial in trials if trial.error < 3 * contest.score]
    if not trials or contest.finished:
        return contest.finished
    roomy = contest.cost(max(trials, key=contest.cost)) <= most / 20
    if roomy:  # common poles waste states, and may leave some unused
        trials = [_trial(problem, contest, filled(problem, trial.model)) for trial in trials]
    contest.heat(trials, "Descending from the starts", _first_power(contest, trials[0], roomy))
    if roomy:
        trials = trials[: run.pick(0, 1, 3)] + _polished(problem, contest) + _certified(problem, contest)
        contest.heat(trials, "Descending from the best start", 64)
    rng = run.random()
    for _ in range(run.pick(0, 4, 16) * roomy * bool(problem.order)):
        if contest.finished or contest.leader is None or contest.budget < 8 * contest.cost(contest.leader):
            break
        moved = (without_weakest(contest.leader.model, rng) for _ in range(run.pick(0, 3, 6)))
        trials = [_trial(problem, contest, filled(problem, model, rng)) for model in moved]
        contest.heat(trials, "Moving the weakest poles", 64 if contest.target.squares else 16)
    if contest.leader is not None:
        contest.mend(contest.leader)
    return True


def _entrants(problem: Problem, contest: Contest, starts: Starts) -> list[Trial]:
    """The starts as trials, best first, each considered as it is."""
    trials = [_trial(problem, contest, model) for model in starts.models]
    if starts.common is not None:
        trials.append(common := _trial(problem, contest, starts.common))
        promising = common.score < 3 * min(trial.score for trial in trials)
        if promising and contest.cost(common) > contest.budget / 12 and not contest.target.squares:
            trials.append(_trial(problem, contest, _reweighted(problem, contest, starts.common)))
    for trial in sorted(trials, key=lambda trial: trial.error):  # a violation outside the band may be cheap to mend
        contest.mend(trial)
    if trials and contest.cost(trials[-1]) <= contest.budget / 20:
        for fit in smaller_fits(problem, contest.run, starts):
            if contest.finished or (smaller := _trial(problem, contest, fit)).error > 10 * contest.score:
                break
            contest.mend(smaller)
    if contest.best is not None and contest.score < 0.7 * min(trial.score for trial in trials):
        trials.append(_trial(problem, contest, contest.best))
    return sorted(trials, key=lambda trial: trial.score)


def _first_power(contest: Contest, trial: Trial, roomy: bool) -> float:
    """Low powers find better minima, but at high ones few samples count and a step is cheaper."""
    if contest.target.squares:
        return 64  # the power then acts on the limits alone
    return 4 if roomy else 16 if contest.cost(trial) <= contest.budget / 4 else 64


def _certified(problem: Problem, contest: Contest) -> list[Trial]:
    """Raise the bound by the dual of a relaxation, whose poles are one more start."""
    if contest.finished or contest.target.squares or contest.run.effort == "quick" or contest.best is None:
        return []
    contest.run.report("Proving a lower bound")
    bound, start = certify(problem, contest.best, contest.run.aside())
    contest.bound = max(contest.bound, bound)
    return [] if start is None else [_trial(problem, contest, filled(problem, start))]


def _trial(problem: Problem, contest: Contest, start: StateSpace | PoleResidue) -> Trial:
    """A start in its form, moved onto the pins."""
    trial = Trial(*form_of(start, problem.constraints.reciprocal))
    x = feasible(FormResidual(trial.form, Lft(np.zeros(0), np.zeros(0)), problem.pins), trial.x)
    return trial if x is None or not np.isfinite(x).all() else contest.target.checked(replace(trial, x=x))


def _polished(problem: Problem, contest: Contest) -> list[Trial]:
    """Convex steps, where a descent stalls: under steep weights, or if a pin leaves passivity no margin."""
    kind, (p, m) = problem.constraints.passive, contest.samples.G.shape[1:]
    if contest.finished or contest.target.squares or (problem.constraints.reciprocal and p > 1):
        return []
    weights = scalar_weights(contest.samples)
    steep = min(p, m) == 1 and weights.max() > 1e3 * weights.min()
    tight = kind and anchor(problem.pins, kind, (p, m)) is None
    start = contest.best if contest.leader is None else contest.leader.model
    if start is None or not (steep or tight) or problem.order * min(p, m) > 60:
        return []
    contest.run.report("Polishing by convex steps")
    try:
        model = polish(problem, start, contest.run.aside(), contest.run.pick(8, 20, 50), contest.bound).model
    except (InputError, SolverError):
        return []
    contest.consider(blended(model, kind, problem.pins) if kind else model)
    return [_trial(problem, contest, filled(problem, model))]


def _reweighted(problem: Problem, contest: Contest, fit: PoleResidue) -> PoleResidue:
    """Lawson's weights lead vector fitting towards the minimax fit, at a cost that is linear in the entries."""
    samples, kind, limit = contest.samples, problem.constraints.passive, contest.target.limit
    weights, emphasis, best = scalar_weights(samples), np.ones(len(samples.omega)), (np.inf, fit)

    def allowed(values: Array) -> Array:
        values = values if limit == np.inf else limit * clipped(values / limit, BOUNDED)
        return clipped(values, kind) if kind else values

    for step in range(steps := contest.run.pick(4, 10, 25)):
        contest.run.report("Reweighting the samples", step / steps)
        errors = gains(samples.error(fit.at(samples.omega)))
        best = min(best, (errors.max() if step else np.inf, fit), key=lambda found: found[0])
        emphasis = np.maximum(emphasis * np.sqrt(errors / (errors.max() or 1.0)), 1e-12)
        emphasis /= emphasis.max()
        weighted = samples._replace(left=(weights * (emphasis + 0.03))[:, None, None], right=None)
        fit = steered_fit(weighted, fit, problem.pins, allowed, 3.0)
    return best[1]


def _model_starts(problem: Problem, run: Run) -> Starts:
    """For a state-space original: the classical models, a free optimum, and the truncation that keeps passivity."""
    models, kind = list(classical_starts(problem).values()), problem.constraints.passive
    p, m = problem.system.D.shape
    if p * m * (problem.order * (p + m)) ** 2 <= run.pick(2e5, 1e6, 1e7):
        free = replace(problem, constraints=replace(problem.constraints, passive=None, reciprocal=False))
        with suppress(SolverError):
            models.append(best_peak(free, Run("quick", run.seed)).model)
    if kind:
        with suppress(InputError, SolverError, np.linalg.LinAlgError):
            models.append(passive_truncation(problem.system, kind, problem.order))
    return Starts(fitting_samples(problem.sampler, problem.order), None, models, np.inf)
