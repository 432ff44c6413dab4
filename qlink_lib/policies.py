"""Policies (3.3): the probability of a request, given what has happened so far."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from . import _checks
from ._checks import Array

__all__ = ["DeadlinePolicy", "HistoryPolicy", "MarkovPolicy", "MemoryCutoff", "Policy", "memory_time"]


def _checked_history(history: Sequence[int]) -> tuple[int, ...]:
    if len(history) % 2 == 0 or any(bit not in (0, 1) for bit in history):
        raise ValueError(f"history must be (x₁, a₁, …, x_t), an odd number of 0s and 1s, got {history!r}")
    h = tuple(map(int, history))
    if any(a == 0 and before != after for before, a, after in zip(h[::2], h[1::2], h[2::2])):
        raise ValueError(f"history {h} is impossible: waiting cannot change the status (C.29)")
    return h


def _next_memory(memory: int, action: int, status: int) -> int:
    return status - 1 if action else memory + status


def memory_time(history: Sequence[int], closed_form: bool = False) -> int:
    """M(t), the age of the pair after the history (x₁, a₁, …, x_t), or −1 if there is none.

    It follows the recursion (3.2), or with ``closed_form`` the sum (C.36).

    >>> memory_time((0, 1, 1, 0, 1)), memory_time((0, 1, 1, 0, 1), closed_form=True)
    (1, 1)
    """
    h = _checked_history(history)
    statuses, actions = h[::2], (1, *h[1::2])
    if closed_form:
        return sum(a * (sum(statuses[j:]) - 1) * (not any(actions[j + 1 :])) for j, a in enumerate(actions))
    memory = -1
    for action, status in zip(actions, statuses):
        memory = _next_memory(memory, action, status)
    return memory


class Policy:
    """What every policy is. Build one of the kinds below rather than a subclass."""

    def request_probability(self, history: Sequence[int]) -> float:
        """d_t(h)(1) of (3.3): the probability of a request after the history (x₁, a₁, …, x_t).

        >>> MemoryCutoff(1).request_probability((1,)), MemoryCutoff(1).request_probability((1, 0, 1))
        (0.0, 1.0)
        """
        return float(self._after([_checked_history(history)], np.array([memory_time(history)]))[0])

    def _after(self, histories: Sequence[tuple[int, ...]], memories: Array) -> Array:
        """Request probabilities after histories of one length, whose memory times are given."""
        distinct, back = np.unique(memories, return_inverse=True)
        return np.asarray(self._at((len(histories[0]) + 1) // 2, distinct)[back])

    def _at(self, t: int, memories: Array) -> Array:
        """Request probabilities at time t, for a policy that looks at the memory time alone."""
        raise TypeError(f"policy must be a MemoryCutoff, MarkovPolicy or HistoryPolicy, got {self!r}")


@dataclass(frozen=True)
class MemoryCutoff(Policy):
    """Definition 4.1: request until a pair arrives, hold it to the age ``cutoff``, and start again.

    ``cutoff`` is t*, a whole number ≥ 0 or ``math.inf``.

    >>> MemoryCutoff(1e3)
    MemoryCutoff(cutoff=1000)
    """

    cutoff: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "cutoff", _checks.cutoff(self.cutoff))

    def _at(self, t: int, memories: Array) -> Array:
        return np.asarray((memories < 0) | (memories >= self.cutoff), dtype=float)


def _check_rule(rule: object, form: str) -> None:
    if not callable(rule):
        raise TypeError(f"rule must be a function {form}, got {rule!r}")


@dataclass(frozen=True)
class MarkovPolicy(Policy):
    """``rule(t, m)`` is the probability of a request at time t with memory time m (−1: inactive).

    A rule that also takes arrays is evaluated faster.

    >>> MarkovPolicy(lambda t, m: 1.0 if m < 0 else 0.2).request_probability((1,))
    0.2
    """

    rule: Callable[[Any, Any], Any]

    def __post_init__(self) -> None:
        _check_rule(self.rule, "rule(t, m)")

    def _at(self, t: int, memories: Array) -> Array:
        values = _checks.apply(lambda m: self.rule(t, m), memories)
        return _checks.unit_values(values, lambda i: f"the request probability rule({t}, {memories[i]})")

    def _when_empty(self, times: Array) -> Array:
        values = _checks.apply(lambda t: self.rule(t, -1), times)
        return _checks.unit_values(values, lambda i: f"the request probability rule({times[i]}, -1)")


@dataclass(frozen=True)
class HistoryPolicy(Policy):
    """``rule(h)`` is the probability of a request after the history h = (x₁, a₁, …, x_t).

    >>> twice_lucky = HistoryPolicy(lambda h: h[-1] == 0 or sum(h[::2]) < 2)
    >>> twice_lucky.request_probability((1, 1, 1))
    0.0
    """

    rule: Callable[[tuple[int, ...]], Any]

    def __post_init__(self) -> None:
        _check_rule(self.rule, "rule(h)")

    def _after(self, histories: Sequence[tuple[int, ...]], memories: Array) -> Array:
        values = [self.rule(h) for h in histories]
        return _checks.unit_values(values, lambda i: f"the request probability rule({histories[i]})")


@dataclass(frozen=True, eq=False)
class DeadlinePolicy(Policy):
    """What :func:`optimal_policy` returns: the best policy for one link and one deadline.

    With k steps left it keeps a pair of age m if f(m + k) ≥ U_k, and requests otherwise. From the
    deadline on it keeps whatever it holds, and requests when it holds nothing.
    """

    thresholds: Array = field(repr=False)
    """U₀, …, U_t: U_k is what a request is worth with k steps left."""
    _final: Array = field(repr=False)  # f(0), …, f(t − 1)

    @property
    def deadline(self) -> int:
        """The time t at which the fidelity is highest."""
        return len(self._final)

    @property
    def value(self) -> float:
        """The highest E[F̃(t)] of any policy, U_t."""
        return float(self.thresholds[-1])

    def keeps(self, t: int, m: Any) -> Any:
        """Whether it waits at time t with memory time m, which may be an array of values below t."""
        t, memories = _checks.whole(t, "t", 1), _checks.wholes(m, "m", -1).astype(int)
        if memories.size and memories.max() >= t:
            raise ValueError(f"m must be below t = {t}: no pair is {memories.max()} steps old by then")
        return _checks.unwrap(np.asarray(self._at(t, memories) == 0))

    def _at(self, t: int, memories: Array) -> Array:
        left = self.deadline - t
        if left <= 0:
            return np.asarray(memories < 0, dtype=float)
        return np.asarray(
            (memories < 0) | (self._final[memories + left] < self.thresholds[left]), dtype=float
        )

    def _accepts(self, count: int) -> Array:
        """Whether a pair born at time 1, …, count is kept. U_k falls as k does, so it is kept for good."""
        _checks.size(count, "t under an optimal policy", "ask for an earlier time")
        accepts = np.ones(count, bool)
        accepts[: self.deadline] = (self._final >= self.thresholds[:-1])[::-1][:count]
        return accepts

    def __repr__(self) -> str:
        return f"DeadlinePolicy(deadline={self.deadline}, value={self.value:.6g})"
