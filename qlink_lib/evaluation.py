"""The figures of merit, for every kind of policy.

Each has the form ``name(link, policy, t)``. Time starts at 1. One time gives a float, an array of
times gives an array of that shape, and ``math.inf`` gives the long run, or an error that says why
there is none.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _checks, _curves, _quantum
from ._checks import Array
from ._cutoff_engine import CutoffEngine
from ._engines import DeadlineEngine, MarkovEngine, TreeEngine
from .link import Link
from .policies import DeadlinePolicy, MarkovPolicy, MemoryCutoff, Policy

__all__ = [
    "conditional_fidelity",
    "expected_fidelity",
    "expected_state",
    "expected_status",
    "memory_distribution",
    "success_rate",
    "waiting_time",
]


def _engine(
    link: Link, policy: Policy, times: Array
) -> CutoffEngine | DeadlineEngine | MarkovEngine | TreeEngine:
    link, policy = _checks.instance(link, Link, "link"), _checks.instance(policy, Policy, "policy")
    if isinstance(policy, MemoryCutoff):
        return CutoffEngine(link.p, policy.cutoff, link._curve)
    if np.isinf(times).any():
        raise ValueError(
            f"t = math.inf needs a MemoryCutoff: a {type(policy).__name__} may act differently at every "
            "time, so it has no long run in general; ask for a finite time"
        )
    if isinstance(policy, DeadlinePolicy):
        return DeadlineEngine(link.p, policy, link._curve)
    if isinstance(policy, MarkovPolicy):
        return MarkovEngine(link.p, policy, link._curve)
    return TreeEngine(link.p, policy, link._curve)


def _evaluate(method: str, link: Link, policy: Policy, times: Array, *more: float) -> Any:
    engine = _engine(link, policy, times)
    distinct, back = _checks.ascending(times)
    values = getattr(engine, method)(distinct, *more) if times.size else np.empty(0)
    return _checks.unwrap(values[back].reshape(times.shape))


def expected_status(link: Link, policy: Policy, t: ArrayLike) -> Any:
    """E[X(t)], the probability that the link is active at time t (3.15).

    >>> expected_status(Link(0.3), MemoryCutoff(3), [1, 2, math.inf]).round(4)
    array([0.3   , 0.51  , 0.6316])
    """
    return _evaluate("status", link, policy, _checks.times(t))


def expected_fidelity(link: Link, policy: Policy, t: ArrayLike) -> Any:
    """E[F̃(t)] = Σ_m f(m)·Pr[M(t) = m] (3.12): the fidelity, counting an inactive link as 0.

    >>> link = Link(0.3, lambda m: 0.25 + 0.75 * 0.9**m)
    >>> round(expected_fidelity(link, MemoryCutoff(7), math.inf), 4)
    0.6069
    """
    return _evaluate("fidelity", link, policy, _checks.times(t))


def conditional_fidelity(link: Link, policy: Policy, t: ArrayLike) -> Any:
    """E[F(t)] = E[F̃(t)]/E[X(t)] (3.14): the fidelity, given that the link is active.

    It is undefined at p = 0, which raises ``ValueError``.

    >>> round(conditional_fidelity(Link(0.3, [1.0, 0.8]), MemoryCutoff(1), math.inf), 4)
    0.9
    """
    times = _checks.times(t)
    return _checks.given_active(expected_fidelity(link, policy, times), expected_status(link, policy, times))


def memory_distribution(link: Link, policy: Policy, t: ArrayLike) -> Array:
    """Pr[M(t) = m] for m = −1, 0, …, so entry m + 1 belongs to the age m.

    The last age is t − 1, or the cutoff if that is less. For an array of times, m is a new last axis.

    >>> memory_distribution(Link(0.3), MemoryCutoff(3), 2).round(4)
    array([0.49, 0.21, 0.3 ])
    """
    times = _checks.times(t)
    engine = _engine(link, policy, times)
    distinct, back = _checks.ascending(times)
    rows = engine.memory(distinct) if times.size else []
    width = max(map(len, rows), default=1)
    _checks.size(times.size * (width - 2), "the size of the distributions", "ask for fewer times")
    table = np.zeros((len(rows), width))
    for padded, row in zip(table, rows):
        padded[: len(row)] = row
    return np.asarray(table[back].reshape(*times.shape, width))


def expected_state(link: Link, policy: Policy, t: ArrayLike) -> Any:
    """σ(t) = Pr[X(t) = 0]·τ^∅ + Σ_m Pr[M(t) = m]·ρ(m) (Corollary 3.2), as a ``Qobj``.

    An array of times gives an array of them.

    >>> expected_state(Link(0.5), MemoryCutoff(0), 1).diag().round(4)
    array([0.375, 0.125, 0.125, 0.375])
    """
    times = _checks.times(t)
    engine = _engine(link, policy, times)
    _checks.size(times.size * len(link._target) ** 2, "the size of the states", "ask for fewer times")
    states = np.empty(times.shape, object)
    endless = np.isinf(times) & (isinstance(engine, CutoffEngine) and math.isinf(engine.c))
    for i, d in zip(np.flatnonzero(~endless), memory_distribution(link, policy, times[~endless])):
        states.flat[i] = _quantum.qobj(d[0] * link._failure + link._mixture(d[1:]), link._dims)
    for i in np.flatnonzero(endless):
        states.flat[i] = _quantum.qobj(_last_state(link), link._dims)
    return _checks.unwrap(states)


def _last_state(link: Link) -> Array:
    """ρ(∞), where a pair is kept for ever."""
    if link.p == 0:
        return link._failure
    if link._storage:
        far = np.array([link._held(int(m)) for m in _curves.FAR_AGES])
        if np.abs(far - far[0]).max() < 1e-12:
            return np.asarray(far[0])
    elif (limit := link._curve.limit()) is not None:
        return _quantum.werner(limit)
    raise ValueError(
        "with no cutoff the pair ages for ever, and its state shows no limit; ask for a finite time"
    )


def success_rate(link: Link, policy: Policy, t: ArrayLike) -> Any:
    """E[S(t)] = E[N^succ(t)/N^req(t)] (C.109), the mean share of requests that succeeded.

    >>> round(success_rate(Link(0.3), MemoryCutoff(3), 2), 4)
    0.405
    """
    return _evaluate("success_rate", link, policy, _checks.times(t))


def waiting_time(link: Link, policy: Policy, t_req: ArrayLike, held: int = 0) -> Any:
    """E[W(t_req)], the mean number of steps from a user's request at t_req ≥ 0 until the link is active.

    ``held`` is the wait charged when a pair kept in memory serves the request: 0 as in Theorem D.4,
    or 1 as in (C.108). At p = 0 the wait is ``math.inf``. Under a rule of your own it is summed until
    a longer wait has a chance below 1e-15; a rule that stops requesting raises ``ValueError``.

    >>> waiting_time(Link(0.3), MemoryCutoff(3), [0, 2]).round(4)
    array([3.3333, 1.6333])
    """
    return _evaluate(
        "waiting", link, policy, _checks.wholes(t_req, "t_req", 0, endless=True), _checks.held(held)
    )
