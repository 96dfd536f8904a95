"""New starts from a model: more poles where the error peaks, or its weakest poles moved there."""

import numpy as np

from loworder.arrays import Array
from loworder.methods.h2.modal import Modal
from loworder.problem.problem import Problem
from loworder.systems.statespace import StateSpace


def _with_faint_poles(
    model: StateSpace, order: int, frequencies: Array, level: float, damping: float = 0.2
) -> StateSpace:
    """The model with faint poles at these frequencies, up to the order. `level` is the size of the error."""
    modal, rng = Modal.of(model), np.random.default_rng(0)
    places = np.concatenate([frequencies[(frequencies > 0) & (frequencies < 1e12)], np.geomspace(0.5, 8, order)])
    for place in places[: (order - model.order + 1) // 2]:
        pole = place * (complex(-damping, 1) if order - modal.order > 1 else complex(-1))
        size = np.sqrt(0.02 * level * -pole.real)
        modal += Modal(
            np.array([pole]), *(size * rng.standard_normal((1, n)) + 0j for n in (model.inputs, model.outputs))
        )
    return StateSpace(*modal.arrays(), model.D)


def filled(problem: Problem, model: StateSpace, rng: np.random.Generator | None = None) -> StateSpace:
    """The model at the problem's order, with new poles at the error's highest peaks, or at random ones of them."""
    if model.order == problem.order:
        return model
    places, heights = problem.sampler.peaks(model, share=0.5)
    if rng is None:
        return _with_faint_poles(model, problem.order, places, heights[0])
    return _with_faint_poles(model, problem.order, rng.permutation(places[:4]), heights[0], 10 ** rng.uniform(-2, 0))


def without_weakest(model: StateSpace, rng: np.random.Generator) -> StateSpace:
    """The model less one or two of its poles or pairs, drawn with a strong bias towards low peak gains."""
    modal = Modal.of(model)
    heights = np.linalg.norm(modal.b, axis=1) * np.linalg.norm(modal.c, axis=1) / -modal.poles.real
    ranked = np.argsort(heights * np.exp(rng.standard_normal(len(heights))))
    return StateSpace(*modal.take(ranked[1 + int(rng.random() < 0.3) :]).arrays(), model.D)
