"""Rows for the classical truncations and for the H2, L2 and L2-Linf methods."""

from loworder.methods.row import ADDITIVE_NORMS, OPTIMISING, TRUNCATING, Input, Method, Need

ITERATIVE = frozenset({"constant weights", "keep_feedthrough", "start"})

ROWS = (
    Method(
        "auto",
        "drivers.auto.output_peak:best_output_peak",
        "The least L2 or L2-Linf error found from several starts",
        ("l2", "l2linf"),
        OPTIMISING,
        accepts={Input.STATE_SPACE},
        honours=ITERATIVE | {"keep_dc"},
    ),
    *(
        Method(
            "auto",
            "methods.balanced.hankel:hankel_approximation",
            "The optimal Hankel-norm approximation",
            ("hankel",),
            OPTIMISING,
            accepts={Input.STATE_SPACE},
            honours={"constant weights", kept},
        )
        for kept in ("keep_feedthrough", "keep_dc")  # the norm does not see D, which can serve one of the two
    ),
    Method(
        "h2-descent",
        "methods.h2.descent:h2_descent",
        "Quasi-Newton descent on the exact H2 gradient",
        ("h2",),
        OPTIMISING,
        honours=ITERATIVE,
    ),
    Method(
        "optimal-projection",
        "methods.h2.optimal_projection:optimal_projection",
        "Iteration on the optimal projection equations",
        ("h2",),
        TRUNCATING,
        honours=ITERATIVE,
        options={"rule": ("largest", "cost", "overlap")},
    ),
    *(
        Method(
            f"{norm}-lmi",
            f"methods.lmi.alternate:{norm}_lmi",
            f"Alternating projections on the rank-constrained LMIs of the {title} error",
            (norm,),
            OPTIMISING,
            honours=ITERATIVE,
            options={"step": ("closed-form", "sdp")},
        )
        for norm, title in (("h2", "H2"), ("l2", "L2"), ("l2linf", "L2-Linf"))
    ),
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
    Method(
        "lqg-bt",
        "methods.gap.coprime:truncate_factors",  # the two balancings differ by a scaling of each state
        "LQG balanced truncation, which may drop unstable poles; the same model as 'coprime'",
        ("nugap",),
        {Need.REDUCIBLE},
        accepts={Input.STATE_SPACE},
        stages=("drivers.stages.graph:graph_symbols",),
    ),
    Method(
        "stochastic-bt",
        "methods.balanced.stochastic:truncate_stochastic",
        "Balanced stochastic truncation, for a small relative error",
        ("hinf", "h2"),
        TRUNCATING,
        honours={"weights", "keep_feedthrough"},
        options={"floor": float},
    ),
    Method(
        "positive-real-bt",
        "methods.balanced.passive:truncate_positive_real",
        "Truncation that keeps an impedance or an admittance passive",
        ADDITIVE_NORMS,
        TRUNCATING,
        honours={"passive", "keep_feedthrough"},
    ),
    Method(
        "bounded-real-bt",
        "methods.balanced.passive:truncate_bounded_real",
        "Truncation that keeps the gain at most 1",
        ADDITIVE_NORMS,
        TRUNCATING,
        honours={"passive", "keep_feedthrough"},
    ),
    *(
        Method(
            "modal",
            "methods.balanced.modal:truncate_modes",
            "Modal truncation: the dominant or the slowest poles of a region, kept exactly",
            norms,
            {Need.REALISED, Need.DENSE, Need.STABLE},
            honours={"constant weights", "band", kept},
            options={"rule": ("dominant", "slowest"), "damping": float},
        )
        for norms, kept in ((ADDITIVE_NORMS, "keep_feedthrough"), (("hinf", "hankel"), "keep_dc"))
    ),
)
