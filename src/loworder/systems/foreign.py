"""Models from the objects of python-control, SciPy, pyMOR and scikit-rf. None of these packages is imported here."""

from collections.abc import Callable
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np

from loworder.errors import InputError
from loworder.systems.algebra import multiply
from loworder.systems.base import Model
from loworder.systems.samples import FrequencyData
from loworder.systems.second_order import SecondOrder
from loworder.systems.statespace import StateSpace


def from_foreign(value: Any) -> Model | None:
    """The model of another library's object, which is recognised by its class's package and name; else None."""
    for cls in type(value).__mro__:
        if convert := CONVERTERS.get((cls.__module__.partition(".")[0], cls.__name__)):
            return convert(value)
    return None


def _control_description(system: Any) -> dict[str, Any]:
    """The sample time, and the signals' names unless they are the default u[0], u[1], ..."""

    def chosen(labels: list[str], letter: str) -> list[str] | None:
        return None if labels == [f"{letter}[{k}]" for k in range(len(labels))] else labels

    names = {"input_names": chosen(system.input_labels, "u"), "output_names": chosen(system.output_labels, "y")}
    return {"dt": system.dt, **names}


def _control_state_space(system: Any) -> Model:
    return StateSpace(system.A, system.B, system.C, system.D, **_control_description(system))


def _control_transfer_function(system: Any) -> Model:
    num, den = ([[np.atleast_1d(p).tolist() for p in row] for row in rows] for rows in (system.num, system.den))
    return replace(StateSpace.from_tf(num, den), **_control_description(system))


def _control_samples(system: Any) -> Model:
    values = system.frdata if hasattr(system, "frdata") else system.fresp  # renamed in python-control 0.10.2
    return FrequencyData(system.omega, np.moveaxis(values, 2, 0), **_control_description(system))


def _scipy_state_space(system: Any) -> Model:
    return StateSpace(system.A, system.B, system.C, system.D, dt=system.dt)


def _scipy_transfer_function(system: Any) -> Model:
    return StateSpace.from_tf([[row] for row in np.atleast_2d(system.num)], system.den, system.dt)


def _scipy_zeros_poles(system: Any) -> Model:
    """A chain of second-order sections: polynomial coefficients would lose the poles of a long filter."""
    from scipy.signal import zpk2sos

    zeros, poles = system.zeros, system.poles
    if np.ndim(zeros) > 1 or len(zeros) > len(poles) or not len(poles):
        return _scipy_transfer_function(system.to_tf())
    try:
        sections = zpk2sos(zeros, poles, 1.0, analog=True)  # in descending powers, of z as of s
    except ValueError:
        raise InputError("The zeros and poles must be finite, and real or in conjugate pairs.") from None
    # Each section gets a gain near 1. With all of it at one end, the states of a long filter would span 200 decades.
    links, gain = [], system.gain
    for num, den in sections.reshape(-1, 2, 3):
        roots = np.roots(den)
        edge = 1.0 if system.dt else np.abs(roots).max() or 1.0
        probe = edge + (np.abs(roots - 1).max() or 1.0) if system.dt else 2 * edge
        level = np.polyval(np.abs(num), probe) / abs(np.polyval(den, probe) or 1.0)
        links.append(StateSpace.from_tf(num / level, den))
        gain *= level
    chain = reduce(multiply, links)
    return replace(chain, C=chain.C * gain, D=chain.D * gain, dt=system.dt)


def _fixed(model: Any) -> Any:
    if model.parametric:
        raise InputError(
            "This pyMOR model has parameters. Give a ParametricModel whose function returns "
            "StateSpace(A, B, C, D, E=E) from model.to_matrices(mu=model.parameters.parse(theta))."
        )
    return model


def _pymor_first_order(model: Any) -> Model:
    A, B, C, D, E = _fixed(model).to_abcde_matrices()  # a port-Hamiltonian model's to_matrices gives others
    return StateSpace(A, B, C, D, E=E, dt=model.sampling_time)


def _pymor_second_order(model: Any) -> Model:
    M, damping, K, B, C, Cv, D = _fixed(model).to_matrices()
    system = SecondOrder(M, damping, K, B, C, Cv=Cv, dt=model.sampling_time)
    return system if D is None else replace(system.first_order(), D=D)


def _pymor_function(model: Any) -> Model:
    raise InputError("A pyMOR TransferFunction has no matrices. Give its method eval_tf, with band=(low, high).")


def _network(network: Any) -> Model:
    """S parameters at one resistance for each port, to which other reference impedances are renormalised."""
    if not len(network.f):
        raise InputError("This Network holds no data.")
    z0, notes = network.z0[0].real, []
    if (network.z0 != z0).any():
        z0, network = network.z0.real.mean(axis=0), network.copy()
        if not (z0 > 0).all():
            raise InputError("The Network's reference impedances are not resistive. Call its renormalize(50) first.")
        network.renormalize(np.tile(z0, (len(network.f), 1)))
        notes.append("The network was renormalised to z0, the mean resistance of its reference impedances.")
    names = network.port_names or None
    ports = {"kind": "S", "z0": z0, "input_names": names, "output_names": names, "frequency_unit": "Hz"}
    return FrequencyData(2 * np.pi * network.f, network.s, **ports, notes=tuple(notes))


CONVERTERS: dict[tuple[str, str], Callable[[Any], Model]] = {
    ("control", "StateSpace"): _control_state_space,
    ("control", "TransferFunction"): _control_transfer_function,
    ("control", "FrequencyResponseData"): _control_samples,
    ("scipy", "StateSpace"): _scipy_state_space,
    ("scipy", "TransferFunction"): _scipy_transfer_function,
    ("scipy", "ZerosPolesGain"): _scipy_zeros_poles,
    ("pymor", "LTIModel"): _pymor_first_order,
    ("pymor", "SecondOrderModel"): _pymor_second_order,
    ("pymor", "TransferFunction"): _pymor_function,
    ("skrf", "Network"): _network,
}
