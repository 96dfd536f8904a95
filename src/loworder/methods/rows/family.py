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
)
