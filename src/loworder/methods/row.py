"""How a method declares itself. This module imports no numerics."""

from collections.abc import Callable, Mapping, Set
from dataclasses import dataclass, field
from enum import Enum
from importlib import import_module
from typing import Any


class Input(Enum):
    """The kinds of original."""

    STATE_SPACE = "a state-space model"
    SAMPLES = "frequency samples"
    FUNCTION = "a function"
    SECOND_ORDER = "a second-order model whose structure is kept"
    FAMILY = "a parametric family"
    LOOP = "a controller in its loop"


class Need(Enum):
    """What the pipeline does before it calls a method, in this order."""

    DENSE = "a large sparse model is replaced by a dense surrogate"
    REALISED = "samples and functions are replaced by a state-space fit"
    STABLE = "a state-space model is replaced by its stable part"
    BALANCED = "a state-space model is replaced by its stable part, balanced and numerically minimal"
    REDUCIBLE = "at or above the minimal order, the minimal model is returned without calling the method"
    NORMALISED = "the problem is put in the working frame: continuous time, frequencies and gain near 1"


TRUNCATING = frozenset({Need.REALISED, Need.DENSE, Need.BALANCED, Need.REDUCIBLE})
OPTIMISING = TRUNCATING | {Need.NORMALISED}
SAMPLING = frozenset({Need.DENSE, Need.BALANCED, Need.NORMALISED})

RESPONSES = frozenset({Input.STATE_SPACE, Input.SAMPLES, Input.FUNCTION})
ADDITIVE_NORMS = ("hinf", "h2", "hankel", "l2", "l2linf")


@dataclass(frozen=True)
class Method:
    """A row of the method table. Rows may share a name; the first that fits the request is taken.

    `honours` and `requires` hold options of `reduce`: "weights" (any), "constant weights" (the pipeline
    then absorbs them into the model), "band", "keep_dc", "keep_feedthrough", "passive", "reciprocal", "start".
    `options` maps each option of the method's own to its choices, the default first, or to its type.
    """

    name: str
    run: str  # "package.module:function" below loworder; the function is (Problem, Run) -> Candidate
    summary: str
    norms: tuple[str, ...]  # the method's own first
    needs: Set[Need]
    accepts: Set[Input] = RESPONSES
    honours: Set[str] = frozenset()
    requires: Set[str] = frozenset()
    options: Mapping[str, Any] = field(default_factory=dict)
    aliases: tuple[str, ...] = ()
    stages: tuple[str, ...] = ()  # further preparation, named like `run`; each is Problem -> Stage | None

    def load(self, path: str | None = None) -> Callable[..., Any]:
        """The function `run`, or one of `stages`."""
        module, name = (path or self.run).split(":")
        function: Callable[..., Any] = getattr(import_module(f"loworder.{module}"), name)
        return function
