"""Modal truncation."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from loworder.analysis.hinf_norm import peak_gain
from loworder.analysis.response import response
from loworder.arrays import EPS, Array
from loworder.errors import InputError
from loworder.linalg.realisation import SchurSystem
from loworder.problem.problem import Candidate, Problem
from loworder.problem.run import Run
from loworder.systems.statespace import StateSpace
from loworder.transforms.schur_form import schur_system
from loworder.transforms.split import separate


class Mode(NamedTuple):
    """Poles that stay or go together, as a mask, and a bound on the peak gain of their part of the model."""

    poles: Array
    dominance: float


def truncate_modes(problem: Problem, run: Run) -> Candidate:
    """Keep some terms of G = D + sum R_k / (s - p_k), with their poles and residues exactly:

        |G - Gr|_inf <= the sum over the others of the dominance |R_k| / |Re p_k|  (1 - |p_k| in discrete time).

    The most dominant or the slowest are kept, among those whose natural frequency lies in the band and whose
    damping ratio is at most `damping`. Davison, IEEE Trans. Automatic Control 11(1), 1966.
    """
    system, limit = problem.system, problem.options["damping"]
    if limit is not None and not 0 < limit <= 1:
        raise InputError(f"damping is the largest damping ratio to keep, above 0 and at most 1, not {limit}.")
    poles = schur_system(system).poles
    poles = np.log(poles + 1e-300) / system.dt if system.dt else poles
    speed, (low, high) = np.abs(poles), problem.objective.weighting.band or (0, np.inf)
    inside = (speed >= low) & (speed <= high) & (-poles.real <= (limit or 1) * speed)
    slowest = problem.options["rule"] == "slowest"
    modes = sorted(_modes(system), key=lambda mode: speed[mode.poles].min() if slowest else -mode.dominance)
    chosen = np.zeros(system.order, bool)
    for mode in modes:
        if inside[mode.poles].any() and (chosen | mode.poles).sum() <= problem.order:
            chosen |= mode.poles
        elif slowest and inside[mode.poles].any():
            break
    reduced, rest, basis, _ = separate(system, chosen)
    bound = sum(mode.dominance for mode in _modes(rest))
    if problem.constraints.keep_dc:
        shift = response(rest, np.zeros(1))[0].real
        reduced, bound = replace(reduced, D=reduced.D + shift), bound + np.linalg.norm(shift, 2)
    notes: tuple[str, ...] = ()
    if reduced.order < min(problem.order, system.order):
        cause = "no more lie in the region" if chosen[inside].all() else "a pair or a multiple pole cannot be split"
        notes = (f"Only {reduced.order} stable poles were kept: {cause}.",)
    return Candidate(
        reduced,
        a_priori_bound=float(bound) if problem.objective.below_peak else None,
        basis=None if problem.constraints.keep_dc else basis,
        notes=notes,
    )


def _modes(model: StateSpace) -> list[Mode]:
    if not model.order:
        return []
    system, modes = schur_system(model), []
    margins = 1 - np.abs(system.poles) if model.dt else -system.poles.real
    count, labels = connected_components(_inseparable(system))
    for poles in labels == np.arange(count)[:, None]:
        if system.modes.condition[poles].max() < 1e6:
            modes.append(Mode(poles, float((system.modes.strengths / margins)[poles].sum())))
        else:
            part = separate(model, poles)[0]
            modes.append(Mode(poles, peak_gain(replace(part, D=np.zeros_like(part.D))).gain))
    return modes


def _inseparable(system: SchurSystem) -> Array:
    """Links between conjugate poles, and between those that rounding has scattered from a defective one."""
    poles, condition = system.poles, np.minimum(system.modes.condition, 1 / EPS)
    gaps, spread = np.abs(poles[:, None] - poles), np.minimum.outer(condition, condition)
    reach = np.minimum(1e3 * EPS * np.abs(system.A).max() * spread, np.abs(poles - system.discrete) / 2)
    links, first = (spread > 1e4) & (gaps <= reach), system.rotation.first
    links[first, first + 1] = True
    return links
