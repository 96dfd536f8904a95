"""Sparse models on the path of large ones, against dense oracles."""

import re
from dataclasses import replace

import numpy as np
import pytest
import scipy.linalg as la
import scipy.sparse as sp
from numpy.testing import assert_allclose

import loworder
from loworder import InputError, SecondOrder, SolverError, StateSpace
from loworder.problem.objective import PLAIN
from loworder.problem.surrogate import select
from loworder.problem.surrogate.emphasis import Emphasis
from loworder.transforms import descriptor
from loworder.transforms.split import split

from sparse_models import beam, beam_tip, chain, densified, ladder, rod, treat_as_large
from support import difference, oracle_h2, oracle_hankel_values, oracle_peak, oracle_stable, transfer


@pytest.fixture(autouse=True)
def large(monkeypatch):
    treat_as_large(monkeypatch)


def stepped(model, dt=1e-3):
    """The implicit Euler scheme."""
    return StateSpace(model.E, dt * model.B, model.C, E=model.E - dt * model.A, dt=dt)


def stand_in_roughly(model):
    return select.surrogate(model, Emphasis(PLAIN), select.of_size(0.3, 0.3)).system


def swept(model, reduced, omega):
    return la.norm(transfer(model, 1j * omega) - transfer(reduced, 1j * omega), 2, axis=(1, 2)).max()


MODELS = {
    "symmetric": rod,
    "convection": lambda: replace(rod(inputs=1, outputs=3, drift=40), D=np.ones((3, 1))),
    "resonant": lambda: chain().first_order(),
    "discrete": lambda: stepped(rod()),
}


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("order", [0, 5])
def test_error_and_bound_agree_with_dense_oracles(name, order):
    model = MODELS[name]()
    result = loworder.reduce(model, order, method="bt")
    sigma = oracle_hankel_values(model)[order]
    assert result.error_kind == "estimated"
    assert oracle_stable(result.model)
    assert_allclose(result.error, oracle_peak(difference(model, result.model)), rtol=5e-3)
    assert 0.9 * sigma <= result.lower_bound <= sigma * (1 + 1e-8)


@pytest.mark.parametrize("name", MODELS)
def test_norms_and_singular_values(name):
    model = replace(MODELS[name](), D=None)
    assert_allclose(loworder.norm(model), oracle_peak(model), rtol=1e-6)
    assert_allclose(loworder.norm(model, "h2"), oracle_h2(model), rtol=1e-6)
    assert_allclose(loworder.hankel_singular_values(model)[:6], oracle_hankel_values(model)[:6], rtol=1e-4)


@pytest.mark.parametrize("name", ["symmetric", "resonant"])
def test_h2_error_is_true_and_its_bound_is_useful(name):
    model = MODELS[name]()
    result = loworder.reduce(model, 4, norm="h2", effort="quick")
    assert_allclose(result.error, oracle_h2(difference(model, result.model)), rtol=5e-3)
    assert 0.1 * result.error < result.lower_bound < result.error
    assert not any("failed its check" in note for note in result.notes)


@pytest.mark.parametrize("norm", ["hankel", "l2", "l2linf", "nugap"])
def test_every_norm_agrees_with_the_dense_path(norm):
    model = rod(40, 1, 1)
    result = loworder.reduce(model, 2, norm=norm, effort="quick")
    assert "projected to a surrogate" in result.notes[0]
    assert_allclose(result.error, loworder.distance(densified(model), result.model, norm), rtol=5e-3)


@pytest.mark.parametrize(("gain", "rate"), [(1e-12, 1e12), (1e12, 1e-12)])
@pytest.mark.parametrize("make", [rod, ladder])
def test_units_do_not_matter(make, gain, rate):
    model = make()
    scaled = StateSpace(model.A, gain * model.B, model.C, E=model.E / rate)
    errors = [loworder.reduce(one, 6, method="bt").relative_error for one in (model, scaled)]
    assert_allclose(*errors, rtol=1e-2)


