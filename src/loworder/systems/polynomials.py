"""State-space matrices from polynomial coefficients."""

import math
from fractions import Fraction
from typing import Any

import numpy as np
import scipy.linalg as la

from loworder.arrays import Array
from loworder.errors import InputError
from loworder.systems.checks import numeric

Polynomial = list[Fraction]  # descending powers, no leading zero; floats convert exactly
Matrices = tuple[Array, Array, Array, Array, Array]

PRIME = 2**61 - 1


def realise(num: Any, den: Any) -> Matrices:
    """(A, B, C, D, E) of num / den; nested lists give a transfer matrix, and `den` may be common."""
    if not _is_nested(num):
        return _channel(_exact("num", num), _exact("den", den))
    p, m = len(num), len(num[0])
    den = den if _is_nested(den) else [[den] * m] * p
    if len(den) != p or any(len(row) != m for row in (*num, *den)):
        raise InputError(f"num and den must both be {p} rows of {m} polynomials each.")
    channels = [
        (i, j, _channel(_exact("num", num[i][j]), _exact("den", den[i][j]))) for i in range(p) for j in range(m)
    ]
    A, E = (la.block_diag(*(parts[k] for _, _, parts in channels)) for k in (0, 4))
    B = np.vstack([parts[1] * np.eye(m)[j] for _, j, parts in channels])
    C = np.hstack([np.eye(p)[:, [i]] * parts[2] for i, _, parts in channels])
    return A, B, C, np.reshape([parts[3] for _, _, parts in channels], (p, m)), E


def _is_nested(value: Any) -> bool:
    for _ in range(3):
        if not (isinstance(value, list | tuple) or np.ndim(value)) or not len(value):
            return False
        value = value[0]
    return True


def _exact(name: str, coefficients: Any) -> Polynomial:
    values = np.atleast_1d(np.squeeze(numeric(name, coefficients)))
    if values.ndim != 1 or not values.size:
        raise InputError(f"{name} must be a list of coefficients in descending powers, not of shape {values.shape}.")
    return _trim([Fraction(value) for value in values.tolist()])


def _trim(p: list[Any]) -> list[Any]:
    return p[next((k for k, value in enumerate(p) if value), len(p)) :]


def _divide(p: Polynomial, q: Polynomial) -> tuple[Polynomial, Polynomial]:
    quotient, rest = [], list(p)
    while len(rest) >= len(q):
        quotient.append(factor := rest[0] / q[0])
        rest = [a - factor * b for a, b in zip(rest[1:], q[1:], strict=False)] + rest[len(q) :]
    return quotient, _trim(rest)


def _coprime_modulo_prime(p: Polynomial, q: Polynomial) -> bool:
    """A quick proof that there is no common factor; exact Euclid on long lists takes minutes."""
    a, b = ([c.numerator * pow(c.denominator, -1, PRIME) % PRIME for c in poly] for poly in (p, q))
    while b := _trim(b):
        while len(a) >= len(b):
            factor = a[0] * pow(b[0], -1, PRIME)
            a = [(x - factor * y) % PRIME for x, y in zip(a[1:], b[1:], strict=False)] + a[len(b) :]
        a, b = b, a
    return len(a) == 1


def _cancel(num: Polynomial, den: Polynomial) -> tuple[Polynomial, Polynomial]:
    while num and not num[-1] and not den[-1]:
        num, den = num[:-1], den[:-1]
    if num and _coprime_modulo_prime(num, den):
        return num, den
    common, rest = den, num
    while rest:
        common, rest = [c / rest[0] for c in rest], _divide(common, rest)[1]
    return _divide(num, common)[0], _divide(den, common)[0]


def _channel(num: Polynomial, den: Polynomial) -> Matrices:
    """A companion form in s / unit, where the power of 2 `unit` is near the mean size of the poles."""
    if not den:
        raise InputError("The denominator is zero. Give at least one nonzero coefficient.")
    num, den = _cancel(num, den)
    quotient, rest = _divide(num, den)
    n = len(den) - 1
    last = max(k for k, value in enumerate(den) if value)
    ratio = abs(den[last] / den[0])
    unit = (
        Fraction(2) ** round((math.log2(ratio.numerator) - math.log2(ratio.denominator)) / last)
        if last
        else Fraction(1)
    )
    rest = [Fraction(0)] * (n - len(rest)) + rest
    try:
        A = float(unit) * np.eye(n, k=-1)
        A[:1] = [float(-den[k + 1] / den[0] / unit**k) for k in range(n)]
        C = np.array([[float(rest[k] / den[0] / unit**k) for k in range(n)]])
        powers = [float(value) for value in quotient] or [0.0]
    except OverflowError:
        raise InputError("The coefficients overflow double precision. Scale the frequency or the gain.") from None
    B, D, E = np.eye(n, 1), np.array([powers[-1:]]), np.eye(n)
    if (k := len(powers)) > 1:  # a nilpotent chain whose states are s^(k-1) u, ..., s u, u
        A, E = la.block_diag(A, np.eye(k)), la.block_diag(E, np.eye(k, k=1))
        B, C = np.vstack([B, -np.eye(k)[:, -1:]]), np.hstack([C, [[*powers[:-1], 0.0]]])
    return A, B, C, D, E
