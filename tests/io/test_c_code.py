import ctypes
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import dlsim

import loworder
from loworder import InputError, StateSpace

from support import arrays, random_system

MODEL = random_system(3, 7, 3, 2, dt=0.01, feedthrough=True)
CASES = {
    "plain": replace(MODEL, input_names=["*/ oops /*", "line\nbreak ??/"]),
    "with E": replace(MODEL, E=2 * np.eye(7) + 0.1),
    "no states": StateSpace([], [], [], [[2.0, -1e-300]], dt=True),
}


@pytest.mark.skipif(not shutil.which("cc"), reason="there is no C compiler")
@pytest.mark.parametrize("case", CASES)
def test_the_compiled_step_function_equals_scipys_simulation(tmp_path, case):
    model = CASES[case]
    loworder.save(model, tmp_path / "my plant.c")
    strict = ["-std=c89", "-pedantic", "-Wall", "-Wextra", "-Wmissing-prototypes", "-Werror"]
    subprocess.run(["cc", *strict, "-shared", "-fPIC", "-o", "step.so", "my plant.c"], cwd=tmp_path, check=True)
    step = ctypes.CDLL(str(tmp_path / "step.so")).my_plant_step
    step.argtypes = [np.ctypeslib.ndpointer(float)] * 3
    u = np.random.default_rng(0).standard_normal((50, model.inputs))
    x, y = np.zeros(model.order), np.zeros((50, model.outputs))

    for now, out in zip(u, y, strict=True):
        step(x, now, out)

    assert_allclose(y, dlsim((*arrays(model), 1), u)[1] if model.order else u @ model.D.T, atol=1e-12)
    assert "#include" not in (tmp_path / "my plant.c").read_text()


def test_continuous_and_non_causal_models_are_refused(tmp_path):
    with pytest.raises(InputError, match="discretize"):
        loworder.save(random_system(0), tmp_path / "a.c")
    with pytest.raises(InputError, match="future inputs"):
        loworder.save(StateSpace.from_tf([1, 0, 1], [1, 0.5], dt=1), tmp_path / "a.c")
