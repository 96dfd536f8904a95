"""What users' programs depend on. A name may be added here, but never changed or withdrawn."""

import json
import runpy
from pathlib import Path

import pytest

import loworder
from loworder.cli.main import build_parser, main

from support import random_system

NAMES = {
    "": """StateSpace FrequencyData SecondOrder ParametricModel Interconnection Result
        reduce reduce_controller reduce_blocks sweep compare load save discretize
        norm distance hankel_singular_values response is_passive coprime_factors stability_margin
        LoworderError InputError SolverError Interrupted LoworderWarning""",
    "h2": "gradients interpolation_residuals projection_residuals optimality",
    "lmi": "FeasiblePair feasible_pair",
    "plot": "bode singular_values step poles hankel_values passivity orders methods parameter_error",
}

READING = "--dt --columns --unit --inputs --outputs --kind --z0 --variable --format"
MEASURE = "--norm --band --output-weight --input-weight --relative"
KEEP = "--keep-dc --dc-gain --keep-feedthrough --passive --reciprocal --keep-structure"
SEARCH = "--effort --seed --option"
SAVING = "-o --output --output-format --discretize --report"
COMMON = "--plot --jobs --scheduler"
REDUCING = f"{READING} {MEASURE} {KEEP} {SEARCH} {COMMON} --degree --controller"
FLAGS = {
    "reduce": f"{REDUCING} {SAVING} -r --order --tol --method --start --save-basis",
    "sweep": f"{REDUCING} --orders --method --start --csv",
    "compare": f"{REDUCING} -r --order --methods --time-limit --csv",
    "info": f"{READING} {COMMON} --passive",
    "error": f"{READING} {MEASURE} {COMMON}",
    "controller": f"""{SEARCH} {SAVING} {COMMON} -r --order --tol --method --start --dt
        --feedback --objective --free-integrators --stable-controller""",
    "methods": "",
}

MODEL = "type order inputs outputs dt kind z0 input_names output_names frequency_unit"
FIGURES = "order norm error relative_error error_kind lower_bound stable notes"
ROW = f"{FIGURES} method status truncation_error seconds"
KEYS = [
    (
        "reduce g.mat -r 1 --method bt",
        [],
        f"{ROW} model original_order a_priori_bound basis history closed_loop_norm stability_margin worst_parameter",
    ),
    ("reduce g.mat -r 1 --method bt", ["model"], f"{MODEL} A B C D E"),
    ("sweep g.mat --orders 1 --method bt", [0], ROW),
    ("compare g.mat -r 1 --methods bt", [0], ROW),
    ("error g.mat g.mat", [], f"{FIGURES} original_order optimality"),
    ("error g.mat g.mat --norm h2", ["optimality"], "interpolation projection"),
    (
        "info g.mat",
        [],
        f"""{MODEL} sparse descriptor figures stable unstable_poles marginal_poles proper minimal_order
        hinf_norm h2_norm hankel_singular_values least_orders passivity notes""",
    ),
    ("info example:line", [], f"{MODEL} points band figures hinf_norm passivity notes"),
    ("info example:line", ["passivity"], "passive kind violation omega bands sampled reason"),
    ("methods", [0], "name aliases summary accepts norms honours requires options"),
]


@pytest.mark.parametrize("module", NAMES)
def test_public_names(module):
    owner = getattr(loworder, module) if module else loworder
    assert set(owner.__all__) == set(NAMES[module].split())
    assert all(getattr(owner, name).__doc__ for name in owner.__all__)


def test_flags():
    found = {name: set(parser.flags) for name, parser in build_parser().commands.items()}
    assert found == {name: {"-h", "--help", "--json", *flags.split()} for name, flags in FLAGS.items()}


@pytest.mark.parametrize(("line", "path", "keys"), KEYS, ids=[f"{line} {path}" for line, path, _ in KEYS])
def test_json_keys(line, path, keys, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    loworder.save(random_system(1, 3), "g.mat")
    assert main([*line.split(), "--json"]) == 0
    record = json.loads(capsys.readouterr().out)
    for step in path:
        record = record[step]
    assert set(record) == set(keys.split())


def test_the_reference_page_is_current():
    script = runpy.run_path(str(Path(__file__).resolve().parents[1] / "scripts" / "reference.py"))
    assert script["PAGE"].read_text("utf-8") == script["text"](), "run: python scripts/reference.py"
