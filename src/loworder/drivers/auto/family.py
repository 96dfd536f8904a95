"""`auto` for a family: starts of rising degree, minimax descent, and the best model that is proved stable."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from loworder.analysis.family_stability import prove_stable
from loworder.arrays import Array
from loworder.errors import SolverError
from loworder.methods.parametric.descent import advance, free_coefficients
from loworder.methods.parametric.explore import explored
from loworder.methods.parametric.fit import FamilyFit
from loworder.methods.parametric.starts import Snapshots, snapshots
from loworder.methods.parametric.training import Training
from loworder.problem.family.design import is_cheap
from loworder.problem.family.scout import can_scout
from loworder.problem.problem import Candidate, Problem
from loworder.problem.run import Run
from loworder.systems.explicit import Explicit, system_matrix

NEGLIGIBLE = 1e-8  # of the family's gain
HOPELESS = 20  # a start whose error is this many times the best start's gets no descent
FAR = 3  # times the lower bound
RAW_DEGREE = 2  # beyond it, a polynomial in a parameter itself swings between values that are spread on a log scale


def best_family(problem: Problem, run: Run) -> Candidate:
    """Without `degree`, the degree rises until the error is near the lower bound or no longer falls."""
    search = _Search(Training.of(problem, run), run)
    top, chosen = search.training.degree(run.pick(3, 5, 8)), problem.options["degree"] is not None
    run.report("Aligning the members")
    kinds = list(snapshots(search.training))
    search.keep(search.central())
    stalls = 0
    for degree in range(min(top, 1), top + 1):
        run.report(f"Fitting degree {degree}", degree / (top + 2))
        before = search.best_error
        search.rung(kinds, degree)
        stalls = 0 if search.best_error < 0.85 * before else stalls + 1
        patience = run.pick(1, 1, 2) + (degree == 1) + search.is_far * run.pick(0, 4, 4)
        if search.is_done(1.002) or (not chosen and (search.is_done(1.15) or stalls >= patience)):
            break
    run.report("Polishing", (top + 1) / (top + 2))
    search.polish()
    if (best := search.best) is None:
        raise SolverError("No model was proved stable on the whole box. Try another order, or a smaller box.")
    note = f"The model has degree {best.model.degree} in the parameters, and started from {best.origin}."
    return Candidate(search.training.as_family(best.model), history=tuple(search.history), notes=(note,))


class _Search:
    """The training set as it grows, and the models that were proved stable."""

    def __init__(self, training: Training, run: Run) -> None:
        self.training, self.run, self.history = training, run, list[float]()
        self.proved = list[FamilyFit]()
        problem = training.problem
        samplers = [training.sampler(member) for member in training.members]
        self.size = max(float(sampler.errors(None, sampler.grid).max()) for sampler in samplers)
        self.floor = problem.objective.lower_bound(problem.original, problem.order)
        self.unknowns = run.pick(400, 800, 2500)

    @property
    def best(self) -> FamilyFit | None:
        self.proved = sorted((fit.checked(self.training) for fit in self.proved), key=lambda fit: fit.error)[:4]
        return self.proved[0] if self.proved else None

    @property
    def best_error(self) -> float:
        return np.inf if (best := self.best) is None else best.error

    @property
    def is_far(self) -> bool:
        """Whether the error is large, and the order is not to blame. A wide range yields only to high degrees."""
        return self.best_error > max(FAR * self.floor, 0.01 * self.size)

    def is_done(self, slack: float) -> bool:
        return self.best_error <= max(slack * self.floor, NEGLIGIBLE * self.size)

    def keep(self, fit: FamilyFit, rounds: int = 0, fresh: bool = False) -> tuple[bool, FamilyFit]:
        """Prove a fit that may be the best, and explore it unless it is a `fresh` start. False if it has no proof."""
        if not fit.error < self.best_error:
            return fit.error < np.inf, fit
        verdict = prove_stable(fit.model, self.run.pick(100, 250, 2000))
        if not verdict.proved:
            return False, fit if verdict.witness is None else replace(fit, witnesses=(*fit.witnesses, verdict.witness))
        if fit.model.degree and fit.error > NEGLIGIBLE * self.size and not fresh:
            self.training = explored(self.training, fit, rounds)
        self.proved.append(fit := fit.checked(self.training))
        if (best := self.best) is not None:
            self.history.append(best.error)
            self.run.best_error = np.inf  # earlier errors were taken on fewer members
            self.run.offer(self.training.as_family(best.model), best.error)
        return True, fit

    def central(self) -> FamilyFit:
        """The central member's own model, which is stable everywhere."""
        local, box = self.training.local(self.training.members[0]), self.training.family.box
        model = Explicit.plain(box, np.zeros((1, len(box)), int), system_matrix(local)[None], local.order, local.dt)
        return FamilyFit(model, "the central member's balanced truncation").checked(self.training)

    def starts(self, kinds: list[Snapshots], terms: Array) -> Iterator[FamilyFit]:
        """Each kind as a polynomial on the user's scales and on those that suit it, checked at a few members."""
        box, members = self.training.family.box, self.training.members
        few = replace(self.training, members=members[:: -(len(members) // 8) or -1])
        for kind in kinds:
            for scaled in dict.fromkeys([box, *[kind.scales(self.training, terms)] * int(terms.max() <= RAW_DEGREE)]):
                yield FamilyFit(kind.stable_fit(self.training, scaled, terms), kind.name).checked(few)

    def rung(self, kinds: list[Snapshots], degree: int) -> None:
        """A race of short descents, from the best starts of this degree and from the best model so far."""
        terms, fits, previous = self.training.terms(degree), list[FamilyFit](), self.best
        assert terms is not None
        if previous is not None and (previous.model.box == self.training.family.box or degree <= RAW_DEGREE):
            fits.append(replace(previous, model=_raised(previous.model, terms)))
        for fit in sorted(self.starts(kinds, terms), key=lambda fit: fit.error):
            if len(fits) < self.run.pick(2, 3 if degree < 2 else 2, 5) and fit.error < HOPELESS * self.best_error:
                stable, fit = self.keep(FamilyFit(fit.model, fit.origin).checked(self.training), fresh=True)
                fits += [fit] * stable
        fits = [fit for fit in fits if fit.error <= HOPELESS * self.best_error]
        if fits and not self.moves_poles(fits[0]):  # a fit of B, C and D alone is nearly convex, and needs no race
            if (best := self.best) is not None and (previous is None or best.error < previous.error):
                self.descend(best, 8)
            return
        for power, survivors in ((6, self.run.pick(1, 2, 4)), (24, self.run.pick(1, 1, 2)), (64, 1)):
            fits = [self.plunge(fit, power) for fit in fits]
            fits = sorted((fit.checked(self.training) for fit in fits), key=lambda fit: fit.error)[:survivors]
            fits = [fit for fit in fits if fit.error <= 1.3 * fits[0].error]
        if fits and fits[0].error < 1.2 * self.best_error:
            self.descend(fits[0], 128)

    def moves_poles(self, fit: FamilyFit) -> bool:
        free, r = free_coefficients(fit.model, self.unknowns), fit.model.order
        return free is not None and (not r or bool(free[:, :r, :r].any()))

    def descend(self, fit: FamilyFit, power: float, rounds: int = 0) -> FamilyFit:
        """A descent that ends in an unstable model is repeated once, with the place of that watched."""
        free = free_coefficients(fit.model, self.unknowns)
        if free is None or self.is_done(1.002):
            return fit
        steps = self.run.pick(6, 10, 30) * (4 if free.sum() < 150 else 2 if self.moves_poles(fit) else 1) // 2
        for _ in range(2):
            trial = advance(self.training, fit.checked(self.training), free, power, steps, min(1e-2, 0.2 / power))
            stable, trial = self.keep(trial, rounds)
            if stable or len(trial.witnesses) == len(fit.witnesses):
                return trial if stable else fit
            fit = replace(fit, witnesses=trial.witnesses)
        return fit

    def plunge(self, fit: FamilyFit, power: float) -> FamilyFit:
        """Stay at a power while the error falls fast: higher powers are slow to reach an exact fit."""
        for _ in range(self.run.pick(1, 5, 10)):
            before, fit = fit.error, self.descend(fit, power)
            if not fit.error < 0.5 * before or fit.error < 2 * self.floor or fit.error > self.best_error:
                break
        return fit

    def polish(self) -> None:
        """High powers, with a search in the parameters after each, until neither changes the error."""
        fit, cheap = self.best, is_cheap(self.training.family)
        if fit is not None and not self.is_done(0):
            self.training = explored(self.training, fit, 3 if cheap else 1)
            fit = self.best
        for turn in range(self.run.pick(1, 4, 10)):
            if fit is None or (turn >= self.run.pick(1, 2, 4) and not self.moves_poles(fit)):
                return
            before, count = self.best_error, len(self.training.members)
            power = (self.run.pick(256, 512, 2048) if turn else 256) if self.moves_poles(fit) else 32
            fit = self.descend(fit, power, 3 if cheap else int(can_scout(self.training.family) and turn == 0))
            if cheap and fit.error > self.best_error:  # the step met new peaks, which the next one will know
                continue
            if (
                len(self.training.members) == count
                and self.best_error > self.run.pick(0.99, 0.997 if cheap else 0.99, 0.9995) * before
            ):
                return


def _raised(model: Explicit, terms: Array) -> Explicit:
    """The same model with further terms, all zero."""
    fresh = terms[~(terms[:, None] == model.terms).all(axis=2).any(axis=1)]

    def padded(coefficients: Array) -> Array:
        return np.concatenate([coefficients, np.zeros((len(fresh), *coefficients.shape[1:]))])

    terms = np.vstack([model.terms, fresh])
    return replace(model, terms=terms, system=padded(model.system), E=padded(model.E), divisor=padded(model.divisor))
