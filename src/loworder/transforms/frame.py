"""The working frame of the optimisers: continuous time, with frequencies and gain near 1."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from loworder.arrays import Array
from loworder.systems.function import FunctionModel
from loworder.systems.samples import FrequencyData
from loworder.systems.statespace import StateSpace


def to_continuous(system: StateSpace, isometric: bool = False) -> StateSpace:
    """The image of a dense discrete model under z = (1 + s) / (1 - s).

    The plain map keeps the gain at each frequency and the Hankel singular values. The `isometric` one
    is sqrt(2) / (1 - s) (G(z) - D) + D: it keeps D, and the H2, L2 and L2-Linf norms of the rest.
    """
    n = system.order
    solved = np.linalg.solve(system.A + np.eye(n), np.hstack([system.A - np.eye(n), system.B]))
    A, B = solved[:, :n], solved[:, n:]
    if isometric:
        return StateSpace(A, np.sqrt(2) * B, system.C, system.D)
    C = np.linalg.solve(system.A.T + np.eye(n), system.C.T).T
    return StateSpace(A, np.sqrt(2) * B, np.sqrt(2) * C, system.D - system.C @ B)


def to_discrete(system: StateSpace, dt: float, isometric: bool = False) -> StateSpace:
    """The inverse of `to_continuous`."""
    n = system.order
    solved = np.linalg.solve(np.eye(n) - system.A, np.hstack([2 * system.A, system.B]))
    A, B = np.eye(n) + solved[:, :n], solved[:, n:]  # this form keeps the digits of poles near 1
    if isometric:
        return StateSpace(A, np.sqrt(2) * B, system.C, system.D, dt=dt)
    C = np.linalg.solve(np.eye(n) - system.A.T, system.C.T).T
    return StateSpace(A, np.sqrt(2) * B, np.sqrt(2) * C, system.D + system.C @ B, dt=dt)


def rescale(system: StateSpace, frequency: float, gain: float) -> StateSpace:
    """gain G(s / frequency): poles grow by `frequency`. A balanced model stays balanced."""
    root = np.sqrt(frequency) * np.sqrt(gain)
    return StateSpace(system.A * frequency, system.B * root, system.C * root, system.D * gain)


def typical_frequency(sizes: Array) -> float:
    """The median of those frequencies, or moduli of poles, that are positive and finite; 1 without any."""
    sizes = sizes[(sizes > 0) & np.isfinite(sizes)]
    return float(np.median(sizes)) if len(sizes) else 1.0


@dataclass(frozen=True)
class Frame:
    """The working model is G(frequency * s) / gain, after the bilinear map if `dt` is set."""

    dt: float | None = None
    frequency: float = 1.0
    gain: float = 1.0
    isometric: bool = False

    @property
    def feedthrough_point(self) -> float:
        """The real s at which a working model equals the user's D, over `gain`."""
        return 1 / self.frequency if self.dt and not self.isometric else np.inf

    def frequencies(self, omega: Any) -> Array:
        """Working frequencies from the user's; the Nyquist frequency goes to infinity."""
        omega = np.asarray(omega, float)
        if self.dt:
            angle = np.minimum(omega * self.dt, np.pi)
            omega = np.where(angle < np.pi * (1 - 1e-14), np.tan(angle / 2), np.inf)
        return np.asarray(omega / self.frequency)

    def user_frequencies(self, omega: Any) -> Array:
        """The inverse of `frequencies`."""
        omega = np.asarray(omega, float) * self.frequency
        return np.asarray(2 * np.arctan(omega) / self.dt if self.dt else omega)

    def forward(self, model: Any) -> Any:
        """The working form of a dense StateSpace without E, of FrequencyData or of a FunctionModel."""
        if isinstance(model, FrequencyData):
            omega = np.minimum(self.frequencies(model.omega), 1e16)  # data hold finite frequencies only
            return FrequencyData(omega, model.response / self.gain, kind=model.kind)
        if isinstance(model, FunctionModel):
            low, high = self.frequencies(model.band).tolist()
            sample = _Reframed(self, model)
            return FunctionModel(sample, model.shape, (low, high), self.frequencies(model.landmarks))
        continuous = to_continuous(model, self.isometric) if self.dt else model
        return rescale(continuous, 1 / self.frequency, 1 / self.gain)

    def back(self, system: StateSpace) -> StateSpace:
        """A working model in the user's time domain and units."""
        scaled = rescale(system, self.frequency, self.gain)
        return to_discrete(scaled, self.dt, self.isometric) if self.dt else scaled

    def for_weights(self) -> "Frame":
        """The same map of frequencies, with the gain left alone."""
        return replace(self, gain=1.0, isometric=False)


@dataclass(frozen=True)
class _Reframed:
    frame: Frame
    model: FunctionModel

    def __call__(self, omega: Array) -> Array:
        inside = np.clip(self.frame.user_frequencies(omega), *self.model.band)
        return self.model.sample(inside) / self.frame.gain
