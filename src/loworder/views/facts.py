"""The facts of `loworder info` and `loworder error` in words."""

from collections.abc import Mapping
from math import isfinite
from typing import Any

from loworder.problem.wording import bound_text, error_label, error_text
from loworder.systems.display import Rows, band_text, count, frequency_text

MOST_BANDS = 6
SHOWN_VALUES = 8


def model_facts(facts: Mapping[str, Any], hertz: bool) -> Rows:
    rows = []
    if "points" in facts:
        rows.append(("Largest gain", f"{facts['hinf_norm']:.6g} (on the samples)"))
    elif "proper" in facts:
        rows += _state_rows(facts)
    elif facts.get("stable") is not None:
        rows.append(("Stable", "yes, proved on the whole box" if facts["stable"] else "not proved on the whole box"))
    return rows + (_passivity_rows(facts["passivity"], hertz) if facts.get("passivity") else [])


def _state_rows(facts: Mapping[str, Any]) -> Rows:
    form = ["sparse" if facts["sparse"] else "dense", *["with E"] * facts["descriptor"]]
    form += ["improper"] * (not facts["proper"])
    faults = [(facts["unstable_poles"], "unstable pole"), (facts["marginal_poles"], "marginal pole")]
    stable = "yes" if facts["stable"] else "no: " + " and ".join(count(*fault) for fault in faults if fault[0])
    rows = [("Matrices", ", ".join(form)), ("Stable", stable)]
    if facts["minimal_order"] is not None:
        rows.append(("Minimal order", f"{facts['minimal_order']} (to working precision)"))
    for label, key in (("H-infinity norm", "hinf_norm"), ("H2 norm", "h2_norm")):
        rows.append((label, f"{facts[key]:.6g}" if isfinite(facts[key]) else "infinite"))
    if len(values := facts["hankel_singular_values"]):
        shown = [f"{value:.4g}" for value in values[:SHOWN_VALUES]] + ["..."] * (len(values) > SHOWN_VALUES)
        needs = [f"{order} for {100 * float(tol):g}%" for tol, order in facts["least_orders"].items()]
        part = " (of the stable part)" * (not facts["stable"])
        rows += [("Hankel values", ", ".join(shown) + part), ("Order needed", f"at least {', '.join(needs)} error")]
    if facts["figures"] == "estimated":
        rows.append(("Note", "The model is large, so these figures are estimates from a projection of it."))
    return rows


def _passivity_rows(test: Mapping[str, Any], hertz: bool) -> Rows:
    where = "on the samples" if test["sampled"] else "at every frequency"
    if test["passive"]:
        return [("Passive", f"yes ({test['kind']}, {where})")]
    if not test["bands"]:
        return [("Passive", f"no ({test['kind']}): {test['reason']}")]
    worst = f"by {test['violation']:.4g} at {frequency_text(test['omega'], hertz)}"
    bands = [frequency_text(low, hertz) if low == high else band_text(low, high, hertz) for low, high in test["bands"]]
    more = f" and {len(bands) - MOST_BANDS} more" * (len(bands) > MOST_BANDS)
    return [("Passive", f"no: it misses {test['kind']} {worst}"), ("Active on", ", ".join(bands[:MOST_BANDS]) + more)]


def error_facts(facts: Mapping[str, Any]) -> Rows:
    errors = facts["error"], facts["relative_error"]
    rows = [(error_label(facts["norm"]), error_text(*errors, facts["error_kind"]))]
    if facts["order"] is not None:
        rows.append(("Lower bound", bound_text(*errors, facts["lower_bound"])))
    if facts["stable"] is not None:
        rows.append(("Stable", "yes" if facts["stable"] else "no"))
    if found := facts.get("optimality"):
        residuals = f"interpolation {found['interpolation']:.2e}, projection {found['projection']:.2e}"
        rows.append(("Optimality residual", f"{residuals} (0 at a stationary point)"))
    if not isfinite(facts["error"]):
        cause = "The two differ in an unstable, marginal or polynomial part"
        cause += ", or in D, which has infinite energy" * (facts["norm"] in ("h2", "l2", "l2linf"))
        rows.append(("Note", f"{cause}."))
    return rows
