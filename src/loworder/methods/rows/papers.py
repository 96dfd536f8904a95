"""Rows for the classical truncations and for the H2, L2 and L2-Linf methods."""

from loworder.methods.row import ADDITIVE_NORMS, TRUNCATING, Method

ROWS = (
    Method(
        "weighted-bt",
        "methods.balanced.weighted:truncate_weighted",
        "Frequency-weighted balanced truncation (Enns)",
        ("hinf", "h2"),
        TRUNCATING,
        honours={"weights", "band", "keep_feedthrough"},
        requires={"weights"},
    ),
    Method(
        "frequency-limited-bt",
        "methods.balanced.weighted:truncate_weighted",
        "Balanced truncation by the Gramians of a band",
        ("hinf", "h2"),
        TRUNCATING,
        honours={"weights", "band", "keep_feedthrough"},
        requires={"band"},
    ),
    Method(
        "time-limited-bt",
        "methods.balanced.time_limited:truncate_in_time",
        "Balanced truncation by the Gramians of a time window",
        ADDITIVE_NORMS,
        TRUNCATING,
        honours={"constant weights", "keep_feedthrough"},
        requires={"t_end"},
        options={"t_start": float, "t_end": float},
    ),
)
