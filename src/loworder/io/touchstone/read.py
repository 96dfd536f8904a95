"""Network data from a Touchstone file."""

import math
import re
from array import array
from pathlib import Path

import numpy as np

from loworder.arrays import Array
from loworder.errors import InputError
from loworder.io.limits import MOST_PORTS, check_stamp
from loworder.io.text import at_line, numbers, printable, read_lines
from loworder.io.touchstone.convert import hybrid_to_scattering, single_ended
from loworder.io.touchstone.syntax import Options, Parts, parse, resistances
from loworder.systems.checks import MOST_DENSE_ENTRIES
from loworder.systems.samples import FrequencyData

NOISE_VALUES = 5
MOST_DECIBELS = 6000  # about the largest number in double precision


def read(path: Path) -> FrequencyData:
    """S, Y (in siemens) or Z (in ohms) parameters. H and G become S, and mixed modes single-ended ports."""
    lines = read_lines(path)
    check_stamp(lines)
    parts, notes = parse(lines), list[str]()
    options = parts.options or Options()
    version = parts.choice("version", ("2.0", "2.1", "2"))
    if parts.keywords and not version:
        raise at_line(min(line for line, _ in parts.keywords.values()), "keywords need `[Version] 2.0` before them.")
    ports = _ports(parts, path)
    rows, columns = _positions(parts, ports)
    table = _records(parts, 1 + 2 * len(rows), ports, notes)
    if options.format == "MA" and (table[:, 1::2] < 0).any():
        notes.append("Some magnitudes are negative. If the file holds dB or RI, say so on its option line.")
    values = np.zeros((len(table), ports, ports), complex)
    values[:, columns, rows] = entries = _complex(table[:, 1::2], table[:, 2::2], options.format)  # for triangles
    values[:, rows, columns] = entries
    kind, z0 = options.parameter, _references(parts, options, ports)
    if kind in "HG":
        if ports != 2:
            raise at_line(options.line, f"{kind} parameters need 2 ports, but the file has {ports}.")
        notes.append(f"The {kind} parameters were converted to S parameters.")
        kind, values = "S", hybrid_to_scattering(values, kind, z0, normalised=not version)
    elif kind != "S" and not version:
        values = values * np.sqrt(np.outer(z0, z0)) ** (1 if kind == "Z" else -1)
        notes.append(f"The {kind} data of version 1 are normalised, and were scaled by R = {z0[0]:g} ohm.")
    elif kind == "S":
        z0 = _commented_references(parts, z0, notes)
    if "mixed-mode order" in parts.keywords:
        line, order = parts.keywords["mixed-mode order"]
        values = single_ended(values, kind, z0, order, line)
        notes.append(f"The mixed-mode data were converted to the single-ended ports 1 to {ports}.")
    names = tuple(printable(parts.names.get(port + 1, "")) for port in range(ports))
    labels = names if all(names) and len(set(names)) == ports else None
    return FrequencyData(
        2 * np.pi * options.hertz * table[:, 0],
        values,
        kind=kind,
        z0=z0,
        input_names=labels,
        output_names=labels,
        frequency_unit="Hz",
        notes=tuple(notes),
    )


def ports_in_name(path: Path) -> int | None:
    """The N of a name that ends in .sNp."""
    found = re.fullmatch(r"\.[syzhg](\d{1,9})p", path.suffix.lower())
    return int(found[1]) if found else None


