"""The memory-cutoff policy in closed form: Section 4 and Appendix D.

Each formula takes the numbers p, t* and t rather than a link and a policy, and broadcasts over
them, so a sweep is one call. ``cutoff`` and ``t`` may be ``math.inf``.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _checks, _curves, _cutoff_engine, _series
from ._checks import Array
from ._cutoff_engine import CutoffEngine
from ._progress import progress

__all__ = [
    "attempt_probability",
    "conditional_fidelity",
    "fidelity",
    "memory_probability",
    "plateau",
    "stationary_distribution",
    "status",
    "success_rate",
    "transition_matrix",
    "waiting_time",
]


def _sweep(
    p: ArrayLike,
    cutoff: ArrayLike,
    t: ArrayLike,
    method: Callable[[CutoffEngine, Array], Array],
    f: Any = 1.0,
    pointwise: int | None = None,
) -> Array:
    """Run ``method`` once for each pair (p, cutoff). With few times for each, sum them all at once."""
    given = _checks.probabilities(p, "p"), _checks.cutoffs(cutoff), _checks.times(t)
    try:
        shape = np.broadcast_shapes(*(a.shape for a in given))
    except ValueError:
        raise ValueError(
            f"p, cutoff and t must broadcast together, got shapes {[a.shape for a in given]}"
        ) from None
    _checks.size(math.prod(shape), "the size of the sweep", "ask for fewer values")
    ps, cs, ts = (np.broadcast_to(a, shape).ravel() for a in given)
    pairs = np.broadcast(*given[:2])
    result, todo = np.empty(len(ts)), np.arange(len(ts))
    if pointwise is not None and len(ts) <= 1000 * pairs.size:
        finite = np.isfinite(ts)
        result[finite] = _series.attempts_and_status(ps[finite], cs[finite], ts[finite])[pointwise]
        todo = todo[~finite]
    labels = np.broadcast_to(np.arange(pairs.size).reshape(pairs.shape), shape).ravel()[todo]
    order = np.argsort(labels, kind="stable")
    groups = np.split(todo[order], np.flatnonzero(np.diff(labels[order])) + 1) if len(todo) else []
    curve = _curves.curve(f)
    for group in progress(groups, "sweeping"):
        times, back = _checks.ascending(ts[group])
        result[group] = method(CutoffEngine(ps[group[0]], cs[group[0]], curve), times)[back]
    return result.reshape(shape)


def attempt_probability(p: ArrayLike, cutoff: ArrayLike, t: ArrayLike) -> Any:
    """α_t, the probability that step t brings an attempt: α_t = (1 − p)·α_{t−1} + p·α_{t−t*−1}, α₁ = 1.

    >>> attempt_probability(0.5, 1, [1, 2, 3, math.inf]).round(4)
    array([1.    , 0.5   , 0.75  , 0.6667])
    """
    return _checks.unwrap(_sweep(p, cutoff, t, CutoffEngine.attempt, pointwise=0))


def memory_probability(p: ArrayLike, cutoff: ArrayLike, t: ArrayLike, m: ArrayLike) -> Any:
    """Pr[M(t) = m]: Theorem 4.2, and Theorem 4.4 at t = ∞.

    It is p·α_{t−m} for an age 0 ≤ m ≤ t*, (1 − p)·α_t for m = −1, and 0 otherwise.

    >>> memory_probability(0.3, 3, math.inf, [-1, 0, 3, 4]).round(4)
    array([0.3684, 0.1579, 0.1579, 0.    ])
    """
    ages, chance = _checks.wholes(m, "m", -1), _checks.probabilities(p, "p")
    born = _checks.times(t) - np.maximum(ages, 0)
    weight = np.where(ages < 0, 1 - chance, chance) * ((born >= 1) & (ages <= _checks.cutoffs(cutoff)))
    return _checks.unwrap(np.asarray(weight * attempt_probability(p, cutoff, np.maximum(born, 1))))


def status(p: ArrayLike, cutoff: ArrayLike, t: ArrayLike) -> Any:
    """E[X(t)]: Corollary 4.3, and (t* + 1)·p/(1 + t*·p) (4.12) at t = ∞.

    >>> status([[0.1], [0.3]], [0, 3, math.inf], 10).round(4)
    array([[0.1   , 0.3082, 0.6513],
           [0.3   , 0.6277, 0.9718]])
    """
    return _checks.unwrap(_sweep(p, cutoff, t, CutoffEngine.status, pointwise=1))


def fidelity(p: ArrayLike, cutoff: ArrayLike, t: ArrayLike, f: Any) -> Any:
    """E[F̃(t)] = Σ_m f(m)·Pr[M(t) = m]: (4.13), and (4.15) at t = ∞. ``f`` is as in ``Link``.

    >>> fidelity(0.3, [3, 7, 25], math.inf, lambda m: 0.25 + 0.75 * 0.9**m).round(4)
    array([0.5651, 0.6069, 0.477 ])
    """
    return _checks.unwrap(_sweep(p, cutoff, t, CutoffEngine.fidelity, f))


def conditional_fidelity(p: ArrayLike, cutoff: ArrayLike, t: ArrayLike, f: Any) -> Any:
    """E[F(t)] = E[F̃(t)]/E[X(t)]: (4.14), and the mean of f(0), …, f(t*) (4.16) at t = ∞.

    >>> round(conditional_fidelity(0.3, 1, math.inf, [1.0, 0.8]), 4)
    0.9
    """
    return _checks.given_active(fidelity(p, cutoff, t, f), status(p, cutoff, t))


def waiting_time(p: ArrayLike, cutoff: ArrayLike, t_req: ArrayLike, held: int = 0) -> Any:
    """E[W(t_req)] = r/p + held·(1 − r), with r = α_{t_req+1}: Theorem D.4, and (D.57) at t_req = ∞.

    ``held`` is the wait charged when a stored pair serves the request: 0 as in Theorem D.4, 1 as in (C.108).

    >>> round(waiting_time(0.3, 3, 2), 4), round(waiting_time(0.3, 3, 2, held=1), 4)
    (1.6333, 2.1433)
    """
    after = _checks.wholes(t_req, "t_req", 0, endless=True) + 1
    attempt = np.asarray(attempt_probability(p, cutoff, after))
    return _checks.unwrap(_cutoff_engine.wait(_checks.probabilities(p, "p"), attempt, _checks.held(held)))


def success_rate(p: ArrayLike, cutoff: ArrayLike, t: ArrayLike) -> Any:
    """E[S(t)]: Theorem D.5. At t = ∞ it is p (D.72), or −p·ln p/(1 − p) with no cutoff (D.70).

    >>> success_rate(0.3, [3, math.inf], math.inf).round(4)
    array([0.3  , 0.516])
    """
    return _checks.unwrap(_sweep(p, cutoff, t, CutoffEngine.success_rate))


def plateau(p: ArrayLike, x: ArrayLike) -> Any:
    """p·₂F₁(1, 1; 2 + x; 1 − p) (D.71): the level of the success rate after x full blocks.

    >>> plateau(0.3, [0, 1, 2]).round(4)
    array([0.516 , 0.4149, 0.3762])
    """
    return _checks.unwrap(_cutoff_engine.plateau(_checks.probabilities(p, "p"), _checks.wholes(x, "x", 0)))


def transition_matrix(p: float, cutoff: float) -> Array:
    """T(t*) of (D.7), on the states m = −1, 0, …, t*. Each column sums to 1.

    The status follows from m, so pairs (x, m) that cannot occur are left out. With no cutoff it is
    T(∞) of (D.14), on x = 0, 1.

    >>> transition_matrix(0.3, 1)
    array([[0.7, 0. , 0.7],
           [0.3, 0. , 0.3],
           [0. , 1. , 0. ]])
    """
    p, c = _checks.probability(p, "p"), _checks.cutoff(cutoff)
    if math.isinf(c):
        return np.array([[1 - p, 0], [p, 1]])
    _checks.size((c + 2) ** 2, "the size of the matrix", "use memory_probability")
    matrix = np.eye(int(c) + 2, k=-1)
    matrix[:2, [0, -1]] = [[1 - p], [p]]
    return matrix


def stationary_distribution(p: float, cutoff: int) -> Array:
    """The distribution over m = −1, 0, …, t* that T(t*) leaves unchanged (D.9).

    It is the limit of Theorem 4.4, except at p = 1, where it is the average over one period.

    >>> stationary_distribution(1.0, 3)
    array([0.  , 0.25, 0.25, 0.25, 0.25])
    """
    p, c = _checks.probability(p, "p"), _checks.whole(cutoff, "cutoff", 0)
    _checks.size(c, "cutoff", "use memory_probability")
    return np.concatenate(([1 - p], np.full(c + 1, p))) / (1 + c * p)
