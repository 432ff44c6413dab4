"""The fidelity f(m) of (3.13), in each form that a link accepts."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from . import _checks
from ._checks import Array
from ._progress import progress
from ._storage import Storage

CHUNK = 1 << 18
FAR_AGES = np.array([2**46, *range(2**50, 2**50 + 7)])  # where a limit is looked for


class Curve:
    """f(m) for a flat array of whole ages, known up to the age ``last``."""

    last: float = math.inf

    def __call__(self, ages: Array) -> Array:
        raise NotImplementedError

    def first(self, count: float) -> Array:
        """f(0), …, f(count − 1)."""
        _checks.size(count, "the number of ages at which f is needed", "use a shorter cutoff or time")
        return self(np.arange(int(count)))

    def _far(self) -> Array:
        return self(FAR_AGES)

    def limit(self) -> float | None:
        """f(∞), or ``None`` if f shows no limit."""
        try:
            with np.errstate(all="ignore"):
                far = self._far()
        except (ArithmeticError, LookupError, TypeError, ValueError):
            return None
        return float(far[-1]) if np.ptp(far) < 1e-12 else None


class Constant(Curve):
    def __init__(self, value: float) -> None:
        self.value = value

    def __call__(self, ages: Array) -> Array:
        return np.full(ages.shape, self.value)

    def __repr__(self) -> str:
        return repr(self.value)


class Table(Curve):
    def __init__(self, values: Array) -> None:
        self.values = values
        self.last = len(values) - 1

    def __call__(self, ages: Array) -> Array:
        if ages.size and ages.max() > self.last:
            raise ValueError(
                f"the fidelity sequence is too short: it ends at f({self.last}); f({ages.max()}) is needed"
            )
        return np.asarray(self.values[ages])

    def __repr__(self) -> str:
        return f"<{len(self.values)} values>"


class Function(Curve):
    def __init__(self, function: Callable[[Any], Any]) -> None:
        self.function = function

    def __call__(self, ages: Array) -> Array:
        values = np.empty(ages.shape)
        for start in progress(range(0, len(ages), CHUNK), "fidelities"):
            values[start : start + CHUNK] = self._checked(ages[start : start + CHUNK])
        return values

    def _checked(self, ages: Array) -> Array:
        return _checks.unit_values(_checks.apply(self.function, ages), lambda i: f"fidelity({ages[i]})")

    def _far(self) -> Array:
        # Floats, so that a function which loops over its age fails rather than runs for ever.
        return self(FAR_AGES.astype(float))

    def __repr__(self) -> str:
        return f"<function {getattr(self.function, '__name__', type(self.function).__name__)}>"


class Overlap(Curve):
    def __init__(self, storage: Storage, target: Array) -> None:
        self.storage, self.target = storage, target

    def __call__(self, ages: Array) -> Array:
        return self.storage.overlap(self.target, ages).clip(0, 1)

    def __repr__(self) -> str:
        return f"<from a state on nodes {self.storage.dims}>"


def curve(fidelity: Any) -> Curve:
    """Read a constant, a function of the age, or the sequence f(0), f(1), …"""
    if isinstance(fidelity, Curve):
        return fidelity
    if callable(fidelity):
        function = Function(fidelity)
        function.first(1)  # fail now on a function that gives no fidelity
        return function
    values = _checks.reals(fidelity, "fidelity")
    if values.ndim == 0:
        return Constant(float(_checks.unit_values(values[None], lambda _: "fidelity")[0]))
    if values.ndim > 1 or not values.size:
        raise ValueError(f"a fidelity sequence must be flat and not empty, got shape {values.shape}")
    return Table(_checks.unit_values(values.copy(), lambda m: f"fidelity[{m}]"))
