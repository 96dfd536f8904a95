"""Hybrid and mixed-mode parameters as those of a plain single-ended network."""

import re

import numpy as np

from loworder.arrays import Array
from loworder.errors import InputError
from loworder.io.text import at_line


def hybrid_to_scattering(values: Array, parameter: str, z0: Array, normalised: bool) -> Array:
    """S = J (H - I)(H + I)^-1 for normalised H, where J is +1 at a port driven by a current and -1 at the other."""
    sign = np.array([1.0, -1.0] if parameter == "H" else [-1.0, 1.0])
    scale = np.ones(2) if normalised else z0 ** (-sign / 2)
    H = scale[:, None] * values * scale
    try:
        return sign[:, None] * np.linalg.solve(H + np.eye(2), H - np.eye(2))
    except np.linalg.LinAlgError:
        raise InputError(f"These {parameter} parameters have no S parameters. Export Y or Z instead.") from None


def single_ended(values: Array, kind: str, z0: Array, order: list[str], line: int) -> Array:
    """T' M T, where T takes the ports' waves (S), voltages (Y) or currents (Z) to those of the modes in `order`."""
    weight = {"S": {"D": 0.5**0.5, "C": 0.5**0.5}, "Y": {"D": 1.0, "C": 0.5}, "Z": {"D": 0.5, "C": 1.0}}[kind]
    ports = len(z0)
    T = np.zeros((ports, ports))
    fault = at_line(line, f"[Mixed-Mode Order] must give each of the {ports} ports once, as in `D1,2 C1,2 S3`.")
    if len(order) != ports:
        raise fault
    for row, word in zip(T, order, strict=True):
        if not re.fullmatch(r"S\d{1,4}|[DC]\d{1,4},\d{1,4}", word := word.upper()):
            raise fault
        members = [int(number) - 1 for number in word[1:].split(",")]
        if min(members) < 0 or max(members) >= ports or len(set(members)) < len(members):
            raise fault
        if kind == "S" and z0[members[0]] != z0[members[-1]]:
            raise at_line(line, f"the ports of {word} have different reference resistances. They must be equal.")
        row[members] = 1.0 if word[0] == "S" else weight[word[0]] * np.array([1, -1 if word[0] == "D" else 1])
    if not np.allclose(T @ T.T, np.diag(np.sum(T**2, axis=1))):
        raise fault
    return T.T @ values @ T