@pytest.mark.parametrize("make", [rod, lambda: rod(free=True), lambda: stepped(rod())])
def test_basis_maps_states_both_ways(make):
    model = make()
    result = loworder.reduce(model, 6, method="bt")
    V, W = result.basis
    assert_allclose(W.T @ (model.E @ V), np.eye(6), atol=1e-6)
    assert_allclose(model.C @ V, result.model.C, atol=1e-6 * abs(result.model.C).max())
    assert_allclose(W.T @ (model.A @ V), result.model.A, atol=1e-3 * abs(result.model.A).max())


def with_poles(model, block):
    """The model beside a small block, mixed with it by a sparse change of coordinates."""
    k, n = len(block), model.order + len(block)
    T = sp.eye_array(n) + 0.5 * sp.eye_array(n, k=1)
    A, E = (T.T @ sp.block_diag(pair) @ T for pair in ((model.A, block), (model.E, np.eye(k))))
    return StateSpace(A, T.T @ np.vstack([model.B, np.ones((k, 2))]), np.hstack([model.C, np.ones((2, k))]) @ T, E=E)


@pytest.mark.parametrize(
    "block", [[[0.003]], [[2e4]], [[0.5, 30], [-30, 0.5]], [[0, 5], [-5, 0]], [[0, 1], [0, 0]], np.diag([1.0, 40, 300])]
)
def test_unstable_and_marginal_poles_are_found_and_kept(block):
    stable, block = rod(), np.array(block, float)
    model = with_poles(stable, block)
    result = loworder.reduce(model, 5 + len(block), method="bt")
    poles = la.eigvals(result.model.A)
    assert not result.stable
    assert_allclose(np.poly(poles[poles.real > -1e-4]), np.poly(block), rtol=1e-8, atol=1e-8)
    assert_allclose(result.error, loworder.reduce(densified(stable), 5, method="bt").error, rtol=1e-2)
    assert loworder.norm(model) == np.inf


def test_triple_integrator_is_kept():
    base, block = rod(), sp.eye_array(3, k=1)
    A, E = sp.block_diag([base.A, block]), sp.block_diag([base.E, sp.eye_array(3)])
    model = StateSpace(A, np.pad(base.B, ((0, 3), (0, 0)), constant_values=1), np.c_[base.C, np.ones((2, 3))], E=E)
    kept = split(loworder.reduce(model, 8, method="bt").model).unstable
    assert_allclose(transfer(kept, [2.0]), np.full((1, 2, 2), 3 / 2 + 2 / 4 + 1 / 8), rtol=1e-6)


def test_rigid_body_mode_of_a_free_structure_is_kept():
    model = chain(free=True, damping=0.3).first_order()
    result = loworder.reduce(model, 10, method="bt")
    assert (abs(la.eigvals(result.model.A)) < 1e-6).sum() == 2
    assert_allclose(result.error, swept(model, result.model, np.geomspace(1e-2, 10, 500)), rtol=0.05)


def test_rigid_body_mode_is_told_from_very_slow_resonances():
    kept = split(stand_in_roughly(chain(3000, free=True, damping=0.3).first_order())).unstable
    assert_allclose(transfer(kept, [1e-3j]).item(), -1e6 / 4500, rtol=1e-4)  # 1 / (total mass s^2)


def test_strongly_damped_free_chain_keeps_its_double_pole_whole():
    kept = split(stand_in_roughly(chain(1000, free=True, damping=30.0).first_order())).unstable
    assert_allclose(transfer(kept, [1e-3j]).item(), -1e6 / 1500, rtol=1e-4)


def test_light_damping_of_rigid_modes_is_not_taken_for_rounding():
    poles = la.eigvals(stand_in_roughly(beam(800, 0.05, free=True).first_order()).A)
    assert_allclose(np.sort(abs(poles))[:4], [0, 0, 0.05, 0.05], atol=0.01)


def test_stiff_beam_gets_no_false_unstable_pole():
    result = loworder.reduce(beam(1024), 8, method="bt")
    points = 1j * np.geomspace(0.1, 1e3, 3000)
    assert result.stable
    assert_allclose(result.error, abs(transfer(result.model, points).ravel() - beam_tip(points)).max(), rtol=0.02)


