"""Cheap fits with ever more poles, which show how many the samples can tell apart from their noise."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy.linalg as la

from loworder.linalg.stacks import gains
from loworder.methods.frequency.moderate import gain_limit, moderate_fit, released
from loworder.methods.frequency.pole_residue import PoleResidue
from loworder.methods.frequency.samples import fitting_samples
from loworder.methods.frequency.vector_fit import first_poles
from loworder.problem.run import Run
from loworder.problem.sampler import Samples, sampler_of
from loworder.problem.weighting import Weighting
from loworder.systems.base import Model, memoised
from loworder.transforms.frame import Frame, typical_frequency

COUNTS = (0, 1, 2, 3, 4, 6, 8, 12, 16, 22, 32, 44, 64, 90, 128, 180, 256)
MOST_STATES = 2000


class Probe(NamedTuple):
    """A fit with `degree` common poles in the working `frame`; its errors are in the original's units."""

    degree: int
    fit: PoleResidue
    samples: Samples
    frame: Frame
    peak: float
    spread: float  # the root mean square, corrected for the values that the fit has used up
    roughness: float  # near 1 if the error is white noise, near 0 if it is smooth


def probes(original: Model, weighting: Weighting, run: Run) -> Iterator[Probe]:
    """Fits of rising order, until more poles stop helping."""
    sampler, seen = sampler_of(original, weighting), list[Probe]()
    most = _most_poles(sampler.grid) if sampler.fixed else COUNTS[-1]
    most = min(most, MOST_STATES // min(original.inputs, original.outputs))
    for count in sorted({min(count, most) for count in COUNTS}):
        run.report(f"Probing the data with {count} poles")
        seen.append(_probe(original, weighting, count))
        yield seen[-1]
        if _exhausted(seen):
            return


def knee(seen: list[Probe]) -> Probe:
    """The smallest fit that is about as good as any."""
    least = min(probe.spread for probe in seen)
    return next(probe for probe in seen if probe.spread <= max(1.15 * least, 1e-12 * seen[0].spread))


def _most_poles(samples: Samples) -> int:
    """A fit with more would have so few values left over that it could pass noise off as signal."""
    count = len(np.unique(samples.omega))
    return count // 2 if samples.G[0].size > 1 else min(count // 2, count // 4 + 10)


def _exhausted(seen: list[Probe]) -> bool:
    last, total = seen[-1], seen[0].spread

    def gain_since(count: float) -> float:
        before = min((probe.spread for probe in seen if probe.degree <= count), default=np.inf)
        return min(probe.spread for probe in seen) / before

    if last.spread <= 1e-11 * total:
        return True
    if (
        last.degree >= 6
        and gain_since(last.degree / 2) > 0.8
        and last.roughness > (0.5 if last.spread < total / 2 else 0.8)
    ):
        return True
    # A smooth error may be a plateau, as under a long delay; once it is small, it is what no stable model can fit.
    return last.degree >= 16 and gain_since(last.degree / 4) > 0.7 and last.spread < total / 5


@memoised
def _probe(original: Model, weighting: Weighting, count: int) -> Probe:
    found = fitting_samples(sampler_of(original, weighting), count)
    frame = Frame(original.dt, typical_frequency(Frame(original.dt).frequencies(found.omega)))
    samples = found._replace(omega=frame.frequencies(found.omega))
    fit = moderate_fit(samples, first_poles(samples.omega, count), steps=10)
    fit = released(samples, fit, (), 6, gain_limit(samples.G))[0]
    errors = samples.error(fit.at(samples.omega))
    size, values = float(la.norm(errors.ravel())), len(errors) - count * (1 + 1 / errors[0].size) / 2
    roughness = (float(la.norm(np.diff(errors, axis=0).ravel())) / size) ** 2 / 2 if size else 0.0
    return Probe(count, fit, samples, frame, float(gains(errors).max()), size / np.sqrt(max(values, 0.5)), roughness)
