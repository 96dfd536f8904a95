"""A model as a SPICE subcircuit of resistors, capacitors, inductors and linear controlled sources.

Each state is the voltage of a node, whose currents sum to one row of A x + B u - E x' = 0.
"""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp

from loworder.arrays import Matrix
from loworder.errors import InputError
from loworder.io.atomic import write_text
from loworder.io.limits import STAMP
from loworder.io.sampling import check_has_response
from loworder.io.text import comment, identifier
from loworder.systems.base import Model
from loworder.systems.second_order import as_first_order
from loworder.systems.statespace import StateSpace
from loworder.transforms.few_entries import few_entries

DEFAULT_Z0 = 50.0
PINS_PER_LINE = 12


def check(model: Model, path: Path) -> None:
    """A circuit is one model in continuous time."""
    check_has_response(model)
    if model.dt:
        raise InputError("A SPICE circuit runs in continuous time, and this model is discrete. Write .c or .mat.")


def write(model: Model, path: Path) -> None:
    """An S, Y or Z model has a pin for each port; any other has a pin for each input, then for each output."""
    system = as_first_order(model)
    if not isinstance(system, StateSpace):
        raise InputError("A circuit needs a model, not samples. Fit one with `reduce` first.")
    name, pins = identifier(path.stem), _pins(system)
    groups = [" ".join(list(pins)[at : at + PINS_PER_LINE]) for at in range(0, len(pins), PINS_PER_LINE)]
    what = f"{system.kind} parameters" if system.kind else "Transfer block"
    lines = [f"* {what} of order {system.order}, written by loworder ({STAMP})", "* Voltages are against node 0."]
    lines += [f"* {pin}: {about}" for pin, about in pins.items()]
    lines += [f".SUBCKT {name} " + "\n+ ".join(groups), *_terminals(system)]
    inputs = [
        f"{'u' if system.kind in ('S', 'Z') else 'p' if system.kind else 'in'}{k + 1}" for k in range(system.inputs)
    ]
    outputs, count = [f"y{k + 1}" for k in range(system.outputs)], 0
    lines += [f"R{node} {node} 0 1" for node in outputs]
    parts = few_entries(system)
    for part in parts:
        states = [f"x{count + k + 1}" for k in range(part.order)]
        lines += [*_dynamics(part, states, inputs), *_sources(part.C, outputs, states)]
        count += part.order
    lines += [*_sources(sum(part.D for part in parts), outputs, inputs), f".ENDS {name}"]
    write_text(path, "\n".join(lines) + "\n")


def _references(model: Model) -> list[float]:
    return [DEFAULT_Z0] * model.inputs if model.z0 is None else model.z0.tolist()


def _pins(model: Model) -> dict[str, str]:
    """Each pin, with the words that describe it."""

    def named(names: Any, k: int) -> str:
        return f", {comment(names[k])}" if names else ""

    if model.kind is None:
        inputs = {f"in{k + 1}": f"input {k + 1}{named(model.input_names, k)}" for k in range(model.inputs)}
        return inputs | {f"out{k + 1}": f"output {k + 1}{named(model.output_names, k)}" for k in range(model.outputs)}
    assumed = " (assumed)" * (model.z0 is None)
    about = [f", reference {z0:g} ohm{assumed}" * (model.kind == "S") for z0 in _references(model)]
    return {f"p{k + 1}": f"port {k + 1}{named(model.input_names, k)}{about[k]}" for k in range(model.inputs)}


def _terminals(model: Model) -> Iterator[str]:
    """The elements that tie the pins to the input nodes u and the output nodes y."""
    for k in range(1, model.outputs + 1):
        if model.kind is None:
            yield f"Eout{k} out{k} 0 y{k} 0 1"
        elif model.kind == "Y":
            yield f"Gp{k} p{k} 0 y{k} 0 1"
        elif model.kind == "Z":
            yield from (f"Vp{k} p{k} m{k} 0", f"Ep{k} m{k} 0 y{k} 0 1", f"Hu{k} u{k} 0 Vp{k} 1")
        else:  # the waves are y = (v - z0 i) / (2 sqrt z0) and u = v / sqrt z0 - y
            z0 = _references(model)[k - 1]
            yield from (f"Rp{k} p{k} 0 {z0!r}", _source(f"p{k}", f"y{k}", 2 / math.sqrt(z0)), f"Ru{k} u{k} 0 1")
            yield from (_source(f"u{k}", f"p{k}", 1 / math.sqrt(z0)), _source(f"u{k}", f"y{k}", -1.0))


def _source(node: str, control: str, gain: float) -> str:
    """A current of `gain` times the voltage of `control`, into `node`."""
    return f"G{node}_{control} 0 {node} {control} 0 {gain!r}"


def _entries(matrix: Matrix) -> Iterator[tuple[int, int, float]]:
    rows, columns, values = sp.find(sp.csr_array(matrix))
    return zip(rows.tolist(), columns.tolist(), values.tolist(), strict=True)


def _sources(matrix: Matrix, nodes: list[str], controls: list[str]) -> Iterator[str]:
    return (_source(nodes[i], controls[j], gain) for i, j, gain in _entries(matrix))


def _dynamics(model: StateSpace, states: list[str], inputs: list[str]) -> Iterator[str]:
    """Each row is scaled to conductances of about 1 S. An entry of E that is no capacitor needs a differentiator."""
    if not model.order:
        return
    largest = abs(sp.hstack([sp.csr_array(model.A), sp.csr_array(model.B)], "csr")).max(axis=1).toarray().ravel()
    scale = sp.diags_array(1 / np.where(largest > 0, largest, 1.0))
    for i, j, gain in _entries(scale @ model.A):
        yield (
            f"R{states[i]} {states[i]} 0 {-1 / gain!r}" if i == j and gain < 0 else _source(states[i], states[j], gain)
        )
    yield from _sources(scale @ model.B, states, inputs)
    inductances: dict[int, float] = {}
    for i, j, value in _entries(scale if model.E is None else scale @ model.E):
        if i == j and value > 0:
            yield f"C{states[i]} {states[i]} 0 {value!r}"
            continue
        if j not in inductances:
            inductances[j] = abs(value)
            yield from (f"Ld{states[j]} d{states[j]} 0 {abs(value)!r}", _source(f"d{states[j]}", states[j], 1.0))
        yield _source(states[i], f"d{states[j]}", -value / inductances[j])