def test_slow_poles_far_below_the_first_shifts_are_found():
    model = beam(1024)
    model = replace(model, C=np.eye(1, model.order, 1022))  # at the middle, which no fast mode of the tip reaches
    static = loworder.response(stand_in_roughly(model.first_order()), [0.0]).item()
    assert_allclose(static, 5 / 48, rtol=1e-3)


def test_index_two_circuit_keeps_its_polynomial_part():
    model = ladder()
    result = loworder.reduce(model, 5, method="bt")
    assert_allclose(transfer(result.model, [1e9j]).imag, 0.5e9, rtol=1e-11)
    assert_allclose(result.error, swept(model, result.model, np.r_[0, np.geomspace(1e-4, 1e3, 200)]), rtol=1e-2)
    assert_allclose(result.lower_bound, loworder.hankel_singular_values(densified(model))[3], rtol=1e-2)
    assert np.isinf(loworder.response(model, [np.inf])).all()


def test_passive_reduction_of_an_index_two_circuit():
    result = loworder.reduce(ladder(), 4, passive="positive-real", effort="quick")
    assert transfer(result.model, 1j * np.r_[0, np.geomspace(1e-5, 1e5, 500)]).real.min() >= -1e-9
    assert result.relative_error < 0.05


def test_constraint_that_no_port_touches_leaves_a_proper_model():
    base, G = rod(), sp.random_array((80, 9), density=0.1, rng=0) + sp.eye_array(80, 9)
    A, E = sp.block_array([[base.A, G], [G.T, None]]), sp.block_diag([base.E, sp.csc_array((9, 9))])
    model = StateSpace(A, np.pad(base.B, ((0, 9), (0, 0))), np.pad(base.C, ((0, 0), (0, 9))), E=E)
    N = la.null_space(G.T.toarray())
    eliminated = StateSpace(N.T @ base.A @ N, N.T @ base.B, base.C @ N, E=N.T @ base.E @ N)
    assert_allclose(loworder.norm(model, "h2"), oracle_h2(eliminated), rtol=1e-6)


def test_index_one_feedthrough_is_found():
    base = rod()
    model = StateSpace(base.A, base.B, base.C, E=sp.diags_array(1.0 * (np.arange(80) % 2)))
    result = loworder.reduce(model, 4, method="bt")
    assert result.model.E is None
    assert_allclose(result.model.D, base.C[:, ::2] @ base.B[::2] / 160, rtol=1e-9)


def test_singular_pencil_is_refused():
    mask = sp.diags_array(1.0 * (np.arange(80) > 0))
    base = rod()
    with pytest.raises(InputError, match="singular"):
        loworder.norm(StateSpace(mask @ base.A, base.B, base.C, E=mask @ base.E))


def test_band_needs_only_the_resonances_inside_it():
    model = chain(200, damping=0.02).first_order()
    result = loworder.reduce(model, 6, band=(0.0, 0.06), effort="quick")
    omega = np.linspace(0, 0.06, 600)
    errors = abs(loworder.response(model, omega) - transfer(result.model, 1j * omega))
    assert_allclose(result.error, errors.max(), rtol=0.02)
    assert int(result.notes[0].split("surrogate of ")[1].split(",")[0]) < 60


def test_weighted_error_is_true():
    model, weight = rod(inputs=1, outputs=1), StateSpace.from_tf([1e4, 0], [1, 1e4])
    result = loworder.reduce(model, 3, weights=(weight, None), effort="quick")
    assert_allclose(result.error, loworder.distance(densified(model), result.model, weights=(weight, None)), rtol=1e-2)


@pytest.mark.parametrize("name", ["symmetric", "convection", "discrete"])
@pytest.mark.parametrize("options", [{"band": (5.0, 2e3)}, {"weights": (None, StateSpace.from_tf([1, 1e3], [1, 1e2]))}])
def test_bound_on_a_band_or_under_weights_is_below_the_dense_optimum(name, options):
    model = MODELS[name]()
    if model.dt and "weights" in options:
        options = {"weights": (None, StateSpace.from_tf([1, -0.4], [1, -0.9], dt=model.dt))}
    bound = loworder.reduce(model, 2, effort="quick", **options).lower_bound
    best = loworder.reduce(densified(model), 2, effort="quick", **options).error
    assert 0.2 * best < bound <= best


