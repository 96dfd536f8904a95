"""Rows for fitting samples and functions, and for `auto` under passivity and reciprocity."""

from loworder.methods.row import SAMPLING, Method, Need

ROWS = (
    Method(
        "vector-fit",
        "methods.frequency.vector_fit:vector_fit",
        "Vector fitting: least squares with poles common to all entries",
        ("hinf", "h2"),
        SAMPLING | {Need.REDUCIBLE},
        honours={"weights", "band", "keep_dc", "keep_feedthrough", "start"},
    ),
)
