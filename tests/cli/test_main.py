import os
import subprocess
import sys
from pathlib import Path

import pytest

import loworder
from loworder.cli.main import COMMANDS
from loworder.cli.status import in_flags


def python(*arguments):
    source = str(Path(loworder.__file__).parents[1])
    environment = os.environ | {"PYTHONPATH": source}
    return subprocess.run([sys.executable, *arguments], env=environment, capture_output=True, text=True, check=False)


def test_help_imports_no_numerics():
    script = (
        "import sys; from loworder.cli.main import COMMANDS, main\n"
        "for words in [['--help'], ['--version'], *([name, '--help'] for name in COMMANDS)]: main(words)\n"
        "print({'numpy', 'scipy', 'matplotlib', 'clarabel', 'h5py', 'dask'} & set(sys.modules), file=sys.stderr)"
    )
    assert python("-c", script).stderr.strip() == "set()"


def test_the_process_ends_with_the_status():
    done = python("-m", "loworder", "reduce")
    assert (done.returncode, done.stdout) == (2, "")
    assert done.stderr.count("\n") == 1


@pytest.mark.parametrize("command", ["", *COMMANDS])
def test_help_has_examples(cli, command):
    status, out, _ = cli(f"{command} --help")
    assert status == 0
    assert f"\n  loworder {command}" in out.partition("examples:")[2]


def test_version(cli):
    assert cli("--version") == (0, f"loworder {loworder.__version__}\n", "")


@pytest.mark.parametrize(
    ("line", "mention"),
    [
        ("reduc g.mat", "Did you mean 'reduce'"),
        ("reduce g.mat --ordr 2", "did you mean --order?"),
        ("reduce g.mat", "either --order or --tol"),
        ("reduce g.mat --order 2 --tol 0.1", "not both"),
        ("reduce g.mat --order -1", "whole number"),
        ("reduce g.mat --order 2.5", "whole number"),
        ("reduce g.mat --tol nan", "positive number"),
        ("reduce g.mat -r 2 --method hankle", "Did you mean 'hankel'"),
        ("reduce g.mat -r 2 --norm h3", "Unknown norm"),
        ("reduce g.mat -r 2 --effort max", "Unknown effort"),
        ("reduce g.mat -r 2 --band 1:10", "with a unit"),
        ("reduce g.mat -r 2 --method bt --keep-dc", "cannot honour --keep-dc"),
        ("reduce --passive g.mat -r 2", "--passive bounded-real"),
        ("reduce g.mat -r 2 --passive bounded", "Did you mean 'bounded-real'"),
        ("reduce g.mat -r 2 --option order=3", "Unknown method option"),
        ("reduce g.mat -r 2 --option rule", "NAME=VALUE"),
        ("reduce g.mat -r 2 --relative --input-weight 2", "weight itself"),
        ("reduce g.mat -r 2 --jobs 0", "1 or more"),
        ("reduce g.mat -r 2 --discretize 0.1", "Add -o"),
        ("reduce h.mat -r 2", "does not exist"),
        ("error g.mat wide.mat", "2 outputs and 3 inputs"),
        ("sweep g.mat --orders 9:2", "FIRST:LAST"),
        ("sweep g.mat --json --csv -", "both print"),
        ("compare g.mat", "--order"),
        ("compare g.mat -r 2 --methods bt,hankle", "Did you mean 'hankel'"),
        ("methods hankle", "Did you mean 'hankel'"),
    ],
)
def test_bad_input_gets_one_message(cli, line, mention):
    status, out, err = cli(line)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert mention in err


@pytest.mark.parametrize(
    ("fault", "status"), [(loworder.SolverError("none"), 2), (MemoryError(), 2), (loworder.Interrupted(), 130)]
)
def test_a_failure_leaves_the_old_output_whole(cli, monkeypatch, fault, status):
    def fail(*_, **__):
        raise fault

    monkeypatch.setattr(loworder, "reduce", fail)
    Path("out.mat").write_text("old")
    outcome = cli("reduce g.mat -r 2 -o out.mat")
    assert (outcome.status, outcome.err.count("\n"), Path("out.mat").read_text()) == (status, 1, "old")


def test_keywords_become_flags_but_file_names_stay():
    assert (
        in_flags("Use keep_dc=True or norm='h2', or drop keep_dc.") == "Use --keep-dc or --norm h2, or drop --keep-dc."
    )
    assert in_flags("keep_dc.mat: see a/keep_dc") == "keep_dc.mat: see a/keep_dc"
