"""Homotopies that end in blocks of low order which stabilise the loop."""

from dataclasses import replace

import numpy as np

from loworder.methods.minimax.fit import Fit, advance
from loworder.methods.structured.starts import mode_splits
from loworder.methods.structured.target import LoopTarget, gang_plant
from loworder.problem.objectives.working_loop import Orders
from loworder.systems.feedback import Blocks, amplified, bypassed, close
from loworder.systems.statespace import StateSpace


def made_stabilising(target: LoopTarget, models: list[Blocks], rounds: int) -> list[Blocks]:
    """Acceptable blocks from the least unstable of `models`, if a homotopy finds any.

    The loop is stable to the left of a line Re s = shift. Its gang of four on that line is a barrier: lowering
    it pushes the poles to the left, and the line follows them.
    """

    def abscissa(model: Blocks) -> float:
        try:
            parts = [close(target.plant, model), *[model] * target.stable]
        except np.linalg.LinAlgError:
            return np.inf
        return float(max(np.linalg.eigvals(part.A).real.max(initial=-np.inf) for part in parts))

    if not models or not np.isfinite(reached := abscissa(model := min(models, key=abscissa))):
        return []
    if reached < 0 and target.local(model):
        return [model]
    shift, gang = 2 * abs(reached) + 1e3 * target.room[0], gang_plant(target.plant, *model.D.shape)
    for _ in range(rounds):
        barrier = LoopTarget(_shifted(gang, shift), None, (0, target.room[1] / 10), target.stable)
        start = Blocks.of(_shifted(part, shift) for part in model.parts)
        moved = barrier.local(start) and advance(barrier, Fit(start), 2, 15, 1e-2, barrier.parametrise).best
        if not isinstance(moved, Blocks):
            break
        model = Blocks.of(_shifted(part, -shift) for part in moved.parts)
        if (reached := abscissa(model)) < 0 and target.local(model):
            return [model]
        if shift - reached < 0.02 * abs(shift):
            break
        shift = reached + 0.3 * (shift - reached)
    return []


def faded(target: LoopTarget, blocks: Blocks, orders: Orders, rounds: int) -> list[Blocks]:
    """Stabilising blocks without one of their modes, which fades out while the rest takes over its work.

    That keeps the way in which the loop works, where any sudden reduction loses it.
    """

    def joined(mode: Blocks, share: float) -> LoopTarget:
        return replace(target, plant=bypassed(target.plant, amplified(mode, share)))

    splits = sorted(mode_splits(blocks, orders), key=lambda split: joined(split[1], 0.7).glance(split[0]))
    for rest, mode in splits[:2]:
        share, step = 1.0, 0.3
        for _ in range(rounds):
            nearer = joined(mode, share - step) if step < share else target
            if (fit := Fit(rest).checked(nearer)).error == np.inf:
                step = min(step, share) / 2
                continue
            found = advance(nearer, fit, 8, 8, 1e-2, nearer.parametrise).best
            assert isinstance(found, Blocks)
            if nearer is target:
                return [found]
            rest, share, step = found, share - step, 1.3 * step
    return []


def _shifted(system: StateSpace, shift: float) -> StateSpace:
    return replace(system, A=system.A - shift * np.eye(system.order))


def faint(blocks: Blocks, orders: Orders) -> Blocks:
    """Stable blocks of almost no gain where the order falls. They stabilise every stable plant."""
    rng, parts = np.random.default_rng(0), []
    for part, order in zip(blocks.parts, orders, strict=True):
        B, C = (1e-3 * rng.standard_normal((order, size)) for size in (part.inputs, part.outputs))
        small = StateSpace(-np.diag(np.geomspace(0.1, 10, order)), B, C.T, np.zeros_like(part.D))
        parts.append(small if order < part.order else part)
    return Blocks.of(parts)