def _ports(parts: Parts, path: Path) -> int:
    ports = parts.count("number of ports", MOST_PORTS)
    if ports is None and parts.keywords:
        raise at_line(parts.data[0][0], "the data come without [Number of Ports]. Add that keyword.")
    if ports is None and (ports := ports_in_name(path)) is None:  # each frequency begins a line of odd length
        counts = [len(text.split()) for _, text in parts.data]
        total = sum(counts[: next((k for k, count in enumerate(counts) if k and count % 2), len(counts))])
        if total != 1 + 2 * (ports := math.isqrt(total // 2)) ** 2:
            raise at_line(parts.data[0][0], "the number of ports is unclear. End the file's name in .sNp for N ports.")
    if not 1 <= ports <= MOST_PORTS:
        raise InputError(f"It claims {ports} ports, and the limit is 1 to {MOST_PORTS}. End its name in .sNp for N.")
    return ports


def _positions(parts: Parts, ports: int) -> tuple[Array, Array]:
    """The row and column of each entry, in the order of the file."""
    shape = parts.choice("matrix format", ("full", "lower", "upper")) or "full"
    order = parts.choice("two-port data order", ("12_21", "21_12"))
    if shape != "full":
        return np.tril_indices(ports) if shape == "lower" else np.triu_indices(ports)
    if ports == 2 and parts.keywords and order is None:
        raise at_line(parts.data[0][0], "a two-port of version 2 needs [Two-Port Data Order] 12_21 or 21_12. Add it.")
    rows, columns = np.divmod(np.arange(ports**2), ports)
    return (columns, rows) if ports == 2 and order != "12_21" else (rows, columns)


def _records(parts: Parts, width: int, ports: int, notes: list[str]) -> Array:
    """One row for each frequency. A record may span lines, but begins and ends with one."""
    expected = parts.count("number of frequencies", MOST_DENSE_ENTRIES)
    flat, start, in_noise = array("d"), 0, False
    in_decibels = parts.options is not None and parts.options.format == "DB"
    need = f"a frequency of this {ports}-port has {width} numbers"
    for line, text in parts.data:
        text = text.lower().replace("-inf", "-9999") if in_decibels else text  # how some programs write a zero
        values, have = numbers(text.split(), line), len(flat) % width
        if not have and ports == 2 and not parts.keywords and len(values) == NOISE_VALUES and flat:
            in_noise = in_noise or values[0] <= flat[-width]  # the only mark of noise data in version 1
        if in_noise:
            if len(values) != NOISE_VALUES:
                raise at_line(line, f"{len(values)} numbers stand among the noise data, whose lines have 5.")
            continue
        start = start if have else line
        if have + len(values) > width:
            where = "this line has" if start == line else f"lines {start} to {line} have"
            raise at_line(start, f"{need}, but {where} {have + len(values)}. Check them, and the number of ports.")
        if not have and values[0] < 0:
            raise at_line(line, f"the frequency {values[0]:g} is negative. Check the number of ports.")
        if not parts.keywords and len(values) % 2 == bool(have) and len(values) > 1:
            raise at_line(line, f"{len(values)} numbers do not make {'' if have else 'a frequency and '}pairs; {need}.")
        if in_decibels and not parts.keywords and max(values[not have :: 2], default=0) > MOST_DECIBELS:
            raise at_line(line, "a value is too large for dB. Check the format on the option line.")
        flat.extend(values)
    if have := len(flat) % width:
        raise at_line(start, f"{need}, but the data end after {have}. The file is cut off: export it again.")
    if expected not in (None, len(flat) // width):
        line = parts.keywords["number of frequencies"][0]
        raise at_line(line, f"{expected} frequencies are announced, but the file has {len(flat) // width}.")
    if in_noise or "noise data" in parts.keywords:
        notes.append("The noise data were left out.")
    return np.array(flat).reshape(-1, width)


def _complex(first: Array, second: Array, form: str) -> Array:
    if form == "RI":
        return first + 1j * second
    return (10 ** (first / 20) if form == "DB" else first) * np.exp(1j * np.radians(second))


def _references(parts: Parts, options: Options, ports: int) -> Array:
    line, values = options.line, options.resistance
    if "reference" in parts.keywords:
        line, words = parts.keywords["reference"]
        values = resistances(words, line)
    if len(values) != ports and (len(values) > 1 or "reference" in parts.keywords):
        raise at_line(line, f"there are {len(values)} reference resistances for {ports} ports. Give one for each.")
    return np.broadcast_to(values, ports)


def _commented_references(parts: Parts, z0: Array, notes: list[str]) -> Array:
    """HFSS leaves data in each port's own impedance, and gives that in a comment at every frequency."""
    ports, found = len(z0), [values for values in parts.impedances if values]
    if not found or {len(values) for values in found} not in ({2 * ports}, {2 * ports**2}):
        return z0
    z = np.array(found).view(complex)
    z = z if z.shape[1] == ports else z[:, :: ports + 1]
    if np.allclose(z, z0, rtol=1e-6, atol=0):
        return z0
    mean = z.real.mean(axis=0)
    if not (np.isfinite(z).all() and (mean > 0).all()):
        notes.append("The port impedances in the comments are not resistive, and were left out. Export renormalised.")
        return z0
    notes.append(
        "The data are not renormalised: z0 is the mean resistance of the port impedances in the comments, which "
        f"differ from it by up to {abs(z / mean - 1).max():.2%}."
    )
    return mean
