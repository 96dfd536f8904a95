"""Rows for second-order models whose structure is kept."""

from loworder.methods.row import ADDITIVE_NORMS, Input, Method

ROWS = (
    Method(
        "auto",
        "drivers.auto.second_order:best_structure",
        "The best second-order model found from several projections; stays symmetric and definite",
        ADDITIVE_NORMS,
        frozenset(),
        accepts={Input.SECOND_ORDER},
        honours={"weights", "band", "keep_dc", "keep_feedthrough"},
    ),
    Method(
        "bt",
        "methods.second_order.truncate:truncate_structure",
        "Second-order balanced truncation; stays symmetric and definite",
        ADDITIVE_NORMS,
        frozenset(),
        accepts={Input.SECOND_ORDER},
        honours={"keep_feedthrough"},
    ),
)
