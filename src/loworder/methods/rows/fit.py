"""Rows for fitting samples and functions, and for `auto` under passivity and reciprocity."""

from loworder.methods.row import SAMPLING, Input, Method, Need

OPTIONS = frozenset({"weights", "band", "keep_dc", "keep_feedthrough", "start", "passive", "reciprocal"})

ROWS = (
    Method(
        "auto",
        "drivers.auto.fitted:best_fit",
        "The least worst-case error on samples or a function, with a moderate gain outside the band",
        ("hinf",),
        SAMPLING,
        accepts={Input.SAMPLES, Input.FUNCTION},
        honours=OPTIONS,
    ),
    *(
        Method(
            "auto",
            "drivers.auto.fitted:best_fit",
            f"The {constraint} model of least worst-case error; the poles move under the constraint",
            ("hinf",),
            SAMPLING | {Need.REDUCIBLE},
            accepts={Input.STATE_SPACE},
            honours=OPTIONS,
            requires={constraint},
        )
        for constraint in ("passive", "reciprocal")
    ),
    Method(
        "auto",
        "drivers.auto.fitted:best_squares",
        "The least squared error on samples, with a moderate gain outside the band",
        ("h2",),
        SAMPLING,
        accepts={Input.SAMPLES},
        honours=OPTIONS,
    ),
    Method(
        "vector-fit",
        "methods.frequency.vector_fit:vector_fit",
        "Vector fitting: least squares with poles common to all entries",
        ("hinf", "h2"),
        SAMPLING | {Need.REDUCIBLE},
        honours={"weights", "band", "keep_dc", "keep_feedthrough", "start"},
    ),
    Method(
        "aaa",
        "methods.frequency.aaa:aaa",
        "Poles by SciPy's AAA, made stable and real; residues by least squares",
        ("hinf", "h2"),
        SAMPLING | {Need.REDUCIBLE},
        honours={"band", "keep_dc", "keep_feedthrough"},
    ),
)
