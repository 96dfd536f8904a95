from numpy.testing import assert_allclose

import loworder

from loops import lqg, tf, tracking
from support import oracle_peak


def test_saved_controller_has_the_reported_loop(cli):
    plant = loworder.load("g.mat")
    loworder.save(lqg(plant), "k.mat")
    outcome = cli("controller g.mat k.mat -r 3 --method closed-loop --stable-controller -o small.mat --json")
    assert (outcome.status, outcome.json["order"]) == (0, 3)
    assert_allclose(outcome.json["closed_loop_norm"], oracle_peak(tracking(plant, loworder.load("small.mat"))), 1e-6)
    summary = cli("controller g.mat k.mat --tol 0.05 --method closed-loop").out
    assert all(words in summary for words in ("u = -K y", "closed-loop norm was", "stability margin was"))


def test_wrong_sign_names_the_flag(cli):
    loworder.save(tf([1], [1, -1]), "p.mat")
    loworder.save(tf([20], [1, 10]), "k.mat")
    outcome = cli("controller p.mat k.mat -r 0 --feedback +1")
    assert outcome.status == 2 and "--feedback -1" in outcome.err
