"""A pandas index of even times that takes no memory until its values are needed.

xarray's own computed indexes cannot serve: they do not align with an ordinary index.
This one is a pandas index. It knows its length, its type and its parts. On any other use
it works out its values and turns into the ordinary index, which then gives the answer.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

# An index with fewer samples, which is 8 MB, is built at once.
LEAST_DEFERRED = 1 << 20
# A newer pandas gets an ordinary index, until the tests have been run with it.
NEWEST_TRIED = (3, 1)
_TRIED = tuple(map(int, pd.__version__.split(".")[:2])) <= NEWEST_TRIED

# What it answers unbuilt. pandas asks for _typ to tell an index from other objects.
_KNOWN = {"_plan", "_typ", "ndim", "dtype", "name", "size", "shape", "copy", "equals"}


@dataclass(frozen=True)
class _Plan:
    axis: Any  # an `Axis`
    ticks: Callable[[], np.ndarray]  # copies share it, and so their memory
    empty: pd.Index  # with the type and the name

    def ordinary(self, ticks: np.ndarray) -> pd.Index:
        return pd.Index(ticks.view(self.empty.dtype), name=self.empty.name, copy=False)

    def index(self) -> pd.Index:
        if self.axis.size < LEAST_DEFERRED or not _TRIED:
            return self.ordinary(self.ticks())
        index: Any = object.__new__(
            DatetimeIndex if self.axis.dated else TimedeltaIndex
        )
        vars(index)["_plan"] = self
        return index


def time_index(axis: Any, empty: pd.Index) -> pd.Index:
    """Give the times of an `Axis` as an index like the empty one, deferred if it is long."""
    return _Plan(axis, cache(axis.ticks), empty).index()


def deferred_axis(index: pd.Index | None) -> Any:
    """Give the `Axis` of an index that is not built yet, or else None."""
    plan = vars(index).get("_plan") if isinstance(index, _Deferred) else None
    return plan and plan.axis


def _built(index: Any) -> Any:
    """Turn a deferred index into the ordinary one. Two threads may do so at once."""
    # pandas also makes objects of this type itself. They have values and no plan.
    if plan := vars(index).get("_plan"):
        vars(index).update(vars(plan.ordinary(plan.ticks())))
    dated = isinstance(index, pd.DatetimeIndex)
    ordinary = pd.DatetimeIndex if dated else pd.TimedeltaIndex
    object.__setattr__(index, "__class__", ordinary)
    return index


def _are_samples(key: Any, size: int) -> bool:
    if not isinstance(key, int | np.integer | np.ndarray):
        return False
    key = np.asarray(key)
    plain = key.dtype.kind == "i" and key.ndim < 2
    return plain and bool(((-size <= key) & (key < size)).all())


class _Deferred(pd.Index):
    _plan: _Plan

    def __getattribute__(self, name: str) -> Any:
        plan = object.__getattribute__(self, "__dict__").get("_plan")
        if name in ("__class__", "__dict__") or (plan and name in _KNOWN):
            return object.__getattribute__(self, name)
        if plan and not (hasattr(type(plan.empty), name) or name in vars(plan.empty)):
            return getattr(plan.empty, name)  # it raises the usual error
        return getattr(_built(self), name)

    def __len__(self) -> int:
        return self.size

    def __getitem__(self, key: Any) -> Any:
        axis = deferred_axis(self)
        if axis and isinstance(key, slice) and key.step in (None, 1):
            part = range(axis.size)[key]
            axis = axis.part(part.start, part.start + len(part))
            return time_index(axis, self._plan.empty)
        if axis and _are_samples(key, axis.size):
            samples = np.array(key, np.int64, ndmin=1) % axis.size
            found = self._plan.ordinary(axis.at(samples))
            return found if np.ndim(key) else found[0]
        return _built(self)[key]

    @property
    def size(self) -> int:
        return self._plan.axis.size

    @property
    def shape(self) -> tuple[int]:
        return (self.size,)

    @property
    def dtype(self) -> np.dtype:
        return self._plan.empty.dtype

    @property
    def name(self) -> Any:
        return self._plan.empty.name

    @name.setter
    def name(self, name: Any) -> None:
        self._plan = replace(self._plan, empty=self._plan.empty.rename(name))

    def copy(self, name: Any = None, deep: bool = False) -> pd.Index:
        plan = replace(self._plan, empty=self._plan.empty.copy(name))
        return time_index(plan.axis, plan.empty) if deep else plan.index()

    def equals(self, other: Any) -> bool:
        same = isinstance(other, pd.Index) and deferred_axis(other) == self._plan.axis
        return same or _built(self).equals(other)


class DatetimeIndex(_Deferred, pd.DatetimeIndex):
    """Deferred dates. The class has the ordinary name, because pandas prints it."""


class TimedeltaIndex(_Deferred, pd.TimedeltaIndex):
    """Deferred elapsed times."""
