"""A block diagram, wired by the names of its signals."""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import replace
from types import MappingProxyType
from typing import Any

from loworder.api.loops import as_proper, in_one_time_domain
from loworder.api.request import whole_number
from loworder.errors import InputError, unknown_choice
from loworder.systems.base import Model, description
from loworder.systems.signals import as_texts
from loworder.systems.statespace import StateSpace
from loworder.systems.wiring import Ports, Wiring


class Interconnection(Model):
    """Named blocks, wired by the names of their signals. Any other function takes it as its `state_space()`.

    Args:
        blocks: For each name, (model, takes, gives). `gives` names the block's output, or each of its channels.
            `takes` is a sum of signals such as "r - 0.5*y[0]", or a list of sums that are stacked.
            A model alone takes its `input_names` and gives its `output_names`.
        inputs: The names of the signals that come from outside, or a mapping from names to numbers of channels.
        outputs: The signals, or sums, that leave the diagram.
        sums: Names for sums, as in {"e": "r - y"}.

    Raises:
        InputError: A signal is unknown, sizes do not fit, or an algebraic loop has no solution.
    """

    _blocks: dict[str, StateSpace]
    _wiring: Wiring

    def __init__(
        self,
        blocks: Mapping[str, Any],
        inputs: str | Sequence[str] | Mapping[str, int],
        outputs: str | Sequence[str],
        sums: Mapping[str, str] | None = None,
    ) -> None:
        if not isinstance(blocks, Mapping) or not blocks:
            raise InputError("blocks must map each block's name to (model, takes, gives).")
        sums = {} if sums is None else sums
        if not isinstance(sums, Mapping) or not all(isinstance(text, str) for pair in sums.items() for text in pair):
            raise InputError("sums must map names to sums of signals, as in {'e': 'r - y'}.")
        entries = {name: _entry(name, given) for name, given in blocks.items()}
        models = _synchronous({name: model for name, (model, _) in entries.items()})
        ports = {name: entry[1] for name, entry in entries.items()}
        wiring = Wiring.of(models, ports, _widths(inputs), as_texts(outputs, "the outputs"), sums)
        wiring.check_posed(models)
        self._set(_blocks=models, _wiring=wiring)
        dt = next(iter(models.values())).dt
        super().__init__(dt=dt, input_names=wiring.input_names, output_names=wiring.output_names)

    @property
    def blocks(self) -> Mapping[str, StateSpace]:
        """The model of each block, by its name."""
        return MappingProxyType(self._blocks)

    @property
    def order(self) -> int:
        """The number of states of all blocks together."""
        return sum(block.order for block in self._blocks.values())

    @property
    def inputs(self) -> int:
        """The number of input channels."""
        return len(self._wiring.input_names)

    @property
    def outputs(self) -> int:
        """The number of output channels."""
        return len(self._wiring.output_names)

    def state_space(self) -> StateSpace:
        """The whole diagram as one model, with the states of the blocks in their order."""
        return replace(self._wiring.around(self._blocks, ()), **description(self))

    def with_blocks(self, blocks: Mapping[str, Any]) -> "Interconnection":
        """The same wiring, with other models for the named blocks."""
        models = dict(self._blocks)
        for name, given in blocks.items():
            if name not in models:
                raise unknown_choice("block", name, models)
            shape, models[name] = models[name].D.shape, as_proper(given, f"Block '{name}'")
            if models[name].D.shape != shape:
                raise InputError(f"Block '{name}' must keep its {shape[0]} outputs and {shape[1]} inputs.")
        models = _synchronous(models)
        self._wiring.check_posed(models)
        changed = copy(self)
        changed._set(_blocks=models, dt=next(iter(models.values())).dt)
        return changed


def surroundings(diagram: Interconnection, names: Sequence[str]) -> StateSpace:
    """The generalised plant that has the named blocks on its last channels."""
    return diagram._wiring.around(diagram.blocks, names)


def _entry(name: str, given: Any) -> tuple[StateSpace, Ports]:
    if not isinstance(name, str):
        raise InputError(f"The name of a block must be text, not {name!r}.")
    last = given[-1] if isinstance(given, tuple | list) and len(given) == 3 else None
    if isinstance(last, str) or (isinstance(last, tuple | list) and all(isinstance(text, str) for text in last)):
        model, takes, gives = as_proper(given[0], f"Block '{name}'"), given[1], given[2]
    else:
        model = as_proper(given, f"Block '{name}'")
        takes, gives = model.input_names, model.output_names
        if not (takes and gives):
            raise InputError(f"Block '{name}' has no names for its signals. Give it as (model, takes, gives).")
    return model, Ports(as_texts(takes, f"block '{name}'"), as_texts(gives, f"block '{name}'"))


def _synchronous(models: dict[str, StateSpace]) -> dict[str, StateSpace]:
    found = in_one_time_domain({f"block '{name}'": model for name, model in models.items()})
    return dict(zip(models, found, strict=True))


def _widths(inputs: Any) -> dict[str, int]:
    names = as_texts(list(inputs) if isinstance(inputs, Mapping) else inputs, "the inputs")
    if len(set(names)) < len(names):
        raise InputError("An input is named twice. Name each once.")
    widths = {
        name: whole_number(f"The width of '{name}'", inputs[name]) for name in names if isinstance(inputs, Mapping)
    }
    if 0 in widths.values():
        raise InputError("An input needs one channel at least.")
    return widths or dict.fromkeys(names, 1)
