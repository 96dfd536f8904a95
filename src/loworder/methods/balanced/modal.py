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
from loworder.transforms.balance import balance, stable_truncation
from loworder.transforms.schur_form import schur_system
from loworder.transforms.split import separate

ROUNDING = 1e-12  # a part this much weaker than the strongest counts as absent


class Mode(NamedTuple):
    """Poles that stay or go together, as a mask; the minimal order of their part, and a bound on its peak gain."""

    poles: Array
    order: int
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
    chosen, order, nothing = np.zeros(system.order, bool), 0, ROUNDING * max([0, *(mode.dominance for mode in modes)])
    wanted = [mode for mode in modes if inside[mode.poles].any() and mode.dominance > nothing]
    for mode in wanted:
        if order + mode.order <= problem.order:
            chosen, order = chosen | mode.poles, order + mode.order
        elif slowest:
            break
    reduced, rest, (V, W), _ = separate(system, chosen)
    bound = sum(mode.dominance for mode in modes if not chosen[mode.poles].any())
    if order < reduced.order:  # a repeated pole had more states than its residue needs
        found = balance(reduced)
        reduced = stable_truncation(found.system, order)
        V, W = V @ found.V[:, : reduced.order], W @ found.W[:, : reduced.order]
        bound += 2 * found.values[reduced.order :].sum()
    if problem.constraints.keep_dc:
        shift = response(rest, np.zeros(1))[0].real
        reduced, bound = replace(reduced, D=reduced.D + shift), bound + np.linalg.norm(shift, 2)
    notes: tuple[str, ...] = ()
    if reduced.order < min(problem.order, system.order):
        split = order < sum(mode.order for mode in wanted)
        cause = "a pair or a multiple pole cannot be split" if split else "no other mode counts"
        notes = (f"Only {reduced.order} stable poles were kept: {cause}.",)
    return Candidate(
        reduced,
        a_priori_bound=float(bound) if problem.objective.below_peak else None,
        basis=None if problem.constraints.keep_dc else (V, W),
        notes=notes,
    )


def _modes(model: StateSpace) -> list[Mode]:
    if not model.order:
        return []
    count, labels = connected_components(_inseparable(schur_system(model)))
    return [_mode(model, poles) for poles in labels == np.arange(count)[:, None]]


def _mode(model: StateSpace, poles: Array) -> Mode:
    modes = schur_system(model).modes
    if modes.condition[poles].max() > 1e4:
        part = separate(model, poles)[0]
        hankel = balance(part).values
        order = int((hankel > ROUNDING * hankel[0]).sum())
        return Mode(poles, order, peak_gain(replace(part, D=np.zeros_like(part.D))).gain)
    paired = bool((np.abs(modes.poles.imag) > 1e-9 * np.abs(modes.poles - bool(model.dt)))[poles].all())
    upper = poles & (modes.poles.imag > 0) if paired else poles
    values, copies = modes.poles[upper], 1 + paired
    residue = np.linalg.svd(modes.C[:, upper] @ modes.B[upper], compute_uv=False)
    rank = min(int((residue > ROUNDING * residue[0]).sum()), len(values))
    margin = (1 - np.abs(values) if model.dt else -values.real).min()
    return Mode(poles, rank * copies, float(copies * residue[0] / margin))


def _inseparable(system: SchurSystem) -> Array:
    """Links between conjugate poles, and between those that rounding has scattered from a multiple one."""
    poles, condition = system.poles, np.minimum(system.modes.condition, 1 / EPS)
    gaps, spread = np.abs(poles[:, None] - poles), np.minimum.outer(condition, condition)
    rounding = 1e3 * EPS * np.abs(system.A).max() * spread
    links = gaps <= np.minimum(rounding, np.abs(poles - system.discrete) * np.where(spread > 1e4, 0.5, 1e-9))
    links[system.rotation.first, system.rotation.first + 1] = True
    return links
