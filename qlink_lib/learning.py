"""Definition C.1 as a Gymnasium environment, and a tabular agent that learns in it.

Importing this module registers ``qlink/Link-v0``. It needs the extra ``qlink-lib[learning]``.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from . import _checks, _limits
from ._checks import Array, Seed
from ._progress import progress
from .link import Link
from .policies import MarkovPolicy

try:
    import gymnasium
except ImportError as error:
    raise ImportError("qlink_lib.learning needs Gymnasium: pip install gymnasium") from error

__all__ = ["LinkEnv", "QLearner"]


class LinkEnv(gymnasium.Env[Array, Any]):
    """One episode is a link's life up to time ``t``, which takes t − 1 decisions.

    The actions are 0 (wait) and 1 (request). An observation is (time − 1, M + 1), so both count
    from 0, and M + 1 = 0 is an inactive link. Every reward is 0 but the last, which is the 0 or 1
    of the measurement (C.9)–(C.12): 1 with probability f(M(t)) if the link is active.

    >>> env = gymnasium.make("qlink/Link-v0", link=Link(1.0), t=2)
    >>> env.reset(seed=0)
    (array([0, 1]), {})
    >>> env.step(0)
    (array([1, 2]), 1.0, True, False, {})
    """

    def __init__(self, link: Link, t: int, render_mode: None = None) -> None:
        if render_mode is not None:
            raise ValueError(f"render_mode must be None, since a link draws nothing; got {render_mode!r}")
        self.link, self.t = _checks.instance(link, Link, "link"), _checks.whole(t, "t", 2)
        self._fidelity = link._curve.first(self.t)
        self._time, self._memory = self.t, -1
        self.action_space = gymnasium.spaces.Discrete(2)
        self.observation_space = gymnasium.spaces.MultiDiscrete([self.t, self.t + 1])

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[Array, dict[str, Any]]:
        """Make the first attempt. One seed fixes this episode and all that follow."""
        super().reset(seed=seed)
        self._time, self._memory = 1, self._attempt()
        return np.array((0, self._memory + 1), np.int64), {}

    def step(self, action: Any) -> tuple[Array, float, bool, bool, dict[str, Any]]:
        """Wait or request, and move on by one step."""
        if self._time == self.t:
            raise gymnasium.error.ResetNeeded("no episode is running; call reset first")
        if action not in (0, 1):
            raise ValueError(f"action must be 0 (wait) or 1 (request), got {action!r}")
        self._time += 1
        self._memory = m = self._attempt() if action else self._memory + (self._memory >= 0)
        over = self._time == self.t
        passed = over and m >= 0 and self.np_random.random() < self._fidelity[m]
        return np.array((self._time - 1, m + 1), np.int64), float(passed), over, False, {}

    def _attempt(self) -> int:
        return 0 if self.np_random.random() < self.link.p else -1


@dataclass(frozen=True, eq=False)
class _Table:
    requests: Array = field(repr=False)

    def __call__(self, t: Any, m: Any) -> Any:
        rows, columns = self.requests.shape
        learned = self.requests[np.minimum(t, rows) - 1, np.minimum(m + 1, columns - 1)]
        return np.where(t <= rows, learned, m < 0)[()]


class QLearner:
    """Tabular Q-learning. It is told neither p nor f: it sees observations and rewards alone.

    With probability ``exploration`` it acts at random. After each episode it updates the visited
    values from last to first, so that one reward reaches the start at once. Values start at 1,
    which makes untried actions attractive, and the n-th update of a value has the step 2/(n + 6).

    >>> import qlink_lib as ql
    >>> link = Link(0.3, [1.0, 0.9, 0.2])
    >>> agent = QLearner(LinkEnv(link, t=3), seed=0)
    >>> agent.train(2000)
    >>> round(ql.expected_fidelity(link, agent.policy(), 3), 4), round(ql.optimal_policy(link, 3).value, 4)
    (0.48, 0.48)
    """

    def __init__(self, env: gymnasium.Env[Any, Any], exploration: float = 0.2, seed: Seed = None) -> None:
        inner = _checks.instance(getattr(env, "unwrapped", env), LinkEnv, "env")
        _checks.size(2 * inner.t**2, "the size of the table", "use a shorter t", _limits.ARRAY // 10)
        self._env, self._exploration = env, _checks.probability(exploration, "exploration")
        self._rng = _checks.generator(seed)
        self._cells = [[[1.0, 1.0, 0, 0] for _ in range(inner.t + 1)] for _ in range(inner.t - 1)]
        env.reset(seed=int(self._rng.integers(2**63)))

    def train(self, episodes: int) -> None:
        """Play so many more episodes."""
        env, cells, half = self._env, self._cells, self._exploration / 2
        for _ in progress(range(_checks.whole(episodes, "episodes", 0)), "learning"):
            observation, visited = env.reset()[0], []
            for row, draw in zip(cells, self._rng.random(len(cells)).tolist()):
                cell = row[observation[1]]  # two values, then their counts
                action = int((cell[1] >= cell[0]) != (draw < half))
                observation, reward, *_ = env.step(action)
                visited.append((cell, action))
            target = float(reward)
            for cell, action in reversed(visited):
                cell[action + 2] += 1
                cell[action] += (target - cell[action]) * 2 / (cell[action + 2] + 6)
                target = max(cell[0], cell[1])

    def policy(self) -> MarkovPolicy:
        """The greedy policy so far. From the deadline on it keeps a pair, and requests if it has none."""
        values = np.array(self._cells)
        return MarkovPolicy(_Table(values[..., 1] >= values[..., 0]))


def _running_example(m: Any) -> Any:
    return 0.25 + 0.75 * 0.9**m


gymnasium.register(
    "qlink/Link-v0", f"{__name__}:LinkEnv", kwargs={"link": Link(0.3, _running_example), "t": 20}
)
