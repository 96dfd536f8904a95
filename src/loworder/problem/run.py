"""How a problem is run, and the best model so far."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

T = TypeVar("T")

EFFORTS = ("quick", "normal", "thorough")

Progress = Callable[[str, float | None], None]


@dataclass(eq=False)
class Run:
    """Effort counts iterations and starts, never seconds, so that a run can be repeated exactly."""

    effort: str = "normal"
    seed: int = 0
    progress: Progress | None = None
    best: Any = None
    best_error: float = np.inf

    def pick(self, quick: T, normal: T, thorough: T) -> T:
        """The argument for this run's effort."""
        return (quick, normal, thorough)[EFFORTS.index(self.effort)]

    def random(self) -> np.random.Generator:
        """A fresh generator from the seed."""
        return np.random.default_rng(self.seed)

    def report(self, activity: str, fraction: float | None = None) -> None:
        """Tell the user what is going on, and how much of it is done."""
        if self.progress:
            self.progress(activity, fraction)

    def offer(self, model: Any, error: float) -> None:
        """Note a model of the method's own problem that meets every constraint; Ctrl-C returns the best."""
        if error < self.best_error:
            self.best, self.best_error = model, error

    def aside(self) -> "Run":
        """A run for a subproblem, whose models must not be taken for answers. It can be pickled."""
        return Run(self.effort, self.seed)
