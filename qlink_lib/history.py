"""The tree of histories, with the probabilities of Theorem 3.1.

Only possible histories are grown: waiting cannot change the status (C.29).
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from . import _checks, _limits
from .link import Link
from .policies import Policy, _next_memory

__all__ = ["History", "histories"]


class History(NamedTuple):
    """One possible history up to a time t."""

    sequence: tuple[int, ...]
    """(x₁, a₁, …, x_t)."""
    probability: float
    """Pr[H(t) = h] (3.8)."""
    memory: int
    """M(t) (3.2)."""
    requests: int
    """N^req(t) (3.9), the first attempt included."""
    successes: int
    """N^succ(t) (3.9)."""


def histories(link: Link, policy: Policy, t: int) -> list[History]:
    """Every history of positive probability up to time t (Theorem 3.1), in lexical order.

    Their number can triple with each step, and a tree past the limit raises ``ValueError``.

    >>> import qlink_lib as ql
    >>> for h in histories(ql.Link(0.5), ql.MemoryCutoff(3), t=2):
    ...     print(h.sequence, h.probability, h.memory)
    (0, 1, 0) 0.25 -1
    (0, 1, 1) 0.25 0
    (1, 0, 1) 0.5 1
    """
    link, policy = _checks.instance(link, Link, "link"), _checks.instance(policy, Policy, "policy")
    t = _checks.whole(t, "t", 1)
    return next(level for now, level in enumerate(_levels(link.p, policy, t), 1) if now == t)


def _spend(work: int, what: str) -> None:
    instead = "use simulate, or expected_status and its kin with a MarkovPolicy or MemoryCutoff"
    _checks.size(work, f"the work on the tree of histories {what}", instead, _limits.TREE_WORK)


def _cost(count: int, first: int, last: int) -> int:
    """The work for ``count`` histories at each of the times first, …, last."""
    return count * (last - first + 1) * (first + last + 100) // 2


def _levels(p: float, policy: Policy, t: int) -> Iterator[list[History]]:
    """The histories at times 1, …, t."""
    level = [History((x,), chance, x - 1, 1, x) for x, chance in enumerate((1 - p, p)) if chance]
    spent = 0
    for now in range(1, t + 1):
        # The tree never narrows, so this much at least is still to come.
        _spend(spent + _cost(len(level), now, t), f"up to t = {t}")
        spent += _cost(len(level), now, now)
        yield level
        if now < t:
            level = _grow(p, policy, level)


def _grow(p: float, policy: Policy, level: list[History]) -> list[History]:
    asks = policy._after([h.sequence for h in level], np.array([h.memory for h in level])).tolist()
    return [
        History((*h, a, x), weight * chance, _next_memory(memory, a, x), requests + a, successes + a * x)
        for (h, weight, memory, requests, successes), ask in zip(level, asks)
        for a, x, chance in ((0, h[-1], 1 - ask), (1, 0, ask * (1 - p)), (1, 1, ask * p))
        if chance
    ]
