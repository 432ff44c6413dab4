"""Policies that maximise the expected fidelity E[F̃(t)]: Section 3.4, and two shortcuts."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from . import _checks, _curves, _limits, _renewal, process
from ._checks import Array
from ._progress import progress
from .link import Link
from .policies import DeadlinePolicy, HistoryPolicy, MemoryCutoff

__all__ = ["backward_recursion", "best_cutoff", "forward_recursion", "optimal_policy"]


def optimal_policy(link: Link, t: int) -> DeadlinePolicy:
    """The policy with the highest E[F̃(t)], found in time linear in t.

    With U₀ = 0 and U_{k+1} = U_k + p·max(0, f(k) − U_k), the optimum of Theorem 3.4 is U_t, the
    policy's ``value``. f need not be monotone.

    >>> optimal_policy(Link(0.3, lambda m: 0.25 + 0.75 * 0.9**m), t=50)
    DeadlinePolicy(deadline=50, value=0.686104)
    """
    p, t = _checks.instance(link, Link, "link").p, _checks.whole(t, "t", 1)
    _checks.size(t, "t for the optimal policy", "use best_cutoff for the long run")
    final, thresholds, u = link._curve.first(t), np.zeros(t + 1), 0.0
    for start in progress(range(0, t, 512), "optimising"):
        part = final[start : start + 512]
        if part.max() <= u:
            thresholds[start + 1 : start + 513] = u
        else:
            thresholds[start + 1 : start + 513] = [
                (u := u + p * (f - u)) if f > u else u for f in part.tolist()
            ]
    final.flags.writeable = thresholds.flags.writeable = False
    return DeadlinePolicy(thresholds, final)


@dataclass(frozen=True, eq=False)
class _Lookup:
    actions: dict[tuple[int, ...], int] = field(repr=False)

    def __call__(self, history: tuple[int, ...]) -> int:
        return self.actions.get(history, 1 - history[-1])


def backward_recursion(link: Link, t: int) -> HistoryPolicy:
    """The optimal policy for time t by Theorem 3.4 (whose T is t − 1), on the tree of possible histories.

    The tree triples with each step, so t is at most 12; :func:`optimal_policy` reaches the same value.
    From time t on, the policy keeps what it holds and requests when it holds nothing.

    >>> import qlink_lib as ql
    >>> link = Link(0.3, lambda m: 0.25 + 0.75 * 0.9**m)
    >>> round(ql.expected_fidelity(link, backward_recursion(link, 3), 3), 4)
    0.5985
    """
    actions = {}

    def best(h: tuple[int, ...], worth: Callable[[int], float]) -> float:
        wait, request = worth(0), worth(1)
        actions[h] = int(request > wait or h[-1] == 0)  # waiting on an empty link never gains
        return max(wait, request)

    process._recurse(link, t, best)
    return HistoryPolicy(_Lookup(actions))


def _scan(curve: _curves.Curve) -> Iterator[tuple[int, Array, Array]]:
    """f in growing runs: the first age, the values, and a sample of f at later ages."""
    end, start, count = int(min(curve.last + 1, _limits.ARRAY)), 0, 64
    while start < end:
        stop = min(end, start + count)
        later = np.geomspace(stop, end - 1, 2000).astype(int) if stop < end else np.empty(0, int)
        yield start, curve(np.arange(start, stop)), later
        start, count = stop, min(2 * count, 1 << 20)


def _flat(curve: _curves.Curve, start: int, values: Array, later: Array) -> bool:
    """Whether f has reached its limit, for a whole long run and at every later age that is sampled."""
    return start > 10_000 and bool((np.append(values, curve(later)) == curve.limit()).all())


def _unsettled(curve: _curves.Curve, what: str) -> ValueError:
    if curve.last < _limits.ARRAY:
        return ValueError(f"the fidelity sequence is too short: it ends at f({curve.last}), before {what}")
    return ValueError(f"{what} lies past the limit of {_limits.ARRAY:,} steps; use a longer time step")


def forward_recursion(link: Link) -> MemoryCutoff:
    """The greedy policy of Theorem 3.5, which maximises the next step's fidelity alone.

    It is the cutoff policy whose t* is the first m with f(m + 1) ≤ p·f(0), or ∞ if there is none.
    Ages are searched until f has reached its limit, or up to 2e7.

    >>> forward_recursion(Link(0.3, lambda m: 0.25 + 0.75 * 0.9**m))
    MemoryCutoff(cutoff=25)
    """
    curve = _checks.instance(link, Link, "link")._curve
    bar = link.p * link.fidelity(0)
    for start, values, later in _scan(curve):
        hits = start + np.flatnonzero(values <= bar)
        if (hits > 0).any():
            return MemoryCutoff(int(hits[hits > 0][0]) - 1)
        if _flat(curve, start, values, later):
            break
    limit = curve.limit()
    if math.isfinite(curve.last) or (limit is not None and limit < bar):
        raise _unsettled(curve, f"the age at which f falls to p·f(0) = {bar:g}")
    return MemoryCutoff(math.inf)


def best_cutoff(link: Link, t: float = math.inf, min_fidelity: float | None = None) -> MemoryCutoff:
    """The cutoff with the highest E[F̃(t)], among those with E[F(t)] ≥ ``min_fidelity``.

    Of equal cutoffs it returns the smallest, and it raises ``ValueError`` if none meets the floor.
    A finite t tries every cutoff. The long run uses (4.15) and (4.16), which at p = 1 are time
    averages; it tries cutoffs in order until f, sampled at 2000 later ages, offers no further gain.

    >>> link = Link(0.3, lambda m: 0.25 + 0.75 * 0.9**m)
    >>> best_cutoff(link), best_cutoff(link, min_fidelity=0.9)
    (MemoryCutoff(cutoff=7), MemoryCutoff(cutoff=2))
    """
    link = _checks.instance(link, Link, "link")
    t = _checks.time(t)
    floor = 0.0 if min_fidelity is None else _checks.probability(min_fidelity, "min_fidelity")
    search = _best_in_long_run(link, floor) if math.isinf(t) else _best_at(link, int(t), floor)
    if search.cutoff is None:
        raise ValueError(
            f"no cutoff reaches min_fidelity = {floor:g}; the highest E[F(t)] is {search.purest:.6g}"
        )
    return MemoryCutoff(search.cutoff)


@dataclass
class _Search:
    """The best of the cutoffs offered so far."""

    floor: float
    cutoff: float | None = None
    value: float = -1.0
    purest: float = 0.0

    def offer(self, first: float, values: Array, conditional: Array) -> None:
        allowed = np.where(conditional >= self.floor - 1e-14, values, -1.0)
        i = int(np.argmax(allowed))
        if allowed[i] > self.value:
            self.cutoff, self.value = first + i, allowed[i]
        self.purest = max(self.purest, conditional.max())


def _best_at(link: Link, t: int, floor: float) -> _Search:
    instead = "use t=math.inf, or optimal_policy for a deadline"
    _checks.size(t, "a finite t for best_cutoff", instead, _limits.BEST_CUTOFF_TIME)
    p, f, search = link.p, link._curve.first(t), _Search(floor)
    means = np.empty((2, t))
    for c in progress(range(t), "trying cutoffs"):
        attempts = _renewal.solve(p, p, c + 1, np.ones(1), np.arange(t - c, t + 1))[::-1]
        means[:, c] = attempts @ f[: c + 1], attempts.sum()
    # Cutoffs that tie but for rounding count as equal.
    search.offer(0, (p * means[0] / (p * means[0].max() or 1)).round(13), means[0] / means[1])
    return search


def _best_in_long_run(link: Link, floor: float) -> _Search:
    p, curve, search, total = link.p, link._curve, _Search(floor), 0.0
    if isinstance(curve, _curves.Constant):
        search.offer(math.inf if 0 < p < 1 and curve.value else 0, curve.first(1), curve.first(1))
        return search
    for start, values, later in _scan(curve):
        cutoffs, sums = start + np.arange(len(values)), total + np.cumsum(values)
        search.offer(start, p * sums / (1 + p * cutoffs), sums / (cutoffs + 1))
        total, end = sums[-1], cutoffs[-1]
        # A further age raises E[F̃] only if its fidelity exceeds it, and E[F] likewise.
        ahead = curve(later).max(initial=values[-1])
        hopeless = ahead <= search.value or max(ahead, total / (end + 1)) < floor or p == 0
        if hopeless and (end > 10_000 or not len(later)):
            return search
        if floor <= values[-1] and _flat(curve, start, values, later):
            break
    limit = curve.limit()
    if search.cutoff == end and (limit is None or values[-1] > limit + 1e-12):
        raise _unsettled(curve, "the best cutoff")
    if limit is not None:
        search.offer(math.inf, np.array([limit]), np.array([limit]))
    return search
