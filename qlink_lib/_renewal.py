"""Whole curves under a cutoff, in linear time, from the renewal equation.

The first attempt fails, and all starts afresh one step later; or it succeeds, and all starts afresh
c + 1 steps later. So y_t = (1 − p)·y_{t−1} + p·y_{t−c−1} + g_t, where g_t is what the first pair
contributes at time t: p for the status, p·f(t − 1) for the fidelity, while t ≤ c + 1.
"""

import math

import numpy as np

from ._checks import Array
from ._progress import progress

SEGMENT = 1 << 16
SHORT_LAG = 96  # up to here one filter of that order beats a loop over blocks


def solve(leak: float, jump: float, lag: int, drive: Array, times: Array) -> Array:
    """y_t = (1 − leak)·y_{t−1} + jump·y_{t−lag} + drive[t − 1], at ascending whole times.

    It keeps only the last ``lag`` values, however far the times reach.
    """
    from scipy.signal import lfilter

    end, result = int(times[-1]), np.empty(len(times))
    lag = min(lag, end)
    short = lag <= SHORT_LAG
    feedback = np.zeros(lag + 1 if short else 2)
    feedback[:2] = 1, leak - 1
    if short:
        feedback[lag] -= jump
    state, ring, last = np.zeros(len(feedback) - 1), np.zeros(lag), 0.0
    step = SEGMENT if short else min(lag, SEGMENT)
    starts = range(0, end, step)
    edges = np.searchsorted(times, np.arange(0.0, end + step, step), side="right").tolist()
    for i, start in enumerate(progress(starts, "stepping the renewal equation")):
        count = min(step, end - start)
        slots = start % lag + np.arange(count)
        source = np.zeros(count) if short else jump * ring.take(slots, mode="wrap")
        source[: max(0, len(drive) - start)] += drive[start : start + count]
        y, state = lfilter([1.0], feedback, source, zi=state)
        if not short:
            if leak < 0.5 and end > SEGMENT:
                # 1 − leak is rounded, and over millions of steps that would show: solve for the residual.
                before = np.concatenate(([last], y[:-1]))
                y += lfilter([1.0], feedback, source - (y - before) - leak * before)
                last, state = y[-1], (1 - leak) * y[-1:]
            ring.put(slots, y, mode="wrap")
        wanted = slice(edges[i], edges[i + 1])
        result[wanted] = y[times[wanted].astype(int) - (start + 1)]
    return result


def reciprocal_nodes(most: float) -> tuple[Array, Array]:
    """Rates s and weights w with Σ w·exp(−n·s) = 1/n to 1e-14 for 1 ≤ n ≤ most.

    It is the trapezoid rule on ∫ exp(−n·s) ds, with s = exp(v − exp(−v))/most.
    """
    v = np.arange(-3.5, math.log(40 * most) + 0.25, 0.25)
    rates = np.exp(v - np.exp(-v)) / most
    return rates, 0.25 * rates * (1 + np.exp(-v))


def success_rate(p: float, c: float, times: Array) -> Array:
    """E[N^succ/N^req] at ascending times, as a weighted sum of E[N^succ·z^N^req] over z = exp(−s).

    Each of those has the generating function p·z·w·(1 + (1 − q·z)·(w + … + w^c))/D(w)², with
    D(w) = 1 − q·z·w − p·z·w^(c+1): two passes through the renewal equation.
    """
    end = int(times[-1])
    lag, total = int(min(c + 1, end)), np.zeros(len(times))
    for rate, weight in progress(list(zip(*reciprocal_nodes(end))), "success rate"):
        reach = int(min(end, lag * (1 + 60 / rate)))  # by then z^N^req is nothing
        leak, jump = -math.expm1(-rate) + p * math.exp(-rate), p * math.exp(-rate)
        drive = np.full(lag, leak)
        drive[0] = 1
        steps = np.arange(1, reach + 1)
        curve = solve(leak, jump, lag, solve(leak, jump, lag, drive, steps), steps)
        reached = times[: np.searchsorted(times, reach, side="right")].astype(int)
        total[: len(reached)] += weight * jump * curve[reached - 1]
    return total
