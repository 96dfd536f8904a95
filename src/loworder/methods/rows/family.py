"""Rows for parametric families."""

from loworder.methods.row import Input, Method

ROWS = (
    Method(
        "auto",
        "drivers.auto.family:best_family",
        "The explicit model with the least worst-case error found, proved stable on the whole box",
        ("hinf",),
        frozenset(),
        accepts={Input.FAMILY},
        honours={"weights", "band"},
        options={"degree": int},
    ),
    Method(
        "qco",
        "methods.parametric.relaxed:qco",
        "Quasi-convex relaxation with a real sum-of-squares denominator; factorised at each parameter value",
        ("hinf",),
        frozenset(),
        accepts={Input.FAMILY},
        honours={"band"},
        options={"degree": int},
    ),
    Method(
        "shmr",
        "methods.parametric.relaxed:shmr",
        "Semidefinite Hankel-type relaxation; factorised at each parameter value",
        ("hinf",),
        frozenset(),
        accepts={Input.FAMILY},
        honours={"band"},
        options={"degree": int},
    ),
    Method(
        "shmr-iterative",
        "methods.parametric.iterative:iterate",
        "Iterated cone programs for an explicit model; can track the dominant pole pairs",
        ("hinf",),
        frozenset(),
        accepts={Input.FAMILY},
        honours={"band"},
        options={"degree": int, "dominant": int},
    ),
)