def test_bound_holds_under_constant_weights():
    model, left = rod(), np.array([[3.0, 1.0]])
    result = loworder.reduce(model, 3, method="bt", weights=(left, None))
    sigma = oracle_hankel_values(StateSpace(model.A, model.B, left @ model.C, E=model.E))[3]
    assert 0.9 * sigma < result.lower_bound <= sigma * (1 + 1e-8)


def test_static_gain_is_kept_exactly():
    model = rod()
    result = loworder.reduce(model, 2, method="spa", keep_dc=True)
    assert_allclose(transfer(result.model, [0.0]), transfer(model, [0.0]), rtol=1e-10)


@pytest.mark.parametrize("make", [ladder, lambda: rod(free=True), lambda: stepped(rod(free=True))])
def test_static_gain_beside_kept_parts_needs_no_dense_matrix(make, monkeypatch):
    model = make()
    wanted = split(densified(model)).stable
    monkeypatch.setattr(descriptor, "dense", lambda M: pytest.fail("densified") if sp.issparse(M) else M)
    result = loworder.reduce(model, 5, keep_dc=True, effort="quick")
    point = [1.0 if model.dt else 0.0]
    assert_allclose(transfer(split(result.model).stable, point), transfer(wanted, point), rtol=1e-6)


def test_tolerance_gives_the_order_of_the_dense_path():
    model = rod()
    orders = [loworder.reduce(one, tol=1e-4, method="bt").order for one in (model, densified(model))]
    assert orders[0] == orders[1]


def test_order_beyond_the_surrogate_returns_it_whole():
    model = rod(inputs=1, outputs=1)
    result = loworder.reduce(model, 70, method="bt")
    assert result.order < 70
    assert oracle_peak(difference(model, result.model)) < 1e-8 * oracle_peak(model)


def test_model_with_no_response():
    result = loworder.reduce(replace(rod(), B=np.zeros((80, 2))), 3, method="bt")
    assert (result.order, result.error) == (0, 0)


def test_distance_between_two_large_models():
    a, b = rod(drift=1.0), rod(drift=1.001)
    assert_allclose(loworder.distance(a, b), oracle_peak(difference(a, b)), rtol=1e-2)


def test_result_does_not_depend_on_earlier_requests():
    used, fresh = rod(), rod()
    loworder.reduce(used, 14, method="bt")
    assert np.array_equal(*(loworder.reduce(model, 2, method="bt").model.A for model in (used, fresh)))


def test_too_many_resonances_take_the_dense_path_or_are_refused(monkeypatch):
    monkeypatch.setattr(select, "MOST_STATES", 15)
    with pytest.raises(SolverError, match="Give a band"):
        loworder.reduce(chain(damping=0.002).first_order(), 8, method="bt")
    monkeypatch.setattr(select, "DENSE_LIMIT", 5000)
    assert loworder.reduce(chain(damping=0.002).first_order(), 8, method="bt").error_kind == "exact"


def test_endless_resonances_are_refused_early_with_a_true_bound(monkeypatch):
    monkeypatch.setattr(select, "LATE", 30)
    rates = np.linspace(1, 2, 300)  # each mode has a peak of 1, and two Hankel singular values of 1/2
    model = SecondOrder(
        sp.eye_array(300), sp.diags_array(1e-5 / rates), sp.diags_array(rates**2), np.full(300, 1e-5**0.5)
    )
    with pytest.raises(SolverError, match="too many resonances") as refusal:
        loworder.norm(model)
    size, floor = re.search(r"surrogate of (\d+) .* is at least ([\d.]+),", str(refusal.value)).groups()
    assert int(size) < 100
    assert 0 < float(floor) < 0.51


def test_passivity_of_a_large_model_allows_for_its_surrogate():
    # A collocated velocity makes a structure positive real, with no margin at 0; a position does not.
    g = chain(3000, damping=5.0)
    verdict = loworder.is_passive(loworder.SecondOrder(g.M, g.D, g.K, g.B, Cv=g.B.T), "positive-real")
    assert verdict.passive and verdict.sampled
    assert not loworder.is_passive(g, "positive-real")
