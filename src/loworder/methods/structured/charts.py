"""All sets of blocks near a given one, as changes of their symbols [N; M]."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from loworder.analysis.response import evaluate
from loworder.arrays import Array
from loworder.linalg.stacks import diagonal
from loworder.methods.gap.chart import Chart
from loworder.methods.minimax.sections import Sections
from loworder.systems.base import memoised
from loworder.systems.feedback import Blocks
from loworder.systems.statespace import StateSpace
from loworder.transforms.coprime import quotient, stacked


@dataclass(frozen=True, eq=False)
class StableChart:
    """Like `Chart`, for stable models alone: the symbol is [K; I], and K is a sum of `Sections`."""

    sections: Sections
    origin: Array

    @cached_property
    def symbol(self) -> StateSpace:
        return self.model(self.origin)

    def response(self, x: Array, points: Array) -> Array | None:
        new, old = (self.sections.response(at, points) for at in (x, self.origin))
        if new is None or old is None:
            return None
        return np.concatenate([new - old, np.zeros((len(points), new.shape[2], new.shape[2]))], axis=1)

    def jacobian(self, x: Array, points: Array, left: Array, right: Array) -> Array:
        return self.sections.jacobian(x, points, left[:, : self.sections.outputs], right)

    def model(self, x: Array) -> StateSpace:
        return stacked(self.sections.model(x))


@memoised
def chart_of(block: StateSpace, stable: bool) -> Chart | StableChart:
    """The chart around one block."""
    return StableChart(*Sections.of(block)) if stable else Chart.around(stacked(block))


@dataclass(frozen=True, eq=False)
class BlockChart:
    """A `Form` whose response is the change of diag(symbols), and whose models are `Blocks`."""

    charts: tuple[Any, ...]

    @cached_property
    def origin(self) -> Array:
        return np.concatenate([chart.origin for chart in self.charts])

    @cached_property
    def symbol(self) -> Blocks:
        return Blocks.of(chart.symbol for chart in self.charts)

    @cached_property
    def lower(self) -> Array:
        """Which outputs of `symbol` belong to an M."""
        return np.concatenate([np.arange(s.outputs) >= s.outputs - s.inputs for s in self.symbol.parts])

    def _shares(self, x: Array) -> Iterator[tuple[Any, Array]]:
        return zip(self.charts, np.split(x, np.cumsum([len(chart.origin) for chart in self.charts[:-1]])), strict=True)

    def response(self, x: Array, points: Array) -> Array | None:
        if len(self.charts) == 1:
            return self.charts[0].response(x, points)
        changes = [chart.response(share, points) for chart, share in self._shares(x)]
        return None if any(change is None for change in changes) else diagonal(changes)

    def jacobian(self, x: Array, points: Array, left: Array, right: Array) -> Array:
        columns = []
        for chart, share in self._shares(x):
            p, m = chart.symbol.D.shape
            columns.append(chart.jacobian(share, points, left[:, :p], right[:, :m]))
            left, right = left[:, p:], right[:, m:]
        return np.hstack(columns)

    def model(self, x: Array) -> Blocks:
        return Blocks.of(quotient(chart.model(share)) for chart, share in self._shares(x))

    def denominators(self, points: Array) -> tuple[Array, Array]:
        """The matrix that picks diag(M) from the symbol, and diag(M) at the points."""
        return np.eye(len(self.lower))[self.lower], evaluate(self.symbol, points)[:, self.lower]
