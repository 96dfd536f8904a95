"""The steel-profile models: errors of truncation and of `auto`, and the time of truncation beside pyMOR's."""

import logging
import time

from common import data_file, table
from pymor.core.logger import set_log_levels
from pymor.reductors.bt import BTReductor

import loworder

FINE = "rail_20209_c60A.mtx"
CASES = [("rail_5177.mat", 10), ("rail_5177.mat", 20), ("rail_5177.mat", 40), (FINE, 30)]


def errors(name: str, order: int) -> list[object]:
    model = loworder.load(data_file(f"large/{name}"))
    plain, best = (loworder.reduce(model, order, method=method) for method in ("bt", "auto"))
    return [model.order, order, plain.relative_error, best.relative_error, best.lower_bound / best.error]


def times(name: str, order: int) -> list[object]:
    """loworder's time includes its error estimate, which pyMOR does not make."""
    model, spent = loworder.load(data_file(f"large/{name}")), []
    peer = BTReductor(model.to_pymor())
    for run in (lambda: peer.reduce(order), lambda: loworder.reduce(model, order, method="bt")):
        started = time.process_time()
        run()
        spent.append(time.process_time() - started)
    return [model.order, order, *spent, spent[0] / spent[1]]


if __name__ == "__main__":
    set_log_levels({"pymor": logging.CRITICAL})
    table("Errors", ["states", "order", "bt", "auto", "bound / error of auto"], (errors(*case) for case in CASES), 3)
    table("Balanced truncation", ["states", "order", "pyMOR CPU s", "loworder CPU s", "ratio"], [times(FINE, 30)], 3)
