import numpy as np
import pytest
from numpy.testing import assert_allclose

import loworder
from loworder import FrequencyData

from support import oracle_peak, random_system, transfer

OMEGA = np.concatenate([[0], np.geomspace(0.01, 30, 90)])


@pytest.mark.parametrize(("ports", "dt"), [(1, None), (2, 0.1)])
def test_truncation_of_exact_samples_is_that_of_their_system(ports, dt):
    model = random_system(3, 6, ports, ports, dt, feedthrough=True)
    points = np.exp(1j * OMEGA * dt) if dt else 1j * OMEGA
    data = FrequencyData(OMEGA, transfer(model, points), dt=dt)
    result, direct = loworder.reduce(data, 3, method="bt"), loworder.reduce(model, 3, method="bt")
    assert_allclose(transfer(result.model, points), transfer(direct.model, points), atol=1e-6)
    assert_allclose(result.error, np.linalg.norm(transfer(result.model, points) - data.response, 2, (1, 2)).max())
    assert (result.error_kind, result.a_priori_bound, result.basis) == ("sampled", None, None)


def test_constraints_pass_through_the_fit():
    values = np.exp(-1j * OMEGA) / (1j * OMEGA + 1) ** 2 * (1 + 0.01 * np.sin(40 * OMEGA))
    kept = loworder.reduce(FrequencyData(OMEGA, values), 3, method="spa", keep_dc=True)
    assert_allclose(transfer(kept.model, [0]).item(), 1, rtol=1e-8)
    passive = loworder.reduce(FrequencyData(OMEGA, values), 3, method="bounded-real-bt", passive="bounded-real")
    assert oracle_peak(passive.model) <= 1 + 1e-8 and passive.error < 0.1
