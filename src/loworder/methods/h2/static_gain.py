"""`keep_dc` for the descents on input-normal pairs."""

from dataclasses import dataclass, replace

import numpy as np

from loworder.arrays import Array
from loworder.methods.h2.lossless import Pair
from loworder.problem.pins import check_static_gain
from loworder.problem.problem import Problem
from loworder.systems.statespace import StateSpace


@dataclass(frozen=True, eq=False)
class StaticGain:
    """The static gain to keep, in the isometric working frame.

    In discrete time D can take up a miss, at a finite cost: `by_D` is then the slack of `PairError` that prices it.
    """

    value: Array
    by_D: float | None

    @classmethod
    def of(cls, problem: Problem, system: StateSpace) -> "StaticGain":
        """That of `system`, which is the problem's original or its transpose."""
        value, frame = -system.C @ np.linalg.solve(system.A, system.B), problem.frame
        if frame.dt and not problem.constraints.keep_feedthrough:
            return cls(value, (2 * frame.frequency) ** 0.5)
        check_static_gain(value, problem.order)
        return cls(value, None)

    def slack(self, pair: Pair, loose: float) -> float:
        """With fewer states than inputs Cr alone cannot remove the miss; the penalty on it grows as 1 / loose."""
        if self.by_D:
            return self.by_D
        reach = float(np.linalg.norm(np.linalg.solve(pair.A, pair.B), 2))
        return reach * (1e-12 if len(pair.A) >= pair.B.shape[1] else max(loose, 1e-6) / 4)

    def imposed(self, model: StateSpace) -> StateSpace | None:
        """A strictly proper model after the least change that gives it this gain; None if none is found."""
        for _ in range(20):
            M = -np.linalg.solve(model.A, model.B)
            miss = self.value - model.C @ M
            if self.by_D:
                return replace(model, D=miss / 2**0.5)
            if np.abs(miss).max() <= 1e-13 * (np.abs(model.C) @ np.abs(M)).max(initial=1e-2):
                return model
            C = model.C + miss @ np.linalg.pinv(M)
            model = replace(model, B=model.B - model.A @ np.linalg.lstsq(C, self.value - C @ M)[0], C=C)
        return None
