import json
import shlex
from typing import NamedTuple

import pytest

import loworder
from loworder.cli.main import main

from support import random_system


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=lambda word: pytest.fail(f"{word} is not JSON"))


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Runs a command line in a folder that holds g.mat (8 states, one channel) and wide.mat (2 outputs, 3 inputs)."""
    monkeypatch.chdir(tmp_path)
    loworder.save(random_system(1), "g.mat")
    loworder.save(random_system(2, outputs=2, inputs=3), "wide.mat")
    return lambda line: Outcome(main(shlex.split(line)), *capsys.readouterr())
