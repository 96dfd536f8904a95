"""Frequency data from a table."""

import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from loworder.arrays import Array
from loworder.errors import InputError
from loworder.io.table.columns import ROLES, Column, from_caller, from_header
from loworder.io.table.grid import Grid, find_grid
from loworder.io.text import at_line, chosen_unit, read_lines
from loworder.systems.samples import FrequencyData

ENTRY = re.compile(  # S21, S(2,1) or S2_1, and what our own files add
    r"([SYZGH]) ?[(\[]?(?:(\d)(\d)|(\d{1,4}) ?[,_] ?(\d{1,4}))[)\]]?(?: ref ([\d.e+-]+) ohm)?(?: ?[(\[][^{]*)?"
    r"(?:\{(.*) <- (.*)\})?",
    re.IGNORECASE,
)
KINDS = {"impedance": "Z", "admittance": "Y"}


class Channel(NamedTuple):
    """One complex response, and the two columns that it was read from."""

    name: str
    values: Array
    columns: tuple[int, int]


def read(path: Path, columns: Any = None, unit: str | None = None) -> FrequencyData:
    """Each pair of columns is an output; pairs titled S11, S12, ... make a matrix. The notes say how all was read."""
    grid = find_grid(read_lines(path))
    roles, notes = from_header(grid) if columns is None else from_caller(columns, grid), list(grid.notes)
    axis = _frequency_column(roles, grid)
    scale = chosen_unit(unit, roles[axis].unit, notes)
    channels = [_channel(roles, grid, *pair) for pair in _pairs(roles, every=columns is not None)]
    if columns is None and not ENTRY.fullmatch(channels[0].name):
        channels = _distinct(channels, notes)
    used = sorted({k for channel in channels for k in channel.columns})
    told = {axis: f"frequency in {scale.name}"} | {k: _told(roles[k]) for k in used}
    reading = ", ".join(f"{k + 1} {told.get(k, ROLES['skip'])}" for k in range(min(len(roles), 9)))
    notes.insert(0, f"The columns from line {grid.lines[0]} on were read as: {reading}{', ...' * (len(roles) > 9)}.")
    frequency, channels = _by_sweep(grid.values[:, axis], channels, grid, notes)
    return FrequencyData(
        frequency * scale.radians,
        **_arranged(channels),
        frequency_unit=scale.display,
        notes=tuple(notes),
    )


def _told(column: Column) -> str:
    return (
        ROLES[column.role] + " (negated)" * (column.sign < 0) + f" (in units of {column.scale:g})" * (column.scale != 1)
    )


def _frequency_column(roles: list[Column], grid: Grid) -> int:
    """Some instruments repeat the frequencies for each trace."""
    first, *others = sorted((k for k, c in enumerate(roles) if c.role == "f"), key=lambda k: not roles[k].unit)
    for other in others:
        a, b = (grid.values[:, k] * getattr(roles[k].unit or roles[first].unit, "radians", 1) for k in (first, other))
        if not np.allclose(a, b, rtol=1e-4, atol=0):
            raise InputError(
                f"Columns {first + 1} and {other + 1} hold different frequencies. "
                "Choose one with --columns (columns=), such as f,re,im,skip,skip,skip."
            )
    return first


def _pairs(roles: list[Column], every: bool) -> list[tuple[int, int]]:
    """Real with imaginary parts and magnitudes with phases; unless `every`, a channel in both forms counts once."""

    def having(*names: str) -> list[int]:
        return [k for k, column in enumerate(roles) if column.role in names]

    pairs = _matched(having("re"), having("im"), roles)
    sizes, phases = having("mag", "db"), having("deg", "rad")
    if not every:
        done = {roles[k].label for pair in pairs for k in pair}
        sizes, phases = (
            [*{roles[k].label: k for k in group if roles[k].label not in done}.values()]
            if pairs or len(sizes) != len(phases)
            else group
            for group in (sizes, phases)
        )
        if len(sizes) != len(phases):  # a reference channel has no phase
            both = {roles[k].label for k in sizes} & {roles[k].label for k in phases}
            if pairs or both:
                sizes, phases = ([k for k in group if roles[k].label in both] for group in (sizes, phases))
    return sorted(pairs + _matched(sizes, phases, roles))


