"""One self-contained HTML page about a reduction."""

import platform
from base64 import b64encode
from collections.abc import Iterable
from html import escape
from importlib.metadata import version
from math import isfinite

from loworder import __version__
from loworder.problem.result import Result
from loworder.problem.wording import NORM_TITLES, ROUNDING_LEVEL, STATUS_TEXTS, closeness
from loworder.systems.display import Rows, html_table, order_text

# The policy keeps the page from running or fetching anything, whatever a file has put in a name.
HEAD = """<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<style>
body { font: 16px/1.5 system-ui, sans-serif; color: #1c2430; background: white; max-width: 68em; margin: 2em auto;
       padding: 0 1em; overflow-wrap: anywhere; }
h1 { font-size: 1.6em; }
h2 { font-size: 1.15em; margin: 1.8em 0 .5em; border-bottom: 1px solid #d8dde3; }
#verdict { font-size: 1.1em; padding: .8em 1em; border-left: 5px solid #0072b2; background: #eef5fa; }
#verdict.caution { border-color: #e69f00; background: #fdf5e4; }
td { padding: .15em 1.5em .15em 0; vertical-align: top; }
td:first-child { color: #556070; white-space: nowrap; width: 9em; }
#plots { display: grid; gap: 1em; grid-template-columns: repeat(auto-fill, minmax(min(26em, 100%), 1fr)); }
img { width: 100%; }
pre { padding: .8em 1em; background: #f4f5f7; white-space: pre-wrap; }
</style>"""
KINDS = {
    "exact": "That figure is exact: it is computed from the two models, not sampled.",
    "sampled": "That figure holds on the given samples; nothing is known between them.",
    "estimated": "That figure is an estimate from samples of the original, not a proof.",
}


def verdict(result: Result, rows: Rows) -> str:
    """What the figures mean, in sentences. `rows` tell what only the request knows."""
    told = dict(rows)
    origin = " fitted to the data" if result.original_order is None else f", down from {result.original_order},"
    size, percent = order_text(result.model), f"{100 * result.relative_error:.3g}%"
    if result.closed_loop_norm is not None:
        sentences = [
            f"The controller of {size}{origin} {'stabilises' if result.stable else 'does not stabilise'} the plant.",
            f"The closed loop has the norm {result.closed_loop_norm:.6g}.",
            f"It differs from the old loop by {result.error:.4g}, which is {percent} of that one's norm.",
        ]
    else:
        doubt = "not proved stable" if result.worst_parameter else "not stable"
        passive = ", and passive at every frequency" * ("Passive" in told)
        whole = "size" if result.stable or result.worst_parameter else "stable part"
        share = f", which is {percent} of the original's {whole}" * (result.norm != "nugap")
        sentences = [
            f"The model of {size}{origin} has an error of {result.error:.4g} ({NORM_TITLES[result.norm]}){share}.",
            *([f"It is measured {told['Measured']}."] if "Measured" in told else []),
            KINDS[result.error_kind],
            _standing(result),
            f"The model is {'stable' if result.stable else doubt}{passive}.",
        ]
    if result.status in STATUS_TEXTS:
        sentences.append(f"Take care: {STATUS_TEXTS[result.status]}.")
    return " ".join(sentences)


def _standing(result: Result) -> str:
    if result.relative_error < ROUNDING_LEVEL:
        return "The two agree up to rounding."
    if not (result.lower_bound and isfinite(result.error)):
        return "No lower bound is proved, so a better model of this order may exist."
    near = closeness(result.error, result.lower_bound)
    floor = f"no model of this order that meets the same demands has an error below {result.lower_bound:.4g}"
    return f"It is proved that {floor}; {near}."


def report_page(
    name: str, result: Result, rows: Rows, original: Rows, plots: Iterable[tuple[str, bytes]], command: str
) -> str:
    """The page for the input `name`, with the result's `rows`, the `original`'s, and (description, PNG) plots."""
    images = "".join(
        f'<img alt="{escape(text)}" src="data:image/png;base64,{b64encode(image).decode()}">\n' for text, image in plots
    )
    notes = "".join(f"<li>{escape(note)}</li>" for note in result.notes)
    versions = [f"loworder {__version__}", f"Python {platform.python_version()}"]
    versions += [f"{package} {version(package)}" for package in ("NumPy", "SciPy", "Clarabel", "Matplotlib")]
    mood = "" if result.stable and result.status == "converged" else "caution"
    return f"""{HEAD}
<title>{escape(name)} at order {result.order}</title>
<h1>{escape(name)} at order {result.order}</h1>
<p id="verdict" class="{mood}">{escape(verdict(result, rows))}</p>
<h2>Figures</h2>
{html_table("", [*rows, ("Method", f"{result.method}, {result.seconds:.1f} s")])}
<h2>Plots</h2>
<div id="plots">{images}</div>
<h2>The input, and what was done to it</h2>
{html_table("", original)}
{f"<ul>{notes}</ul>" if notes else "<p>Nothing had to be assumed, converted or set aside.</p>"}
<h2>To reproduce this</h2>
<pre>{escape(command)}</pre>
<p>{escape(", ".join(versions))}, on {escape(platform.system())} {escape(platform.machine())}.</p>
</html>
"""
