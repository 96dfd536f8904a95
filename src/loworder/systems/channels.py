"""The choice of some inputs and outputs of a model."""

import re
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from numbers import Integral
from typing import Any

from loworder.errors import InputError, unknown_choice
from loworder.systems.base import Model
from loworder.systems.parametric import ParametricModel
from loworder.systems.samples import FrequencyData
from loworder.systems.second_order import SecondOrder
from loworder.systems.statespace import StateSpace

OTHER_PORTS = {"S": "end in their reference resistances", "Y": "are shorted", "Z": "are open"}


def select(model: Model, inputs: Any = None, outputs: Any = None) -> Model:
    """The model between the chosen channels: numbers from 1, names, or a text such as "1,3-5". None keeps all."""
    if inputs is None and outputs is None:
        return model
    columns = channel_indices("input", inputs, model.inputs, model.input_names)
    rows = channel_indices("output", outputs, model.outputs, model.output_names)
    note = f"Kept {_told('input', columns, model.inputs)} and {_told('output', rows, model.outputs)}."
    is_network = rows == columns
    if model.kind and not is_network:
        note += f" As these differ, the model is a plain transfer matrix, not {model.kind} parameters."
    elif model.kind and len(rows) < model.outputs:
        note += f" The other ports {OTHER_PORTS[model.kind]}."
    return replace(
        model,
        **_numbers(model, rows, columns),
        kind=model.kind if is_network else None,
        z0=model.z0[columns] if is_network and model.z0 is not None else None,
        input_names=model.input_names and tuple(model.input_names[k] for k in columns),
        output_names=model.output_names and tuple(model.output_names[k] for k in rows),
        notes=(*model.notes, note),
    )


def _numbers(model: Model, rows: list[int], columns: list[int]) -> dict[str, Any]:
    if isinstance(model, StateSpace):
        return {"B": model.B[:, columns], "C": model.C[rows], "D": model.D[rows][:, columns]}
    if isinstance(model, SecondOrder):
        return {"B": model.B[:, columns], "C": model.C[rows], "Cv": None if model.Cv is None else model.Cv[rows]}
    if isinstance(model, FrequencyData):
        return {"response": model.response[:, rows][:, :, columns]}
    if isinstance(model, ParametricModel):
        choose = partial(select, inputs=[k + 1 for k in columns], outputs=[k + 1 for k in rows])
        return {"function": model.channel_function(rows, columns, choose)}
    raise InputError(f"Channels cannot be chosen in a {type(model).__name__}.")


def _told(side: str, indices: list[int], count: int) -> str:
    if indices == list(range(count)):
        return f"every {side}"
    return f"{side}{'s' * (len(indices) > 1)} {', '.join(str(k + 1) for k in indices)} of {count}"


def channel_indices(side: str, choice: Any, count: int, names: tuple[str, ...] | None) -> list[int]:
    """The positions, from 0, of the chosen channels among the `count` of one side, "input" or "output"."""
    if choice is None:
        return list(range(count))
    items = choice if isinstance(choice, Iterable) and not isinstance(choice, str) else [choice]
    indices = [index for item in items for index in _item(side, item, count, names or ())]
    if not indices or len(set(indices)) < len(indices):
        raise InputError(f"Choose at least one {side}, and none twice, not {choice!r}.")
    return indices


def _item(side: str, item: Any, count: int, names: tuple[str, ...]) -> list[int]:
    if isinstance(item, bool) or not isinstance(item, str | Integral):
        raise InputError(f"An {side} is chosen by its number or its name, not by {item!r}.")
    text = str(item).strip()
    matches = [k for k, name in enumerate(names) if name == text]
    matches = matches or [k for k, name in enumerate(names) if name.casefold() == text.casefold()]
    if (span := re.fullmatch(r"(-?\d{1,9})(?: ?- ?(\d{1,9}))?", text)) and not (span[2] and matches):
        first, last = int(span[1]), int(span[2] or span[1])
        if not 1 <= first <= last <= count:
            raise InputError(f"There is no {side} {text}: the model's {side}s are numbered from 1 to {count}.")
        return list(range(first - 1, last))
    if len(matches) > 1:
        raise InputError(f"Several {side}s are named {text!r}. Choose by number: {[k + 1 for k in matches]}.")
    if not matches and "," in text:
        return [index for part in text.split(",") for index in _item(side, part, count, names)]
    if not names:
        raise InputError(f"The model's {side}s have no names, so {text!r} is unknown. Choose from 1 to {count}.")
    if not matches:
        raise unknown_choice(side, text, names)
    return matches
