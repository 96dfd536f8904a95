"""Rows for the convex methods on frequency samples."""

from loworder.methods.row import OPTIMISING, SAMPLING, Method

CONSTRAINTS = frozenset({"weights", "band", "keep_dc", "keep_feedthrough", "passive"})
SEARCH = {"search": ("correction", "bisection")}

ROWS = (
    Method(
        "hankel-refit",
        "methods.frequency.fixed_poles:hankel_refit",
        "The poles of the Hankel approximation, with the best numerator",
        ("hinf",),
        OPTIMISING,
        honours=CONSTRAINTS,
    ),
    Method(
        "loewner",
        "methods.frequency.fixed_poles:loewner",
        "The poles of the Loewner model, made stable, with the best numerator",
        ("hinf",),
        SAMPLING,
        honours=CONSTRAINTS,
    ),
    Method(
        "qco",
        "methods.frequency.qco:qco",
        "Quasi-convex optimisation for one input or output, with a proved bound",
        ("hinf",),
        SAMPLING,
        honours=CONSTRAINTS | {"start"},
        options=SEARCH,
    ),
    Method(
        "shmr",
        "methods.frequency.qco:shmr",
        "Semidefinite Hankel-type model reduction",
        ("hinf",),
        SAMPLING,
        honours=CONSTRAINTS | {"start"},
        options=SEARCH,
    ),
    Method(
        "shmr-iterative",
        "methods.frequency.iterative:shmr_iterative",
        "A sequence of convex programs that move the poles, from any start",
        ("hinf",),
        SAMPLING,
        honours=CONSTRAINTS | {"start"},
    ),
)
