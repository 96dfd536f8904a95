"""`auto` for a family: starts of rising degree, minimax descent, and the best model that is proved stable."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from loworder.arrays import Array
from loworder.errors import SolverError
from loworder.methods.parametric.descent import FamilyFit, advance, free_coefficients, guards, proved, with_worst_member
from loworder.methods.parametric.starts import Snapshots, damped, snapshots
from loworder.methods.parametric.training import Training
from loworder.problem.problem import Candidate, Problem
from loworder.problem.run import Run
from loworder.systems.explicit import Explicit, system_matrix

NEGLIGIBLE = 1e-9  # of the family's gain


def best_family(problem: Problem, run: Run) -> Candidate:
    """Without `degree`, the degree rises until the error is near the lower bound or no longer falls."""
    search = _Search(Training.of(problem, run), run)
    top = search.training.degree(run.pick(3, 5, 8))
    run.report("Aligning the members")
    kinds = list(snapshots(search.training))
    search.keep(search.central())
    leader, stalls = None, 0
    for degree in range(min(top, 1), top + 1):
        run.report(f"Fitting degree {degree}", degree / (top + 2))
        before = search.best_error
        leader = search.rung(kinds, degree, leader)
        stalls = 0 if search.best_error < 0.85 * before else stalls + 1
        if search.is_done(1.1) or (stalls >= run.pick(1, 1 + (degree == 2), 2) and problem.options["degree"] is None):
            if problem.options["degree"] is None or search.is_done(1.0):
                break
    run.report("Polishing", (top + 1) / (top + 2))
    if search.best is not None:
        search.polish(search.best)
    if search.best is None:
        raise SolverError("No model was proved stable on the whole box. Try another order, or a smaller box.")
    note = f"The model has degree {search.best.model.degree} in the parameters, and started from {search.best.origin}."
    return Candidate(search.training.as_family(search.best.model), history=tuple(search.history), notes=(note,))


@dataclass(eq=False)
class _Search:
    training: Training
    run: Run
    best: FamilyFit | None = None
    history: list[float] = field(default_factory=list)

    def __post_init__(self) -> None:
        training, problem = self.training, self.training.problem
        self.size = max(
            float(training.sampler(one).errors(None, training.sampler(one).grid).max()) for one in training.members
        )
        self.floor = problem.objective.lower_bound(problem.original, problem.order)

    @property
    def best_error(self) -> float:
        return np.inf if self.best is None else self.best.error

    def is_done(self, slack: float) -> bool:
        return self.best_error <= max(slack * self.floor, NEGLIGIBLE * self.size)

    def keep(self, fit: FamilyFit) -> tuple[bool, FamilyFit]:
        """Take the fit as the best if it is that and is proved stable. False if that proof fails."""
        if not fit.error < self.best_error:
            return fit.error < np.inf, fit
        stable, fit = proved(fit, self.run.pick(150, 400, 2000))
        if stable:
            self.best = fit
            self.history.append(fit.error)
            self.run.offer(self.training.as_family(fit.model), fit.error)
        return stable, fit

    def central(self) -> FamilyFit:
        """The central member's own model, which is stable everywhere."""
        local, box = self.training.local(self.training.members[0]), self.training.family.box
        model = Explicit.plain(box, np.zeros((1, len(box)), int), system_matrix(local)[None], local.order, local.dt)
        return FamilyFit.of(self.training, model, "the central member's balanced truncation")

    def starts(self, kinds: list[Snapshots], terms: Array) -> Iterator[FamilyFit]:
        """Each kind as a polynomial on the user's scales, and in the parameters themselves."""
        box = self.training.family.box
        for kind in kinds:
            for scaled in dict.fromkeys([box, replace(box, scales=("linear",) * len(box))]):
                model = kind.fitted(self.training, scaled, terms)
                yield FamilyFit.of(self.training, damped(model, guards(self.training, model)), kind.name)

    def rung(self, kinds: list[Snapshots], degree: int, leader: FamilyFit | None) -> FamilyFit | None:
        """A short descent from the best starts of this degree, and from the leader of the degree before."""
        terms = self.training.terms(degree)
        assert terms is not None
        fits = []
        for fit in sorted(self.starts(kinds, terms), key=lambda fit: fit.error):
            if len(fits) < self.run.pick(1, 2, 4) and not (fits and fit.error > 30 * fits[0].error):
                stable, fit = self.keep(fit)
                fits += [fit] * stable
        if (previous := leader or self.best) is not None and not (fits and previous.error > 30 * fits[0].error):
            fits.append(replace(previous, model=_raised(previous.model, terms)))
        for powers, survivors in (((4,), 2), ((16, 64), 1)):
            fits = sorted((self.descend(fit, powers) for fit in fits), key=lambda fit: fit.error)
            fits = fits[: survivors if self.run.effort != "thorough" else 3]
            fits = [fit for fit in fits if fit.error <= 1.5 * fits[0].error]
        return fits[0] if fits else leader

    def descend(self, fit: FamilyFit, powers: tuple[float, ...]) -> FamilyFit:
        """A descent that ends in a model without a proof is repeated once, with the place of failure watched."""
        free = free_coefficients(fit.model, self.run.pick(400, 800, 2500))
        for power in powers:
            if free is None or self.is_done(1.002):
                break
            steps = self.run.pick(6, 12, 30) * (2 if free.sum() < 150 else 1)
            for _ in range(2):
                stable, trial = self.keep(advance(self.training, fit, free, power, steps, min(3e-3, 0.1 / power)))
                fit = trial if stable else replace(fit, witnesses=trial.witnesses)
                if stable or not trial.witnesses:
                    break
        return fit

    def polish(self, fit: FamilyFit) -> None:
        for power in self.run.pick((256,), (128, 512, 512), (128, 512, 512, 2048, 2048, 2048)):
            if self.is_done(0.0) or free_coefficients(fit.model, self.run.pick(400, 800, 2500)) is None:
                return
            count = len(self.training.members)
            self.training, fit = with_worst_member(self.training, fit)
            if len(self.training.members) > count and self.best is not None:
                self.best = self.best.checked(self.training)
                self.run.best_error = self.best.error
            fit = self.descend(fit, (power,))


def _raised(model: Explicit, terms: Array) -> Explicit:
    """The same model with further terms, all zero."""
    fresh = terms[~(terms[:, None] == model.terms).all(axis=2).any(axis=1)]

    def padded(coefficients: Array) -> Array:
        return np.concatenate([coefficients, np.zeros((len(fresh), *coefficients.shape[1:]))])

    terms = np.vstack([model.terms, fresh])
    return replace(model, terms=terms, system=padded(model.system), E=padded(model.E), divisor=padded(model.divisor))
