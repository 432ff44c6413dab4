"""The figures of merit for policies other than a cutoff. Times are ascending, distinct and finite."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy.special import xlog1py

from . import _checks, _cutoff_engine, _limits, _renewal, history
from ._checks import Array
from ._curves import Curve
from ._progress import progress
from .history import History
from .policies import DeadlinePolicy, MarkovPolicy, Policy

NEGLIGIBLE = 1e-15  # the chance of a still longer wait at which its sum is ended


class _Engine:
    """What follows from the distribution of the memory time."""

    def __init__(self, p: float, curve: Curve) -> None:
        self.p, self.curve = p, curve

    def _distributions(self, times: Array) -> Iterator[Array]:
        raise NotImplementedError

    def memory(self, times: Array) -> list[Array]:
        what = "the number of entries in the distributions of the memory time"
        _checks.size(len(times) * (times[-1] - 1), what, "use expected_status or expected_fidelity")
        return list(self._distributions(times))

    def status(self, times: Array) -> Array:
        return np.array([d[1:].sum() for d in self._distributions(times)]).clip(0, 1)

    def fidelity(self, times: Array) -> Array:
        known, result = np.empty(0), []
        for d in self._distributions(times):
            ages = int(np.flatnonzero(d)[-1])  # f is asked only for ages that can occur
            if ages > len(known):
                known = np.concatenate((known, self.curve(np.arange(len(known), ages))))
            result.append(d[1 : ages + 1] @ known[:ages])
        return np.array(result)


class DeadlineEngine(_Engine):
    """Linear time: the policy attempts at every step until a pair arrives that it keeps for good."""

    def __init__(self, p: float, policy: DeadlinePolicy, curve: Curve) -> None:
        super().__init__(p, curve)
        self.policy = policy

    def _attempts(self, end: float) -> tuple[Array, Array, Array]:
        """For steps 1, …, end: whether a pair is kept, how many such steps came before, and log α_t."""
        accepts = self.policy._accepts(int(end))
        before = np.cumsum(accepts) - accepts
        return accepts, before, xlog1py(before, -self.p)

    def _distributions(self, times: Array) -> Iterator[Array]:
        accepts, _, logs = self._attempts(times[-1])
        attempts = np.exp(logs)
        kept = self.p * attempts * accepts
        for t in times.astype(int):
            yield np.concatenate((attempts[t - 1] * np.array([1 - self.p, self.p]), kept[: t - 1][::-1]))

    def status(self, times: Array) -> Array:
        logs = self._attempts(times[-1])[2][times.astype(int) - 1]
        return np.asarray(self.p - (1 - self.p) * np.expm1(logs))

    def fidelity(self, times: Array) -> Array:
        accepts = self.policy._accepts(int(times[-1]))
        born = np.flatnonzero(accepts)
        kept = self.p * np.exp(xlog1py(np.arange(len(born)), -self.p))
        steps = times.astype(int) - 1
        earlier = np.searchsorted(born, steps)
        values = self.curve.first(len(accepts) - born[0] if len(born) else 1)
        fresh = self.p * np.exp(xlog1py(earlier, -self.p)) * values[0]
        if len(times) <= 50 or len(values) == 1:
            return np.asarray(fresh + [kept[:n] @ values[step - born[:n]] for step, n in zip(steps, earlier)])
        from scipy.signal import convolve

        weights = np.zeros(len(values))
        weights[born - born[0]] = kept
        stored = convolve(weights, values[1:])[np.maximum(steps - born[0] - 1, 0)]
        return np.asarray(fresh + np.where(earlier > 0, stored, 0).clip(0))

    def success_rate(self, times: Array) -> Array:
        accepts, before, logs = self._attempts(times[-1])
        steps = np.arange(1, len(accepts) + 1)
        dropped = self.p * (steps - 1 - before)  # mean number of pairs passed over
        ends = self.p * np.exp(logs) * accepts * (dropped + 1) / steps
        rates = np.cumsum(ends) - ends + np.exp(logs) * (dropped + self.p) / steps
        return np.asarray(rates[times.astype(int) - 1])

    def waiting(self, requests: Array, held: float) -> Array:
        logs = self._attempts(requests[-1] + 1)[2][requests.astype(int)]
        return _cutoff_engine.wait(np.asarray(self.p), np.exp(logs), held)


class MarkovEngine(_Engine):
    """Steps the distribution of the memory time, in time quadratic in t at worst."""

    def __init__(self, p: float, policy: MarkovPolicy, curve: Curve) -> None:
        super().__init__(p, curve)
        self.policy = policy

    def _walk(
        self, times: Array, start: Array, request: Callable[[Array], Array]
    ) -> Iterator[tuple[Array, Array]]:
        """Yield the memory times that can occur, with a row of weights for each; column 0 is the probability.

        ``request`` takes the weights that ask for a pair to the rows for failure and success.
        """
        _checks.size(
            times[-1], "t under a MarkovPolicy", "use a MemoryCutoff or optimal_policy", _limits.MARKOV_TIME
        )
        memories, weights, wanted = np.array([-1, 0]), request(start), set(times.tolist())
        for t in progress(range(1, int(times[-1]) + 1), "stepping the policy"):
            live = weights[:, 0] > 0
            memories, weights = memories[live], weights[live]
            if t in wanted:
                yield memories, weights
            if t < times[-1]:
                ask = self.policy._at(t, memories)
                fresh, stay = request(ask @ weights), (1 - ask)[:, None] * weights
                empty = int(memories[0] < 0)
                fresh[:empty] += stay[:empty]
                memories = np.concatenate(([-1, 0], memories[empty:] + 1))
                weights = np.concatenate((fresh, stay[empty:]))

    def _probabilities(self, times: Array) -> Iterator[tuple[Array, Array]]:
        outcomes = np.array([[1 - self.p], [self.p]])
        return self._walk(times, np.ones(1), lambda asked: outcomes * asked)

    def _distributions(self, times: Array) -> Iterator[Array]:
        for t, (memories, weights) in zip(times, self._probabilities(times)):
            yield np.bincount(memories + 1, weights[:, 0], minlength=int(t) + 1)

    def success_rate(self, times: Array) -> Array:
        # Carry E[z^N^req] and E[N^succ·z^N^req] at the nodes z that turn z^N into 1/N.
        rates, quadrature = _renewal.reciprocal_nodes(times[-1])
        n, z = len(rates), np.exp(-rates)
        discount = np.concatenate(([1], z, z))

        def request(asked: Array) -> Array:
            rows = np.outer([1 - self.p, self.p], asked * discount)
            rows[1, n + 1 :] += rows[1, 1 : n + 1]
            return rows

        walk = self._walk(times, np.repeat([1.0, 0.0], [n + 1, n]), request)
        return np.array([weights[:, n + 1 :].sum(axis=0) @ quadrature for _, weights in walk])

    def waiting(self, requests: Array, held: float) -> Array:
        if self.p == 0:
            return np.full(len(requests), np.inf)
        later = requests[requests > 0].astype(int)
        rest = self._waits_when_empty(requests.astype(int) + 1)
        result = 1 + (1 - self.p) * rest
        for i, (t, (memories, weights)) in enumerate(
            zip(later, self._probabilities(later)), len(requests) - len(later)
        ):
            ask, chance = self.policy._at(int(t), memories), weights[:, 0]
            stay = chance * (1 - ask)
            idle, asked = stay[memories < 0].sum(), chance @ ask
            result[i] = (
                held * stay[memories >= 0].sum() + idle + asked + (idle + (1 - self.p) * asked) * rest[i]
            )
        return np.asarray(result)

    def _waits_when_empty(self, times: Array) -> Array:
        """The mean number of steps to a pair, for a link that is empty at each of these times."""
        _checks.size(times[-1] - 1, "t_req under a MarkovPolicy", "use a MemoryCutoff", _limits.MARKOV_TIME)
        if self.p == 1 and times[-1] == 1:
            return np.zeros(1)  # the first attempt serves for certain
        _checks.size(
            35 / self.p, "the number of steps in a long wait", "use a MemoryCutoff", _limits.WAIT_STEPS
        )
        start, total, unserved, count = int(times[-1]), 0.0, 1.0, 64
        while unserved > NEGLIGIBLE:
            if start - times[-1] > max(10**6, min(_limits.WAIT_STEPS, 1000 / self.p)):
                raise ValueError(
                    f"the wait has no usable mean: the link is still empty at t = {start:,} with probability "
                    f"{unserved:.3g}; the rule must keep requesting when m = -1"
                )
            logs = xlog1py(1, -self.p * self.policy._when_empty(start + np.arange(count)))
            left = unserved * np.exp(np.cumsum(logs))
            total += unserved + left[:-1].sum()
            start, unserved, count = start + count, left[-1], min(2 * count, 1 << 18)
        waits = [total]
        for ask in self.policy._when_empty(np.arange(times[0], times[-1]))[::-1].tolist():
            waits.append(1 + (1 - self.p * ask) * waits[-1])
        return np.asarray(np.array(waits)[times[-1] - times])


class TreeEngine(_Engine):
    """Sums over the tree of histories."""

    def __init__(self, p: float, policy: Policy, curve: Curve) -> None:
        super().__init__(p, curve)
        self.policy = policy

    def _levels(self, times: Array) -> Iterator[list[History]]:
        wanted = set(times.tolist())
        tree = history._levels(self.p, self.policy, int(times[-1]))
        return (level for t, level in enumerate(tree, 1) if t in wanted)

    def _distributions(self, times: Array) -> Iterator[Array]:
        for t, level in zip(times, self._levels(times)):
            yield np.bincount([h.memory + 1 for h in level], [h.probability for h in level], int(t) + 1)

    def success_rate(self, times: Array) -> Array:
        levels = self._levels(times)
        return np.array([sum(h.probability * h.successes / h.requests for h in level) for level in levels])

    def waiting(self, requests: Array, held: float) -> Array:
        if self.p == 0:
            return np.full(len(requests), np.inf)
        return np.array([self._wait(level, held) for level in self._levels(requests + 1)])

    def _wait(self, level: list[History], held: float) -> Any:
        """From the histories one step after the request."""
        total = sum(h.probability * (held if h.memory > 0 else 1) for h in level)
        work = 0
        while True:
            level = [h for h in level if h.memory < 0]
            unserved = sum(h.probability for h in level)
            if unserved <= NEGLIGIBLE * total:
                return total
            now = len(level[0].sequence) // 2
            work += history._cost(len(level), now, now)
            history._spend(
                work, "until a pair arrives (the rule must keep requesting when the link is empty)"
            )
            total, level = total + unserved, history._grow(self.p, self.policy, level)
