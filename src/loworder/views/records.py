"""Results and models as JSON."""

import json
from collections.abc import Mapping
from dataclasses import fields
from math import isfinite, isnan
from typing import Any

import numpy as np
import scipy.sparse as sp

from loworder.problem.result import Result
from loworder.systems.base import Model, description


def json_text(record: Any) -> str:
    """Strict JSON, a key or a row to a line. Infinity is the string "inf", and NaN is null."""
    plain = _plain(record)
    if isinstance(plain, dict):
        lines, ends = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in plain.items()], "{}"
    else:
        lines, ends = [json.dumps(row) for row in plain], "[]"
    return f"{ends[0]}\n  " + ",\n  ".join(lines) + f"\n{ends[1]}"


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(entry) for entry in value]
    if isinstance(value, float) and not isfinite(value):
        return None if isnan(value) else str(value)
    return value


def model_record(model: Any) -> dict[str, Any]:
    """What a model says about itself, without its matrices."""
    record = {"type": type(model).__name__, "order": getattr(model, "order", None)}
    record |= {"inputs": model.inputs, "outputs": model.outputs, **description(model)}
    if hasattr(model, "bounds"):
        record["parameters"] = [
            {"name": name, "bounds": bounds, "scale": scale}
            for name, bounds, scale in zip(model.names, model.bounds, model.scales, strict=True)
        ]
        record["degree"] = model.degree
    return record


def result_record(result: Result) -> dict[str, Any]:
    """The fields of a Result. `model` holds the matrices; `basis`, which is as long as the original, its shape."""
    record = {field.name: getattr(result, field.name) for field in fields(result)}
    record["model"] = model_record(result.model) | _matrices(result.model)
    record["basis"] = result.basis and {"shape": result.basis[0].shape}
    return record


def _matrices(model: Any) -> dict[str, Any]:
    shared = {field.name for field in fields(Model)}
    values = {field.name: getattr(model, field.name) for field in fields(model) if field.name not in shared}
    values = {name: value.toarray() if sp.issparse(value) else value for name, value in values.items()}
    return {name: value for name, value in values.items() if value is None or isinstance(value, np.ndarray)}
