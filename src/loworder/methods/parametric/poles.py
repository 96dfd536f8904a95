"""The poles of the rational basis, chosen from the members' own small models."""

import numpy as np

from loworder.arrays import Array
from loworder.methods.minimax.sections import partial_fractions
from loworder.methods.parametric.training import Training
from loworder.problem.family.members import Member


def ranked_poles(training: Training, member: Member, order: int | None = None) -> Array:
    """The real and the upper poles of a member's small model in the working frame, by falling height of their peak."""
    poles, b, c = partial_fractions(training.frame.forward(training.local(member, order)))
    heights = np.linalg.norm(b, axis=1) * np.linalg.norm(c, axis=1) / np.abs(poles.real)
    poles = poles.astype(complex)[np.argsort(-heights, kind="stable")]
    return poles[poles.imag >= 0]


def basis_poles(training: Training, candidates: Array, count: int) -> Array:
    """`count` poles from the first `candidates`. A resonance is widened to cover the range over which it moves."""
    others = [poles for member in training.members if len(poles := ranked_poles(training, member))]
    chosen: list[complex] = []
    for pole in candidates:
        if not pole.imag or len(chosen) + 1 == count:
            chosen.append(-abs(pole))
        else:
            moves = max((np.abs(poles - pole).min() for poles in others), default=0.0)
            wide = -max(-pole.real, min(moves, abs(pole))) + 1j * pole.imag
            chosen += [wide, wide.conjugate()]
    return np.array([*chosen, *-(1.5 ** np.arange(count))][:count], complex)


def denominator_degree(training: Training) -> int:
    """All channels share the denominator, so each of its poles costs a state for each input or each output."""
    return training.problem.order // min(training.family.inputs, training.family.outputs)
