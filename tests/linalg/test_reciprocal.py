import numpy as np
import scipy.linalg as la

import loworder
from loworder.transforms.schur_form import schur_system
from loworder.transforms.split import split

from support import data_file, transfer


def test_sharp_fast_resonance_is_not_traded_for_the_slow_poles():
    model, point = loworder.load(data_file("slicot/MNA_1.mat")), np.array([6.30194915e12j])  # damping ratio 7e-8
    error = loworder.response(model, point.imag) - schur_system(model).at(point)
    polynomial = transfer(split(model).polynomial, point)
    assert la.norm(error - polynomial) < 0.02 * la.norm(transfer(model, point))
