"""The wiring of a block diagram, as matrices."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.linalg as la

from loworder.arrays import Array
from loworder.errors import InputError
from loworder.linalg.stacks import diagonal
from loworder.systems.algebra import static
from loworder.systems.feedback import Blocks, close
from loworder.systems.signals import Signals
from loworder.systems.statespace import StateSpace


class Ports(NamedTuple):
    """The sums that a block takes, and the names of the signals that it gives."""

    takes: tuple[str, ...]
    gives: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Wiring:
    """(outputs, the blocks' inputs) = matrix @ (inputs, the blocks' outputs); `rows` and `columns` are each block's."""

    matrix: Array
    rows: dict[str, Array]
    columns: dict[str, Array]
    input_names: tuple[str, ...]
    output_names: tuple[str, ...]

    @classmethod
    def of(
        cls,
        blocks: Mapping[str, StateSpace],
        ports: Mapping[str, Ports],
        inputs: Mapping[str, int],
        outputs: Sequence[str],
        sums: Mapping[str, str],
    ) -> "Wiring":
        """Resolve the names. Every fault names the block in which it lies."""
        given = np.cumsum([sum(inputs.values()), *(block.outputs for block in blocks.values())])
        signals = Signals(given[-1], sums)
        for name, width in inputs.items():
            signals.source(name, width, "the inputs")
        for name, block in blocks.items():
            if len(gives := ports[name].gives) not in (1, block.outputs):
                raise InputError(
                    f"Block '{name}' has {block.outputs} outputs but gives {len(gives)} signals. "
                    "Give one name for all, or one for each."
                )
            for signal in gives:
                signals.source(signal, block.outputs // len(gives), f"block '{name}'")
        taken = [np.vstack([signals.rows(text, f"block '{name}'") for text in ports[name].takes]) for name in blocks]
        for (name, block), rows in zip(blocks.items(), taken, strict=True):
            if len(rows) != block.inputs:
                raise InputError(
                    f"Block '{name}' has {block.inputs} inputs but takes {len(rows)} channels from "
                    f"{', '.join(map(repr, ports[name].takes))}. Give an input's width as in inputs={{'r': 2}}."
                )
        shown = {text: signals.rows(text, "the outputs") for text in outputs}
        for name in sums:
            signals.rows(name, "the sums")
        edges = np.cumsum([sum(len(shown[text]) for text in outputs), *map(len, taken)])
        return cls(
            np.vstack([*(shown[text] for text in outputs), *taken]),
            {name: np.arange(edges[k], edges[k + 1]) for k, name in enumerate(blocks)},
            {name: np.arange(given[k], given[k + 1]) for k, name in enumerate(blocks)},
            tuple(label for name, width in inputs.items() for label in _labels(name, width)),
            tuple(label for text in outputs for label in _labels(text, len(shown[text]))),
        )

    def check_posed(self, blocks: Mapping[str, StateSpace]) -> None:
        """Refuse an algebraic loop that has no unique solution."""
        gain = self.matrix[len(self.output_names) :, len(self.input_names) :] @ diagonal([g.D for g in blocks.values()])
        values, left, right = la.eig(la.matrix_balance(gain, permute=False)[0], left=True)
        if (stuck := np.abs(values - 1) <= 1e-12).any():
            share = (np.abs(left[:, stuck]) * np.abs(right[:, stuck])).max(axis=1)
            inside = len(self.output_names) + np.flatnonzero(share >= 1e-6 * share.max())
            names = " and ".join(f"'{name}'" for name, rows in self.rows.items() if np.isin(rows, inside).any())
            raise InputError(
                f"The algebraic loop through block {names} has the gain 1, so it has no unique solution. "
                "Change a sign, or make one of its blocks strictly proper."
            )

    def around(self, blocks: Mapping[str, StateSpace], chosen: Sequence[str]) -> StateSpace:
        """The diagram without the `chosen` blocks, whose place is on its last channels, in that order."""
        others = [name for name in blocks if name not in chosen]
        rows = np.concatenate([np.arange(len(self.output_names)), *(self.rows[name] for name in (*chosen, *others))])
        columns = [np.arange(len(self.input_names)), *(self.columns[name] for name in (*chosen, *others))]
        plant = static(self.matrix[np.ix_(rows, np.concatenate(columns))], next(iter(blocks.values())).dt)
        try:
            return close(plant, Blocks.of(blocks[name] for name in others)) if others else plant
        except np.linalg.LinAlgError:
            raise InputError(
                f"Without block '{chosen[0]}', the other blocks form an algebraic loop that has no solution. "
                "Make one of them strictly proper."
            ) from None


def _labels(text: str, width: int) -> list[str]:
    return [text] if width == 1 else [f"{text if text.isidentifier() else f'({text})'}[{k}]" for k in range(width)]
