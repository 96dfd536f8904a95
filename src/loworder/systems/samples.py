"""A frequency response known on a set of frequencies."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from loworder.arrays import Array
from loworder.errors import InputError
from loworder.systems import export
from loworder.systems.base import Model
from loworder.systems.checks import frozen, numeric


@dataclass(frozen=True, eq=False, repr=False)
class FrequencyData(Model):
    """Samples `response[i]` = G(j omega[i]), or G(exp(j omega[i] dt)), of a real system.

    `omega` is in rad/s and `response` has shape (points, outputs, inputs), or (points,) for one channel.
    The samples are stored by rising frequency; a frequency may repeat, and a negative one is mirrored.
    """

    omega: Array
    response: Array

    def __post_init__(self) -> None:
        omega, response = numeric("omega", self.omega), numeric("response", self.response, complex)
        if omega.ndim != 1 or not omega.size:
            raise InputError(f"omega must be a non-empty list of frequencies, but its shape is {omega.shape}.")
        if response.ndim == 1:
            response = response[:, None, None]
        if response.ndim != 3 or len(response) != len(omega) or not response.size:
            raise InputError(
                f"response has shape {response.shape}, but {len(omega)} frequencies need the shape "
                f"({len(omega)}, outputs, inputs). Move the frequency axis to the front."
            )
        order = np.argsort(np.abs(omega), kind="stable")
        response = np.where((omega < 0)[:, None, None], response.conj(), response)
        self._set(omega=frozen(np.abs(omega)[order]), response=frozen(response[order]))
        self._check_description()
        if self.dt and self.omega[-1] * self.dt > np.pi * (1 + 1e-9):
            raise InputError(
                f"The frequency {self.omega[-1]:.6g} rad/s is above the Nyquist frequency {np.pi / self.dt:.6g} rad/s. "
                "Check the sample time, or leave out the higher samples."
            )

    def to_control(self) -> Any:
        """The samples as a python-control `FrequencyResponseData`."""
        return export.samples_to_control(self)

    @property
    def inputs(self) -> int:
        """The number of inputs."""
        return int(self.response.shape[2])

    @property
    def outputs(self) -> int:
        """The number of outputs."""
        return int(self.response.shape[1])
