"""The sums of Theorems 4.2 and D.5, in a form that neither overflows nor cancels.

With c = t* and B(x; n) the binomial probability of x successes in n attempts, step t brings an
attempt with probability α_t = Σ_x B(x; t − 1 − x·c). The terms are positive and peak at the mean
number of cycles. Once that number is uncertain by a few, α_t has reached its limit 1/(1 + p·c) to
double precision. So no time needs more than about 80 terms.

Times and cutoffs are whole numbers held as floats; the callers have checked them.
"""

import math
from typing import Any

import numpy as np
from scipy.special import gammaln, xlog1py, xlogy

from ._checks import Array
from ._progress import progress

_SMALL = np.arange(1.0, 16)
_STIRLING = gammaln(_SMALL + 1) - (_SMALL + 0.5) * np.log(_SMALL) + _SMALL - math.log(2 * math.pi) / 2
CHUNK = 1 << 15


def _stirling(n: Array) -> Array:
    """log n! less Stirling's formula."""
    r = 1 / (n * n)
    series = (1 / 12 - (1 / 360 - (1 / 1260 - (1 / 1680 - r / 1188) * r) * r) * r) / n
    return np.asarray(np.where(n < 16, _STIRLING[np.minimum(n, 15).astype(int) - 1], series))


def _deviance(x: Array, mean: Array) -> Array:
    """x·log(x/mean) + mean − x, with no cancellation near the mean."""
    gap = x - mean
    return np.asarray(x * np.where(np.abs(gap) < mean / 2, np.log1p(gap / mean), np.log(x / mean)) - gap)


def binomial(x: Any, n: Any, p: Any) -> Array:
    """B(x; n) in its saddle-point form, whose relative error does not grow with n; 0 unless 0 ≤ x ≤ n."""
    x, n, p = np.broadcast_arrays(x, n, p)
    result = np.zeros(x.shape)
    edge = ((x == 0) | (x == n)) & (n >= 0)
    result[edge] = np.exp(xlogy(x[edge], p[edge]) + xlog1py((n - x)[edge], -p[edge]))
    inner = (x > 0) & (x < n) & (p > 0) & (p < 1)
    x, n, p = x[inner], n[inner], p[inner]
    y = n - x
    with np.errstate(over="ignore"):
        exponent = (
            _stirling(n) - _stirling(x) - _stirling(y) - _deviance(x, n * p) - _deviance(y, n * (1 - p))
        )
    result[inner] = np.exp(exponent) * np.sqrt(n / (2 * math.pi * x * y))
    return result


def cycles(p: Any, c: Any, t: Any) -> tuple[Any, Any]:
    """The least and the most cycles that can end by time t, but for a chance below 1e-18."""
    centre = p * (t - 1) / (1 + p * c)
    reach = 9 * np.sqrt(centre * (1 - p)) / (1 + p * c) + 12
    return np.maximum(0, np.floor(centre - reach)), np.minimum((t - 1) // (c + 1), np.ceil(centre + reach))


def settling_time(p: Any, c: Any) -> Array:
    """A time from which α_t equals its limit to double precision, or ∞.

    The transient falls at least like exp(−8·v), where v = t·p·(1 − p)/(1 + p·c)³ is the variance of
    the number of cycles. For p·c < 1 the series (D.43) also bounds it, by (p·c)^(t/c).
    """
    with np.errstate(all="ignore"):
        load = np.multiply(p, c)
        blurred = 6 * (1 + load) ** 3 / (p * (1 - p))
        summed = np.where(load < 0.5, 1 + c * np.ceil(1 - 40 / np.log(load)), np.inf)
    return np.asarray(np.fmin(blurred, summed))


def attempts_and_status(p: Any, c: Any, t: Any) -> tuple[Array, Array]:
    """α_t and E[X(t)] = 1 − (1 − p)·α_t, each to full relative precision, at finite times t ≥ 1."""
    p, c, t = np.broadcast_arrays(p, np.minimum(c, t), t)
    attempt = 1 / (1 + p * c)
    busy = p * c * attempt
    todo = np.flatnonzero(t < settling_time(p, c))
    for start in progress(range(0, len(todo), 2048), "summing"):
        i = todo[start : start + 2048]
        low, high = cycles(p[i], c[i], t[i])
        x = np.maximum(low, 1)[:, None] + np.arange((high - low).max() + 1)
        later = binomial(x, (t[i] - 1)[:, None] - x * c[i, None], p[i, None]).sum(axis=1)
        log_first = xlog1py(t[i] - 1, -p[i])
        attempt[i], busy[i] = np.exp(log_first) + later, -np.expm1(log_first) - later
    return attempt.clip(0, 1), (p + (1 - p) * busy).clip(0, 1)


def window(p: float, c: float, t: float) -> Array:
    """α_t, α_{t−1}, … for the ages m = 0, …, min(c, t − 1): Pr[M(t) = m] is p times this."""
    c = min(c, t - 1)
    first, count = t - c, int(c) + 1
    if first >= settling_time(p, c):
        return np.full(count, 1 / (1 + p * c))
    if count < 512 or p == 0:
        return attempts_and_status(p, c, t - np.arange(count))[0]
    # One term at a time. Each is log-concave in time, so its ends and its mode bound it.
    x = np.arange(cycles(p, c, first)[0], cycles(p, c, t)[1] + 1)
    low, high = first - 1 - x * c, t - 1 - x * c
    floor = np.minimum(binomial(x, low, p), binomial(x, high, p)).max()
    matters = binomial(x, np.clip(np.floor(x / p), low, high), p) > 1e-17 * floor
    total = np.zeros(count)
    for successes, start, stop in zip(x[matters], low[matters], high[matters]):
        reach = 40 * math.sqrt(successes) + 750  # past it the term underflows
        begin = max(start, successes, np.floor((successes - reach) / p))
        end = min(stop, np.ceil((successes + reach) / p))
        _add_run(total[int(begin - start) : int(end - start) + 1], successes, begin, p)
    return total[::-1]


def _add_run(total: Array, x: float, n: float, p: float) -> None:
    """Add B(x; n), B(x; n + 1), … to ``total``: exact values at intervals, ratios in between."""
    width = int(min(1024, 1 / p, len(total)))
    anchors = binomial(x, n + np.arange(0, len(total), width), p)
    rows = CHUNK // width
    offsets = np.arange(float(rows * width)).reshape(rows, width)
    for row in range(0, len(anchors), rows):
        part, starts = total[row * width : (row + rows) * width], anchors[row : row + rows]
        trials = offsets[: len(starts)] + (n + row * width)
        with np.errstate(all="ignore"):  # only in the first column, which is replaced
            ratios = (1 - p) * trials / (trials - x)
        ratios[:, 0] = starts
        part += np.cumprod(ratios, axis=1, out=ratios).ravel()[: len(part)]


def success_rate(p: float, c: float, t: float) -> float:
    """E[S(t)] by the sum of Theorem D.5, over the cycles that matter."""
    c = min(c, t - 1)
    low, high = cycles(p, c, t - c)[0], cycles(p, c, t)[1]
    x = np.arange(low, high + 1)
    total = (1 - p) * np.sum(x / (t - x * c) * binomial(x, t - 1 - x * c, p))
    count = len(x) * int(c + 1)
    for start in progress(range(0, count, CHUNK), "success rate"):
        index, age = np.divmod(np.arange(start, min(start + CHUNK, count)), int(c + 1))
        n = t - 1 - age - x[index] * c
        total += p * np.sum((x[index] + 1) / np.maximum(n + 1, 1) * binomial(x[index], n, p))
    return float(total)
