"""Control of the BLAS thread pools."""

from contextlib import AbstractContextManager, nullcontext
from functools import cache
from typing import Any

import scipy.linalg  # noqa: F401  (loads SciPy's own BLAS, so that the controller sees it)
from threadpoolctl import ThreadpoolController

THREADED_FROM = 1200  # states; on smaller matrices waking the threads costs more than it gains


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()


def threads_for(size: int = 0) -> AbstractContextManager[Any]:
    """A context with one BLAS thread, unless dense matrices of this `size` gain from more."""
    return nullcontext() if size >= THREADED_FROM else _controller().limit(limits=1, user_api="blas")
