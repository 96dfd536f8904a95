"""Prepare a controller, or blocks of a diagram, for reduction in the loop."""

from dataclasses import replace

import numpy as np

from loworder.analysis.grids import pole_grid
from loworder.analysis.hinf_norm import continuous_system
from loworder.analysis.loops import stable_loop
from loworder.analysis.response import response
from loworder.drivers.stages.stage import Stage
from loworder.errors import InputError, SolverError
from loworder.linalg.stacks import gains
from loworder.problem.objectives.closed_loop import ClosedLoop
from loworder.problem.objectives.working_loop import WorkingLoop, working_loop
from loworder.problem.problem import Candidate, Problem
from loworder.systems.algebra import add, static, subtract
from loworder.systems.feedback import Blocks, amplified, bypassed, mixed, with_ports
from loworder.systems.statespace import StateSpace
from loworder.transforms.balance import balance, stable_truncation
from loworder.transforms.coprime import graph, quotient
from loworder.transforms.frame import Frame, typical_frequency
from loworder.transforms.integrators import set_aside
from loworder.transforms.schur_form import schur_system

SMALL = 24  # states: a plant with more is replaced by a surrogate


def in_loop(problem: Problem) -> Stage:
    """The plant takes the goal's channels and the poles that are kept; the blocks are minimal, with gains near 1."""
    objective = problem.objective
    assert isinstance(objective, ClosedLoop)
    blocks, labels = objective.blocks(problem.original), objective.labels()
    kept, rests = map(list, zip(*(set_aside(part, objective.keep_integrators) for part in blocks.parts), strict=True))
    shares, notes = objective.shares or (problem.order,), []
    for share, part, label in zip(shares, kept, labels, strict=True):
        poles = f"{part.order} pole{'s' * (part.order > 1)} on the stability boundary"
        if share < part.order:
            raise InputError(
                f"Order {share} is too low: {label} has {poles}, and integrators are kept. "
                f"Ask for order {part.order} or more, or set keep_integrators=False."
            )
        notes += [f"Kept exactly: {poles} of {label}."] * bool(part.order)
    omega = _active_frequencies(objective.loop(problem.original))
    sizes = [_typical_gain(rest, omega) for rest in rests]
    plant = objective.goal_plant(blocks)
    if plant.dt and np.abs(schur_system(bypassed(plant, Blocks.of(kept))).poles + 1).min(initial=1) < 1e-7:
        offsets = _offsets(rests, sizes)
        kept, rests = list(map(add, kept, offsets)), list(map(subtract, rests, offsets))
    scale = np.concatenate([np.ones(plant.inputs - blocks.outputs), np.repeat(sizes, [g.outputs for g in rests])])

    def scaled(parts: list[StateSpace]) -> Blocks:
        return Blocks.of(amplified(part, 1 / size) for part, size in zip(parts, sizes, strict=True))

    def restore(candidate: Candidate) -> Candidate:
        parts = [add(amplified(part, g), k) for part, g, k in zip(candidate.model.parts, sizes, kept, strict=True)]
        return replace(candidate, model=objective.assemble(parts))

    working = WorkingLoop(
        plant=mixed(bypassed(plant, Blocks.of(kept)), np.eye(plant.outputs), np.diag(scale)),
        match=objective.goal != "performance",
        stable=objective.stable,
        wanted=tuple(min(share - a.order, b.order) for share, a, b in zip(shares, kept, rests, strict=True)),
        kept=tuple(kept),
        gains=tuple(sizes),
        labels=labels,
        holds=lambda model: objective.is_stable(problem.original, restore(Candidate(model)).model),
    )
    start = None
    if problem.start is not None:
        given = (set_aside(part, objective.keep_integrators)[1] for part in objective.blocks(problem.start).parts)
        start = scaled([replace(part, D=part.D - k.D) for part, k in zip(given, kept, strict=True)])
    order = sum(shares) - sum(part.order for part in kept)
    prepared = replace(problem, original=scaled(rests), objective=working, order=order, start=start)
    return Stage(prepared, restore, tuple(notes))


def _active_frequencies(loop: StateSpace) -> np.ndarray:
    sizes = np.abs(continuous_system(loop).poles)
    return Frame(loop.dt).user_frequencies(1.01 * sizes if len(sizes) else np.ones(1))


def _typical_gain(block: StateSpace, omega: np.ndarray) -> float:
    gain = float(np.median(gains(response(block, omega))))
    return float(2.0 ** np.round(np.log2(gain))) if 0 < gain < np.inf else 1.0


def _offsets(rests: list[StateSpace], sizes: list[float]) -> list[StateSpace]:
    """Static feedback for the plant to absorb, which moves its poles off z = -1."""
    rng = np.random.default_rng(0)
    return [static(size * rng.uniform(0.2, 0.5, g.D.shape), g.dt) for g, size in zip(rests, sizes, strict=True)]


def loop_frame(problem: Problem) -> Stage:
    """After `in_loop`: continuous time, the closed-loop poles near 1, and a small plant."""
    objective, blocks = working_loop(problem)
    loop = stable_loop(blocks, objective.plant)
    if loop is None:
        raise SolverError("The loop is too close to instability for its blocks to be separated. Check the design.")
    frame = Frame(loop.dt, typical_frequency(np.abs(continuous_system(loop).poles)))

    def forward(model: Blocks) -> Blocks:
        return Blocks.of(map(frame.forward, model.parts))

    def restore(candidate: Candidate) -> Candidate:
        return replace(candidate, model=Blocks.of(map(frame.back, candidate.model.parts)))

    original = forward(blocks)
    plant = _surrogate(frame.forward(objective.plant), original)
    working = replace(
        objective, plant=plant, frame=frame, holds=lambda model: objective.holds(restore(Candidate(model)).model)
    )
    start = problem.start and forward(problem.start)
    return Stage(replace(problem, original=original, objective=working, start=start), restore)


def _surrogate(plant: StateSpace, blocks: Blocks) -> StateSpace:
    """A truncation of the plant's coprime factors that changes the closed loop and the gang of four by about 1e-6.

    It only guides the search: the result is checked and measured on the user's plant.
    """
    if plant.order <= SMALL:
        return plant
    ports, (nu, ny) = with_ports(plant, *blocks.D.shape), blocks.D.shape
    try:
        symbol, loop = graph(plant), stable_loop(blocks, ports)
    except SolverError:
        return plant
    if loop is None:
        return plant
    omega = np.concatenate([[0], pole_grid(schur_system(loop).poles, 4, ())])
    exact, values, tried = response(loop, omega), balance(symbol).values, 0
    corners = np.s_[:, : -nu - ny, : -nu - ny], np.s_[:, -nu - ny :, -nu - ny :]
    for level in (1e-7, 1e-9, 1e-11):
        order = int((np.cumsum(values[::-1]) > level * values.max(initial=0)).sum())
        if tried < order <= plant.order:
            small, tried = quotient(stable_truncation(symbol, order)), order
            if (near := stable_loop(blocks, with_ports(small, nu, ny))) is not None:
                miss = response(near, omega) - exact
                if all(gains(miss[part]).max() <= 1e-6 * gains(exact[part]).max() for part in corners):
                    return small
    return plant
