"""Vector fitting that keeps the gain moderate where there are no samples.

Faint made-up samples outside the band, and at resonances that the data do not resolve, pull the model towards 0.
Their weight follows the present error, so that they cost a fixed share of it and vanish on exact data.
"""

from collections.abc import Callable, Sequence

import numpy as np
import scipy.linalg as la

from loworder.analysis.grids import around, beyond, pole_grid
from loworder.arrays import Array
from loworder.linalg.stacks import frobenius, gains
from loworder.methods.frequency.between import hidden
from loworder.methods.frequency.pole_residue import PoleResidue, distinct
from loworder.methods.frequency.vector_fit import fit_residues, principal_entries, relocate, stable_half
from loworder.problem.pins import Pin
from loworder.problem.sampler import Samples, scalar_weights

MODERATE = 2.0  # times the largest sample: the gain that a fit may reach where there is no sample
PULL = 0.3  # the made-up samples' error, at the gain of the data, as a share of the true samples' error


def unseen(omega: Array, poles: Array) -> Array:
    """The frequencies at which a model with these poles could grow without the samples showing it."""
    poles = distinct(poles)
    return np.concatenate([beyond(omega), around(poles[hidden(omega, poles)], (1,))])


def guarded(samples: Samples, omega: Array, values: Array | float, weight: float) -> Samples:
    """The samples under scalar weights, followed by made-up ones."""
    weights = np.concatenate([scalar_weights(samples), np.full(len(omega), weight)])
    G = np.concatenate([samples.G, np.broadcast_to(values, (len(omega), *samples.G.shape[1:]))])
    return Samples(np.concatenate([samples.omega, omega]), G, weights[:, None, None])


def pulled(samples: Samples, poles: Array, misfit: float, size: float | None = None) -> Samples:
    """The samples with those that pull a model towards 0, given the root of its squared error."""
    omega, size = unseen(samples.omega, poles), size or float(frobenius(samples.G).max()) or 1.0
    return guarded(samples, omega, 0.0, PULL * misfit / size / np.sqrt(len(omega) or 1))


def misfit_of(samples: Samples, values: Array) -> float:
    return float(la.norm(scalar_weights(samples) * frobenius(samples.G - values)))


def moderate_fit(
    samples: Samples, poles: Array, pins: Sequence[Pin] = (), steps: int = 20, elastic: bool = False
) -> PoleResidue:
    """The best fit of some steps from these poles. An `elastic` pull gives way where a high gain buys accuracy."""
    weights, size = scalar_weights(samples), float(frobenius(samples.G).max()) or 1.0
    directions = principal_entries(samples.G, weights)
    best = fit = fit_residues(samples, poles, pins)
    misfit, scale, costs = misfit_of(samples, fit.at(samples.omega)), size, [np.inf]
    for step in range(steps + 1):
        extended = pulled(samples, poles, misfit, scale)
        fit = fit_residues(extended, poles, pins)
        values = fit.at(extended.omega)
        misfit = misfit_of(samples, values[: len(weights)])
        outside = frobenius(values[len(weights) :])
        gain = float(np.sqrt(np.mean(outside**2))) / size if len(outside) else 0.0
        cost = misfit * (max(gain, 1) ** (2 * PULL**2) if elastic else np.hypot(1, PULL * gain))
        best, scale = fit if cost < min(costs) else best, size * max(gain * elastic, 1)
        costs.append(cost)
        stalled = len(costs) > 6 and min(costs[-4:]) > (1 - 0.2 / steps) * min(costs[:-4])
        if step == steps or stalled or not len(poles) or misfit <= 1e-15 * size * la.norm(weights):
            break
        poles = _moved(poles, pulled(samples, poles, misfit, scale), directions, samples.omega)
    return _widened(samples, best, pins, size if not elastic else scale)


def _widened(samples: Samples, fit: PoleResidue, pins: Sequence[Pin], scale: float) -> PoleResidue:
    """The fit with its resonances between samples as wide as the spacing there, unless the samples object."""
    omega, misfit = samples.omega, misfit_of(samples, fit.at(samples.omega))
    narrow = np.flatnonzero(hidden(omega, fit.poles) & (fit.poles.imag > omega[0]) & (fit.poles.imag < omega[-1]))
    allowed = 1.1 * misfit + 1e-13 * misfit_of(samples, np.zeros(1))
    for chosen in [narrow, *narrow[: 12 * (len(narrow) > 1), None]] if len(narrow) else []:
        poles, k = fit.poles.copy(), np.searchsorted(omega, fit.poles.imag[chosen])
        poles.real[chosen] = -np.minimum((omega[k] - omega[k - 1]) / 2, poles.imag[chosen])
        wider = fit_residues(pulled(samples, poles, misfit, scale), poles, pins)
        if misfit_of(samples, wider.at(omega)) <= allowed:
            fit = wider
            if chosen is narrow:
                break
    return fit


def gain_limit(G: Array) -> float:
    """The moderate gain for these samples."""
    return MODERATE * float(gains(G).max()) or 1.0


def released(
    samples: Samples, held: PoleResidue, pins: Sequence[Pin], steps: int, limit: float
) -> tuple[PoleResidue, float]:
    """The elastic fit if it is better than `held`, and the limit that then applies.

    Beyond the limit, four times the gain must halve the error, and a first halving is asked for on top.
    """
    free = moderate_fit(samples, held.poles, pins, steps, elastic=True)
    gain = float(gains(free.at(np.concatenate([pole_grid(free.poles, 6, (0.5, 1)), [0, np.inf]]))).max())
    before, after = (misfit_of(samples, fit.at(samples.omega)) for fit in (held, free))
    if gain <= limit:
        return free if after < before else held, limit
    return (free, 1.2 * gain) if 2 * np.sqrt(gain / limit) * after < before else (held, limit)


def steered_fit(
    samples: Samples, fit: PoleResidue, pins: Sequence[Pin], clip: Callable[[Array], Array], strength: float
) -> PoleResidue:
    """One step in which the made-up samples ask for the present response, clipped to what is allowed."""
    omega, size = unseen(samples.omega, fit.poles), float(frobenius(samples.G).max()) or 1.0
    weight = strength * misfit_of(samples, fit.at(samples.omega)) / size / np.sqrt(len(omega) or 1)
    extended = guarded(samples, omega, clip(fit.at(omega)), weight)
    poles = _moved(fit.poles, extended, principal_entries(extended.G, scalar_weights(extended)), samples.omega)
    omega = unseen(samples.omega, poles)
    return fit_residues(guarded(samples, omega, clip(fit.at(omega)), weight), poles, pins)


def _moved(poles: Array, extended: Samples, directions: Array, omega: Array) -> Array:
    entries = np.pad(directions, ((0, len(extended.omega) - len(directions)), (0, 0)))
    return stable_half(relocate(poles, extended.omega, entries, scalar_weights(extended))[0], omega)
