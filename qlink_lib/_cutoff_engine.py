"""The figures of merit for one p and one cutoff, each by its cheapest exact route.

A route is the limit of Theorem 4.4, the short sum at each time (``_series``), or the renewal
equation stepped through all of them (``_renewal``). Times are ascending, distinct, and may end in ∞.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.special import hyp2f1, xlog1py

from . import _checks, _limits, _renewal, _series
from ._checks import Array
from ._curves import CHUNK, Constant, Curve
from ._progress import progress


def plateau(p: Array, x: Array) -> Array:
    """p·₂F₁(1, 1; 2 + x; 1 − p), the mean of (x + 1)/N when N attempts bring x + 1 successes."""
    p, x = np.broadcast_arrays(p, x)
    result = np.array(p * hyp2f1(1, 1, 2 + x, 1 - np.maximum(p, 0.25)))
    # ₂F₁ is singular at 1 − p → 1. There, integrate (x + 1)·p·∫ exp(−(x + 1)·s)/(p + (1 − p)·exp(−s)) ds.
    hard = np.flatnonzero(((p < 0.25) | (x > 50)) & (p > 0))
    for i in hard:
        q, k = p.flat[i], x.flat[i] + 1
        v = np.arange(-40, 8, 0.01)
        u = np.exp(v)
        result.flat[i] = 0.01 * np.sum(q * np.exp(v - u) / (q + (1 - q) * np.exp(-u / k)))
    return np.where(p > 0, result, 0.0)


class CutoffEngine:
    def __init__(self, p: float, cutoff: float, curve: Curve) -> None:
        self.p, self.c, self.curve = p, float(cutoff), curve

    def _periodic(self, what: str) -> None:
        if self.p == 1 and 0 < self.c < math.inf:
            raise ValueError(
                f"{what} has no long run at p = 1 with cutoff {self.c:.0f}: it repeats every "
                f"{self.c + 1:.0f} steps; ask for finite times"
            )

    def _route(
        self,
        times: Array,
        limit: Callable[[], float],
        each: Callable[[Array], Array],
        drive: Callable[[int], Array],
        cost_each: float,
    ) -> Array:
        """``cost_each`` is the cost of one time by ``each``, in steps of the renewal equation."""
        settled = self.c + float(_series.settling_time(self.p, self.c))
        early = times[: np.searchsorted(times, settled)]
        result = np.empty(len(times))
        if len(early) < len(times):
            result[len(early) :] = limit()
        if len(early):
            end = early[-1]
            lag = int(min(self.c + 1, end))
            # Rounding adds up over the cycles, which bounds how many may be stepped.
            if end < cost_each * len(early) and lag <= _limits.ARRAY and end / lag <= 1e7:
                result[: len(early)] = _renewal.solve(self.p, self.p, lag, drive(lag), early)
            else:
                result[: len(early)] = each(early)
        return result.clip(0, 1, out=result)

    def _limit_attempt(self) -> float:
        return 1 / (1 + self.p * self.c) if self.p else 1.0

    def attempt(self, times: Array) -> Array:
        def limit() -> float:
            self._periodic("the chance of an attempt")
            return self._limit_attempt()

        def each(early: Array) -> Array:
            return _series.attempts_and_status(self.p, self.c, early)[0]

        return self._route(times, limit, each, lambda _: np.ones(1), _stepping_worth(times))

    def status(self, times: Array) -> Array:
        def limit() -> float:
            return float(self.p > 0) if math.isinf(self.c) else (self.c + 1) * self.p * self._limit_attempt()

        def each(early: Array) -> Array:
            return _series.attempts_and_status(self.p, self.c, early)[1]

        return self._route(times, limit, each, lambda lag: np.full(lag, self.p), _stepping_worth(times))

    def fidelity(self, times: Array) -> Array:
        if self.p == 0 or isinstance(self.curve, Constant):
            return np.asarray(self.curve.first(1) * self.status(times))

        def each(early: Array) -> Array:
            values = self.curve.first(self.c + 1) if early[-1] > self.c + 1 else np.empty(0)
            return np.array(
                [
                    self._first_pair(t)
                    if t <= self.c + 1
                    else self.p * _series.window(self.p, self.c, t) @ values
                    for t in progress(early.tolist(), "fidelity")
                ]
            )

        cost = 20_000 + 3 * min(self.c, times[-1] if math.isfinite(self.c) else 0.5 / self.p)
        return self._route(
            times, self._limit_fidelity, each, lambda lag: self.p * self.curve.first(lag), cost
        )

    def _limit_fidelity(self) -> float:
        if math.isinf(self.c):
            limit = self.curve.limit()
            if limit is None:
                raise ValueError(
                    "with no cutoff the pair ages for ever, and this fidelity shows no limit as m grows; "
                    "ask for a finite time"
                )
            return limit
        values = self.curve.first(self.c + 1)
        if np.ptp(values) > _checks.ROUNDING:
            self._periodic("the fidelity")
        return float(self.p * values.sum() * self._limit_attempt())

    def _first_pair(self, t: float) -> float:
        """(4.13) for t ≤ t* + 1, summed from the oldest age until the younger ones no longer count."""
        what = f"the number of ages that matter at t = {t:.0f}"
        _checks.size(min(t, 30 / self.p), what, "use a cutoff, or a constant fidelity", _limits.STREAMED_AGES)
        total = 0.0
        for start in progress(range(0, int(min(t, 750 / self.p)), CHUNK), "fidelity"):
            failures = np.arange(start, min(start + CHUNK, int(t)))
            weights = np.exp(xlog1py(failures, -self.p))
            total += self.p * weights @ self.curve(int(t) - 1 - failures)
            if weights[-1] < 1e-13 * total:
                break
        return total

    def memory(self, times: Array) -> list[Array]:
        if math.isinf(times[-1]) and math.isinf(self.c):
            raise ValueError("with no cutoff the memory time grows for ever, so it has no long run")
        what = "the number of entries in the distributions of the memory time"
        _checks.size(
            len(times) * min(self.c + 1, times[-1]), what, "use expected_status or expected_fidelity"
        )
        return [self._distribution(t) for t in progress(times.tolist(), "memory times")]

    def _distribution(self, t: float) -> Array:
        if math.isinf(t):
            self._periodic("the memory time")
            attempts = np.full(int(self.c) + 1, self._limit_attempt())
        else:
            attempts = _series.window(self.p, self.c, t)
        return np.concatenate(([(1 - self.p) * attempts[0]], self.p * attempts))

    def success_rate(self, times: Array) -> Array:
        finite = times[np.isfinite(times)]
        result = np.full(len(times), self.p)  # (D.72)
        if math.isinf(self.c):
            result[:] = plateau(np.asarray(self.p), np.asarray(0.0))  # (D.70)
        if len(finite) and self.c > 0:
            end = finite[-1]
            _checks.size(end, "t for the success rate", "use t=math.inf for the long run", _limits.RATE_TIME)
            c = min(self.c, end)
            low, high = _series.cycles(self.p, c, end)
            if len(finite) * (3000 + (high - low + 1) * (c + 1)) > 40 * end + 100_000:
                result[: len(finite)] = _renewal.success_rate(self.p, c, finite)
            else:
                result[: len(finite)] = [_series.success_rate(self.p, c, t) for t in finite]
        return result

    def waiting(self, requests: Array, held: float) -> Array:
        return wait(np.asarray(self.p), self.attempt(requests + 1), held)


def wait(p: Array, attempt: Array, held: float) -> Array:
    """r/p (D.50), plus the charge for a stored pair; r is the probability of a request."""
    with np.errstate(divide="ignore", over="ignore"):
        return np.asarray(attempt / p + held * (1 - attempt))


def _stepping_worth(times: Array) -> float:
    """A few times are summed one by one, which spares importing SciPy's filters."""
    return 200 if len(times) > 1000 else 0
