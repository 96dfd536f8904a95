"""The setting in which every public function computes."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np
import scipy.sparse as sp

from loworder import workers
from loworder.api.request import whole_number
from loworder.errors import InputError, unknown_choice
from loworder.linalg.threads import threads_for
from loworder.problem.run import EFFORTS, Run
from loworder.systems.statespace import StateSpace


@contextmanager
def numerics(model: Any = None, executor: Any = None) -> Iterator[None]:
    """The setting of all numerical work: suitable BLAS threads, the executor, and no floating-point warnings.

    Overflow and NaN in a trial step are expected, and every result is checked for them.
    """
    if executor is not None and not hasattr(executor, "submit"):
        raise InputError("executor must be a concurrent.futures.Executor or a Dask client.")
    size = model.order if isinstance(model, StateSpace) and not sp.issparse(model.A) else 0
    with threads_for(size), np.errstate(all="ignore"), workers.using(executor):
        yield


@contextmanager
def running(
    model: Any, effort: str = "normal", seed: int = 0, progress: Any = False, executor: Any = None
) -> Iterator[Run]:
    """A Run inside `numerics`, with its progress bar."""
    if effort not in EFFORTS:
        raise unknown_choice("effort", effort, EFFORTS)
    with ExitStack() as stack:
        stack.enter_context(numerics(model, executor))
        if progress and not callable(progress):
            from loworder.views.progress import progress_bar

            progress = stack.enter_context(progress_bar())
        yield Run(effort, whole_number("seed", seed), progress or None)
