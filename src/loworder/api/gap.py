"""Normalised coprime factors, and the stability margin of a loop."""

from typing import Any

import numpy as np

from loworder.analysis.loops import margin
from loworder.api.loops import as_loop, as_proper
from loworder.api.setting import numerics
from loworder.errors import unknown_choice
from loworder.systems.algebra import transpose
from loworder.systems.feedback import mixed
from loworder.systems.statespace import StateSpace
from loworder.transforms.coprime import graph
from loworder.transforms.frame import Frame


def coprime_factors(model: Any, side: str = "right") -> tuple[StateSpace, StateSpace]:
    """Stable (N, M) with G = N M^-1 and N~ N + M~ M = I; for side="left", G = M^-1 N and N N~ + M M~ = I.

    They share A and one of B and C, and have the model's minimal order and its time domain.
    """
    if side not in ("right", "left"):
        raise unknown_choice("side", side, ("right", "left"))
    system = as_proper(model, "The model")
    with numerics(system):
        system = system if side == "right" else transpose(system)
        symbol = Frame(system.dt).back(graph(system))
    N, M = (mixed(symbol, rows, np.eye(system.inputs)) for rows in np.split(np.eye(symbol.outputs), [system.outputs]))
    return (N, M) if side == "right" else (transpose(N), transpose(M))


def stability_margin(plant: Any, controller: Any, *, feedback: int | None = None) -> float:
    """The normalised coprime margin b of a loop, from 0 (unstable) to 1.

    The controller stabilises every plant whose nu-gap from this one is below b. The plant and `feedback` are as in
    `reduce_controller`; of a generalised plant, only the channels of the controller count.
    """
    loop = as_loop(plant, controller, feedback)
    with numerics(loop.plant):
        return margin(loop.controller, loop.plant)
