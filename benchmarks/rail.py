"""The steel-profile models: the errors of truncation and of `auto`."""

from common import data_file, table

import loworder

FINE = "rail_20209_c60A.mtx"
CASES = [("rail_5177.mat", 10), ("rail_5177.mat", 20), ("rail_5177.mat", 40), (FINE, 30)]


def errors(name: str, order: int) -> list[object]:
    model = loworder.load(data_file(f"large/{name}"))
    plain, best = (loworder.reduce(model, order, method=method) for method in ("bt", "auto"))
    return [model.order, order, plain.relative_error, best.relative_error, best.lower_bound / best.error]


if __name__ == "__main__":
    table("Errors", ["states", "order", "bt", "auto", "bound / error of auto"], (errors(*case) for case in CASES), 3)
