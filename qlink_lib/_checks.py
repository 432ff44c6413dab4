"""Turn what people type into checked numbers, or say what is wrong with it."""

import math
from collections.abc import Callable, Iterator
from numbers import Real
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from . import _limits

T = TypeVar("T")
Array: TypeAlias = NDArray[Any]
Seed: TypeAlias = "int | np.random.Generator | None"
ROUNDING = 1e-12  # how far outside [0, 1] a computed fidelity may fall


def instance(value: object, kind: type[T], name: str) -> T:
    if not isinstance(value, kind):
        raise TypeError(f"{name} must be a {kind.__name__}, got {value!r}")
    return value


def size(count: float, what: str, instead: str, limit: int = _limits.ARRAY) -> None:
    """Refuse work past a limit, naming the cheaper way."""
    if count > limit:
        raise ValueError(f"{what}: {count:,.0f} is past the limit of {limit:,}; {instead}")


def reals(value: Any, name: str) -> Array:
    """Real numbers of any shape, as floats."""
    if isinstance(value, range):
        size(len(value), f"the length of {name}", "ask for fewer values")
        return np.arange(value.start, value.stop, value.step, dtype=float)
    try:
        array = np.asarray(list(value) if isinstance(value, Iterator) else value)
    except ValueError:
        raise TypeError(f"{name} must be a number or a regular array of numbers, got {value!r}") from None
    size(array.size, f"the size of {name}", "ask for fewer values")
    if array.dtype.kind not in "iuf" and not (
        array.dtype.kind == "O" and all(isinstance(x, Real) for x in array.flat)
    ):
        raise TypeError(f"{name} must be a real number or an array of them, got {value!r}")
    return array.astype(float, copy=False)


def single(array: Array, name: str) -> float:
    if array.ndim:
        raise TypeError(f"{name} must be a single number, got an array of shape {array.shape}")
    return float(array)


def probabilities(value: Any, name: str) -> Array:
    array = reals(value, name)
    bad = ~((array >= 0) & (array <= 1))
    if bad.any():
        raise ValueError(f"{name} must lie in [0, 1], got {array[bad][0]}")
    return array


def probability(value: Any, name: str) -> float:
    return single(probabilities(value, name), name)


def wholes(value: Any, name: str, least: int, *, endless: bool = False) -> Array:
    """Whole numbers from ``least`` on, held as floats so that ∞ fits."""
    array = reals(value, name)
    seen = array[[0, -1]] if isinstance(value, range) and value else array  # a range's ends speak for it
    bad = ~((seen >= least) & (seen == np.floor(seen)))
    if not endless:
        bad |= np.isinf(seen)
    if bad.any():
        allowed = f"a whole number ≥ {least}" + (" or math.inf" if endless else "")
        raise ValueError(f"{name} must be {allowed}, got {seen[bad][0]:.15g}")
    largest = seen.max(where=np.isfinite(seen), initial=0)
    size(largest, name, "use math.inf for the long run" if endless else "use a smaller value", _limits.TIME)
    return array


def whole(value: Any, name: str, least: int) -> int:
    return int(single(wholes(value, name, least), name))


def times(value: Any) -> Array:
    return wholes(value, "t", 1, endless=True)


def time(value: Any) -> float:
    return single(times(value), "t")


def cutoffs(value: Any) -> Array:
    return wholes(value, "cutoff", 0, endless=True)


def cutoff(value: Any) -> float:
    number = single(cutoffs(value), "cutoff")
    return number if math.isinf(number) else int(number)


def positive(value: Any, name: str, *, zero: bool = False, endless: bool = False) -> float:
    number = single(reals(value, name), name)
    if not (number > 0 or (zero and number == 0)) or (math.isinf(number) and not endless):
        allowed = ("≥ 0" if zero else "> 0") + ("" if endless else " and finite")
        raise ValueError(f"{name} must be {allowed}, got {number}")
    return number


def generator(seed: Any) -> "np.random.Generator":
    try:
        return np.random.default_rng(int(seed) if isinstance(seed, float) and seed.is_integer() else seed)
    except (TypeError, ValueError):
        raise ValueError(
            f"seed must be a whole number ≥ 0, a NumPy Generator or None, got {seed!r}"
        ) from None


def held(value: Any) -> float:
    if single(reals(value, "held"), "held") not in (0, 1):
        raise ValueError(f"held must be 0 (Theorem D.4) or 1 (C.108), got {value!r}")
    return float(value)


def unwrap(array: Array) -> Any:
    """A Python scalar for a scalar question, the array otherwise."""
    return array.item() if array.ndim == 0 else array


def unit_values(values: Any, describe: Callable[[int], str]) -> Array:
    """Check what a user's function returned; ``describe(i)`` names the call behind entry i."""
    array = np.asarray(values)
    if array.dtype.kind not in "biuf" or array.ndim != 1:
        for i, value in enumerate(values):
            if not isinstance(value, Real | np.bool_):
                raise TypeError(f"{describe(i)} must be a number in [0, 1], got {value!r}")
    array = array.astype(float, copy=False)
    if not array.size or (array.min() >= 0 and array.max() <= 1):
        return array
    bad = np.flatnonzero(~((array >= -ROUNDING) & (array <= 1 + ROUNDING)))
    if bad.size:
        raise ValueError(f"{describe(bad[0])} must lie in [0, 1], got {array[bad[0]]}")
    return array.clip(0, 1)


def apply(function: Callable[[Any], Any], values: Array) -> Any:
    """``function`` at each value: in one call if it takes arrays, else one by one."""
    if values.size > 1:
        try:
            with np.errstate(all="ignore"):
                result = np.asarray(function(values.copy()))
        except Exception:  # Not vectorised. A real fault shows again below, on one value.
            pass
        else:
            if result.shape == values.shape and _agrees(function, values[-1].item(), result[-1]):
                return result
            if result.ndim == 0 and _ignores(function, result):
                return np.full(values.shape, result)
    return [function(value) for value in values.tolist()]


def _ignores(function: Callable[[Any], Any], result: Array) -> bool:
    """Whether a function that gave one number for an array has no use for its argument."""
    try:
        return bool(function(None) == result)
    except Exception:
        return False


def _agrees(function: Callable[[Any], Any], value: Any, result: Any) -> bool:
    """Catch integer overflow, and functions that mix the entries of an array."""
    try:
        with np.errstate(all="ignore"):
            return math.isclose(function(value), result, rel_tol=1e-9)
    except Exception:  # It takes arrays only.
        return True


def ascending(values: Array) -> tuple[Array, Any]:
    """The distinct values in order, and the index that puts results back in the order given."""
    flat = values.ravel()
    if (flat[1:] > flat[:-1]).all():
        return flat, slice(None)
    distinct, back = np.unique(flat, return_inverse=True)
    return distinct, back


def given_active(fidelity: Any, status: Any) -> Any:
    """(3.14), where it is defined."""
    if not np.all(status):
        raise ValueError("the conditional fidelity is undefined where the link is never active, as at p = 0")
    return unwrap(np.asarray(np.minimum(np.divide(fidelity, status), 1.0)))
