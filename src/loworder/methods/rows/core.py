"""Rows for truncation and for `auto` on state-space models."""

from loworder.methods.row import ADDITIVE_NORMS, OPTIMISING, TRUNCATING, Input, Method, Need

ROWS = (
    Method(
        "auto",
        "drivers.auto.peak:best_peak",
        "The least worst-case error found from several starts",
        ("hinf",),
        OPTIMISING,
        accepts={Input.STATE_SPACE},
        honours={"weights", "band", "keep_dc", "keep_feedthrough", "start"},
    ),
    Method(
        "auto",
        "drivers.auto.h2:best_h2",
        "The least H2 error found by continuation across orders",
        ("h2",),
        OPTIMISING,
        accepts={Input.STATE_SPACE},
        honours={"constant weights", "keep_dc", "keep_feedthrough", "start"},
    ),
    Method(
        "auto",
        "drivers.auto.least_squares:best_least_squares",
        "The least weighted or banded H2 error",
        ("h2",),
        OPTIMISING - {Need.REALISED},
        accepts={Input.STATE_SPACE, Input.FUNCTION},
        honours={"weights", "band", "keep_dc", "keep_feedthrough", "start"},
    ),
    Method(
        "interpolation",
        "methods.h2.interpolation:interpolate",
        "Tangential interpolation at the mirrored poles, keeping the best stable iterate",
        ("h2",),
        OPTIMISING,
        honours={"constant weights", "keep_feedthrough", "start"},
        aliases=("irka",),
    ),
    Method(
        "bt",
        "methods.balanced.truncate:truncate",
        "Balanced truncation",
        ADDITIVE_NORMS,
        TRUNCATING,
        honours={"keep_feedthrough", "constant weights"},
    ),
    Method(
        "spa",
        "methods.balanced.residualise:residualise",
        "Balanced singular perturbation; keeps the static gain",
        ("hinf", "hankel"),
        TRUNCATING,
        honours={"keep_dc", "constant weights"},
    ),
    Method(
        "hankel",
        "methods.balanced.hankel:hankel_approximation",
        "Optimal Hankel-norm approximation, with Glover's feedthrough",
        ("hinf", "hankel"),
        OPTIMISING,
        honours={"keep_feedthrough", "constant weights"},
    ),
)
