"""Replace a model by its normalised coprime factors."""

from dataclasses import replace

import numpy as np

from loworder.drivers.stages.stage import Stage
from loworder.problem.problem import Candidate, Problem
from loworder.systems.statespace import StateSpace
from loworder.transforms.balance import balance
from loworder.transforms.coprime import graph, quotient
from loworder.transforms.descriptor import standard_form
from loworder.transforms.frame import Frame, rescale, typical_frequency
from loworder.transforms.schur_form import schur_system


def graph_symbols(problem: Problem) -> Stage:
    """The original, the start and the answer become stable symbols [N; M] in the working frame.

    The gain is left alone, since the nu-gap depends on it. The original is inner and balanced.
    """
    original = problem.system
    symbol = graph(original)
    frame = Frame(original.dt, typical_frequency(np.abs(schur_system(symbol).poles)))

    def forward(model: StateSpace) -> StateSpace:
        return rescale(graph(model), 1 / frame.frequency, 1.0)

    def restore(candidate: Candidate) -> Candidate:
        proper = standard_form(original).proper
        if candidate.model.order >= symbol.order and proper.order <= problem.order:
            return replace(candidate, model=replace(proper, notes=()), basis=None)
        return replace(candidate, model=quotient(frame.back(candidate.model)), basis=None)

    values = balance(symbol).values
    prepared = replace(
        problem, original=forward(original), start=problem.start and forward(problem.start), singular_values=values
    )
    short = symbol.order < original.order and symbol.order <= problem.order
    return Stage(prepared, restore, (f"The minimal order is {symbol.order}, not {original.order}.",) * short)