def _matched(first: list[int], second: list[int], roles: list[Column]) -> list[tuple[int, int]]:
    """By name where the names pair off, else in the order of the columns."""
    if len(first) != len(second):
        raise InputError(
            f"Column {max(first, second, key=len)[-1] + 1} or one like it has no partner: each real part needs an "
            "imaginary one, and each magnitude a phase. Say which to use, and which to skip, with --columns (columns=)."
        )
    partners = {roles[k].label: k for k in second}
    if sorted(partners) == sorted(roles[k].label for k in first):
        return [(k, partners[roles[k].label]) for k in first]
    return list(zip(first, second, strict=True))


def _channel(roles: list[Column], grid: Grid, first: int, second: int) -> Channel:
    a, b = (grid.values[:, k] * roles[k].sign * roles[k].scale for k in (first, second))
    if roles[first].role == "mag" and (a < 0).any():
        cause = f"the magnitude in column {first + 1} is negative. If it is in dB, say `db` in --columns (columns=)."
        raise at_line(grid.lines[int(np.argmax(a < 0))], cause)
    if roles[first].role == "re":
        values: Array = a + 1j * b
    else:
        phase = np.radians(b) if roles[second].role == "deg" else b
        values = (10 ** (a / 20) if roles[first].role == "db" else a) * np.exp(1j * phase)
    if not np.isfinite(values).all():
        cause = f"column {first + 1} is too large for dB. Say what it holds with --columns (columns=)."
        raise at_line(grid.lines[int(np.argmin(np.isfinite(values)))], cause)
    return Channel(roles[first].label or roles[second].label, values, (first, second))


def _distinct(channels: list[Channel], notes: list[str]) -> list[Channel]:
    """An analyser that shows magnitude and phase as two traces exports the one response twice."""
    kept: dict[bytes, Channel] = {}
    for channel in channels:
        if (earlier := kept.setdefault(channel.values.tobytes(), channel)) is not channel:
            notes.append(f"{channel.name or 'A trace'} repeats {earlier.name or 'another'}, and was left out.")
    return list(kept.values())


def _by_sweep(frequency: Array, channels: list[Channel], grid: Grid, notes: list[str]) -> tuple[Array, list[Channel]]:
    """Sweeps over the same frequencies become further outputs; a header repeated within one sweep means nothing."""
    starts, names = [start for start, _ in grid.sweeps[1:]], [name for _, name in grid.sweeps]
    pieces = np.split(frequency, starts)
    if not starts or (not any(names) and len(np.unique(frequency)) == len(frequency)):
        return frequency, channels
    for piece, start in zip(pieces[1:], starts, strict=True):
        if not np.array_equal(piece, pieces[0]):
            line = grid.lines[min(start, len(grid.lines) - 1)]
            raise at_line(line, "another sweep begins, with other frequencies. Keep one sweep to a file.")
    notes.append(f"Each of the {len(names)} sweeps gives its own output; choose with --outputs (outputs=).")
    return pieces[0], [
        channel._replace(name=f"{channel.name} {name or f'sweep {k + 1}'}".strip(), values=values)
        for channel in channels
        for k, (name, values) in enumerate(zip(names, np.split(channel.values, starts), strict=True))
    ]


def _arranged(channels: list[Channel]) -> dict[str, Any]:
    """The response and its description: a matrix if the names are all the entries of one, else a column."""
    names = [channel.name for channel in channels]
    found = [match for name in names if (match := ENTRY.fullmatch(name))]
    places = {(int(match[2] or match[4]) - 1, int(match[3] or match[5]) - 1): match for match in found}
    p, m = (1 + max((place[axis] for place in places), default=0) for axis in (0, 1))
    letters = {match[1].upper() for match in found}
    if len(places) != len(names) or p * m != len(names) or min(map(min, places)) < 0 or len(letters) > 1:
        return {
            "response": np.column_stack([channel.values for channel in channels])[:, :, None],
            "output_names": tuple(names) if all(names) else None,
            "kind": KINDS.get(re.sub(r"^tr(ace)? ?\d+\W*|\W.*", "", names[0].lower())) if len(names) == 1 else None,
        }
    values = dict(zip(places, channels, strict=True))
    outputs, inputs = [places[i, 0][7] for i in range(p)], [places[0, j][8] for j in range(m)]
    kind = letters.pop() if p == m and letters <= set("SYZ") else None
    z0 = [places[k, k][6] for k in range(p)] if kind else []
    return {
        "response": np.array([[values[i, j].values for j in range(m)] for i in range(p)]).transpose(2, 0, 1),
        "output_names": tuple(outputs) if all(outputs) else None,
        "input_names": tuple(inputs) if all(inputs) else None,
        "kind": kind,
        "z0": np.array(z0, object) if z0 and all(z0) else None,
    }
