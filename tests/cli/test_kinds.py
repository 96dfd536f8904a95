"""The commands on inputs other than a state-space model."""

from pathlib import Path

import numpy as np
from numpy.testing import assert_allclose

import loworder

from support import transfer

FAMILY = """
parameter = [{ name = "k", range = [1, 2] }]
A = [{ value = [[0, 0], [0, -9]] }, { value = [[-1, 0], [0, 0]], times = "k" }]
B = [{ value = [1, 0.1] }]
C = [{ value = [1, 1] }]
"""


def test_samples_are_saved_on_their_own_frequencies(cli):
    record = cli("reduce example:line:40 -r 8 --method vector-fit -o fit.s2p -o fit.mat --json").json
    data, fit = loworder.load("example:line:40"), loworder.load("fit.s2p")
    assert_allclose(fit.response, transfer(loworder.load("fit.mat"), 1j * data.omega), atol=1e-8)
    assert_allclose(record["error"], np.linalg.norm(fit.response - data.response, 2, axis=(1, 2)).max(), rtol=1e-6)
    assert (record["error_kind"], record["original_order"]) == ("sampled", None)


def test_a_table_is_read_as_the_flags_say(cli):
    Path("t.csv").write_text("1,0,0\n2,20,-90\n")
    assert cli("info t.csv").status == 2
    facts = cli("info t.csv --columns f,db,deg --unit kHz --kind Z --json").json
    assert_allclose([*facts["band"], facts["hinf_norm"]], [2e3 * np.pi, 4e3 * np.pi, 10])
    assert facts["passivity"]["kind"] == "positive-real"


def test_a_family(cli):
    Path("f.toml").write_text(FAMILY)
    assert cli("info f.toml --json").json["parameters"] == [{"name": "k", "bounds": [1, 2], "scale": "linear"}]
    out = cli("reduce f.toml -r 1 --degree 1 --effort quick -o f.npz --plot f.svg").out
    assert "Worst at          k = " in out
    assert "Error over the parameter range" in Path("f.svg").read_text()
    assert "yes, proved on the whole box" in cli("info f.npz").out
    assert f"{cli('error f.toml f.npz --json').json['error']:.4g}" in out


def test_a_second_order_model(cli):
    loworder.save(loworder.SecondOrder(1, 4, 2, 1), "s.npz")  # overdamped, so its peak is the static gain 1/2
    assert "1 degree of freedom" in cli("info s.npz").out
    assert_allclose(cli("info s.npz --json").json["hinf_norm"], 0.5)
    assert cli("reduce s.npz -r 1 --method bt -o r.mat").out.startswith("Reduced from 2 to 1 state ")
    assert cli("error s.npz r.mat --json").json["stable"]


def test_workers_do_not_change_the_result(cli):
    alone, shared = (cli(f"reduce g.mat -r 2 --effort quick --json {flag}").json for flag in ("", "--jobs 2"))
    assert alone["model"] == shared["model"]
