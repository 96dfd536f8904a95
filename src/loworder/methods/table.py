"""The one method table: dispatch, `loworder methods`, the reference page and the shared tests read it.

Rows name their functions as text, so that this module imports no numerics.
"""

from loworder.methods.row import ADDITIVE_NORMS, OPTIMISING, SAMPLING, TRUNCATING, Input, Method, Need

_ITERATIVE = frozenset({"constant weights", "keep_feedthrough", "start"})
_CONVEX = frozenset({"weights", "band", "keep_dc", "keep_feedthrough", "passive"})
_FITTED = _CONVEX | {"start", "reciprocal"}
_SEARCH = {"search": ("correction", "bisection")}
_GAP_OPTIONS = {"controller": object, "feedback": (-1, 1)}
_IN_LOOP = ("drivers.stages.loop:in_loop",)
_IN_FRAME = (*_IN_LOOP, "drivers.stages.loop:loop_frame")


def _gap(name: str, run: str, summary: str, *honours: str) -> Method:
    return Method(
        name,
        run,
        summary,
        ("nugap",),
        {Need.DENSE, Need.REDUCIBLE},
        accepts={Input.STATE_SPACE},
        honours=set(honours),
        options=_GAP_OPTIONS,
        stages=("drivers.stages.graph:graph_symbols",),
    )


def _loop(name: str, run: str, summary: str, iterative: bool = True, **options: type) -> Method:
    honours, stages = ({"start"}, _IN_FRAME) if iterative else (set(), _IN_LOOP)
    return Method(name, run, summary, ("hinf",), set(), {Input.LOOP}, honours, options=options, stages=stages)


def _family(name: str, run: str, summary: str, *honours: str, **options: type) -> Method:
    options = {"degree": int, **options}
    return Method(name, run, summary, ("hinf",), set(), {Input.FAMILY}, {"band", *honours}, options=options)


METHODS: tuple[Method, ...] = (
    # `auto`: the first row that fits the input, the norm and the options is taken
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
        "auto",
        "drivers.auto.output_peak:best_output_peak",
        "The least L2 or L2-Linf error found from several starts",
        ("l2", "l2linf"),
        OPTIMISING,
        accepts={Input.STATE_SPACE},
        honours=_ITERATIVE | {"keep_dc"},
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
        "auto",
        "drivers.auto.fitted:best_fit",
        "The least worst-case error on samples or a function, with a moderate gain outside the band",
        ("hinf",),
        SAMPLING,
        accepts={Input.SAMPLES, Input.FUNCTION},
        honours=_FITTED,
    ),
    *(
        Method(
            "auto",
            "drivers.auto.fitted:best_fit",
            f"The {constraint} model of least worst-case error; the poles move under the constraint",
            ("hinf",),
            SAMPLING | {Need.REDUCIBLE},
            accepts={Input.STATE_SPACE},
            honours=_FITTED,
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
        honours=_FITTED,
    ),
    # Truncation and its relatives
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
        {Need.DENSE, Need.REDUCIBLE},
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
    # The H2, L2 and L2-Linf norms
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
        "h2-descent",
        "methods.h2.descent:h2_descent",
        "Quasi-Newton descent on the exact H2 gradient",
        ("h2",),
        OPTIMISING,
        honours=_ITERATIVE,
    ),
    Method(
        "optimal-projection",
        "methods.h2.optimal_projection:optimal_projection",
        "Iteration on the optimal projection equations",
        ("h2",),
        TRUNCATING,
        honours=_ITERATIVE,
        options={"rule": ("largest", "cost", "overlap")},
    ),
    *(
        Method(
            f"{norm}-lmi",
            f"methods.lmi.alternate:{norm}_lmi",
            f"Alternating projections on the rank-constrained LMIs of the {title} error",
            (norm,),
            OPTIMISING,
            honours=_ITERATIVE,
            options={"step": ("closed-form", "sdp")},
        )
        for norm, title in (("h2", "H2"), ("l2", "L2"), ("l2linf", "L2-Linf"))
    ),
    # Frequency samples
    Method(
        "hankel-refit",
        "methods.frequency.fixed_poles:hankel_refit",
        "The poles of the Hankel approximation, with the best numerator",
        ("hinf",),
        OPTIMISING,
        honours=_CONVEX,
    ),
    Method(
        "loewner",
        "methods.frequency.fixed_poles:loewner",
        "The poles of the Loewner model, made stable, with the best numerator",
        ("hinf",),
        SAMPLING,
        honours=_CONVEX,
    ),
    Method(
        "qco",
        "methods.frequency.qco:qco",
        "Quasi-convex optimisation for one input or output, with a proved bound",
        ("hinf",),
        SAMPLING,
        honours=_CONVEX | {"start"},
        options=_SEARCH,
    ),
    Method(
        "shmr",
        "methods.frequency.qco:shmr",
        "Semidefinite Hankel-type model reduction",
        ("hinf",),
        SAMPLING,
        honours=_CONVEX | {"start"},
        options=_SEARCH,
    ),
    Method(
        "shmr-iterative",
        "methods.frequency.iterative:shmr_iterative",
        "A sequence of convex programs that move the poles, from any start",
        ("hinf",),
        SAMPLING,
        honours=_CONVEX | {"start"},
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
    # Second-order models whose structure is kept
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
    # The nu-gap, controllers and diagrams
    _gap("auto", "drivers.auto.gap:best_gap", "The least nu-gap found from several starts", "start"),
    _gap("coprime", "methods.gap.coprime:truncate_factors", "Truncation of the normalised coprime factors"),
    _gap("nugap-sdp", "methods.gap.sdp:nugap_sdp", "Cone programs on the nu-gap (Sootla 2012)", "start"),
    _loop("auto", "drivers.auto.loop:best_in_loop", "Direct descent on the closed loop, stepping down the orders"),
    _loop("enns", "methods.structured.enns:enns", "Truncation with Enns' stability weight", False),
    _loop("closed-loop", "methods.structured.closed_loop:closed_loop", "Closed-loop balanced residualisation", False),
    _loop("structured-sdp", "methods.structured.sdp:structured_sdp", "Cone programs on the loop (Sootla 2012)"),
    _loop(
        "nugap-sdp",
        "methods.structured.constrained:constrained_gap",
        "The least nu-gap to the full controller, with a limit on the change of the loop (Sootla 2012)",
        limit=float,
    ),
    # Parametric families
    _family(
        "auto",
        "drivers.auto.family:best_family",
        "The explicit model with the least worst-case error found, proved stable on the whole box",
        "weights",
    ),
    _family(
        "qco",
        "methods.parametric.relaxed:qco",
        "Quasi-convex relaxation with a real sum-of-squares denominator; factorised at each parameter value",
    ),
    _family(
        "shmr",
        "methods.parametric.relaxed:shmr",
        "Semidefinite Hankel-type relaxation; factorised at each parameter value",
    ),
    _family(
        "shmr-iterative",
        "methods.parametric.iterative:iterate",
        "Iterated cone programs for an explicit model; can track the dominant pole pairs",
        dominant=int,
    ),
)
