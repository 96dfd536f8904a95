"""Rows for the nu-gap, and for controllers and blocks in a loop."""

from loworder.methods.row import Input, Method, Need

_GAP_OPTIONS = {"controller": object, "feedback": (-1, 1)}
_IN_LOOP = ("drivers.stages.loop:in_loop",)
_IN_FRAME = (*_IN_LOOP, "drivers.stages.loop:loop_frame")


def _gap(name: str, run: str, summary: str, *honours: str) -> Method:
    return Method(
        name,
        run,
        summary,
        ("nugap",),
        {Need.REDUCIBLE},
        accepts={Input.STATE_SPACE},
        honours=set(honours),
        options=_GAP_OPTIONS,
        stages=("drivers.stages.graph:graph_symbols",),
    )


def _loop(name: str, run: str, summary: str, iterative: bool = True, **options: type) -> Method:
    honours, stages = ({"start"}, _IN_FRAME) if iterative else (set(), _IN_LOOP)
    return Method(name, run, summary, ("hinf",), set(), {Input.LOOP}, honours, options=options, stages=stages)


ROWS = (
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
)
