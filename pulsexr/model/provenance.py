"""The record of which version and parameters made a result."""

import json
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from pulsexr.model.version import __version__


def history(attrs: Mapping[Any, Any]) -> list[dict[str, Any]]:
    """List the steps that made a result, oldest first."""
    return json.loads(attrs.get("pulsexr_history", "[]"))


def parameters_of(attrs: Mapping[Any, Any], function: str) -> dict[str, Any] | None:
    """Give the parameters of the latest step made by that function."""
    for step in reversed(history(attrs)):
        if step["function"] == function:
            return step["parameters"]
    return None


def with_step(
    attrs: Mapping[Any, Any], function: str, /, **parameters: Any
) -> dict[Hashable, Any]:
    """Give the provenance attributes of `attrs` with one more step.

    There is no clock time in them, so equal runs give identical results.
    """
    steps = [*history(attrs), {"function": function, "parameters": parameters}]
    return {
        "pulsexr_version": __version__,
        "pulsexr_history": json.dumps(steps, default=_plain),
    }


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic) and value.dtype.kind in "biuf":
        return value.item()
    return getattr(value, "__name__", None) or str(value)
