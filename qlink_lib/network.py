"""Independent links on a hypergraph, each with its own policy (Section 2).

No agent sees another's link, so the state of the network is the product (3.4), and the links
are active independently. All links count the same time steps.
"""

import itertools
import math
from collections.abc import Hashable, Iterable, Mapping
from functools import reduce
from numbers import Integral
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from . import _checks, _limits, _quantum
from ._checks import Array, Seed
from ._progress import progress
from .evaluation import expected_state, expected_status
from .history import histories
from .link import Link
from .policies import Policy

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

__all__ = ["Estimate", "Network"]


class Estimate(NamedTuple):
    """A sampled probability."""

    value: float
    """The share of the samples."""
    error: float
    """Its standard error, which is 0 if all samples agree."""
    low: float
    """The lower end of the 95 % Wilson interval."""
    high: float
    """The upper end."""


def _estimate(hits: int, shots: int) -> Estimate:
    share, z = hits / shots, 1.959964
    centre = (hits + z * z / 2) / (shots + z * z)
    reach = z * math.sqrt(hits * (1 - share) + z * z / 4) / (shots + z * z)
    low, high = max(0.0, min(share, centre - reach)), min(1.0, max(share, centre + reach))
    return Estimate(share, math.sqrt(share * (1 - share) / shots), low, high)


class Network:
    """``links`` lists one (nodes, link, policy) for each elementary link; a link may join many nodes.

    A link's nodes are a tuple of names, or a string of one-letter names.
    ``nodes`` adds nodes that no link touches. ``positions`` maps nodes to (x, y) for :meth:`draw`.

    >>> import qlink_lib as ql
    >>> hold = ql.MemoryCutoff(3)
    >>> network = Network([("AC", ql.Link(0.3), hold), ("CB", ql.Link(0.5), hold)])
    >>> network.active_distribution(t=1).round(4)
    array([0.35, 0.5 , 0.15])
    """

    def __init__(
        self,
        links: Iterable[tuple[Iterable[Hashable], Link, Policy]],
        nodes: Iterable[Hashable] = (),
        positions: Mapping[Any, Any] | None = None,
    ) -> None:
        entries = [_entry(entry, f"links[{i}]") for i, entry in enumerate(links)]
        self._edges = tuple(edge for edge, _, _ in entries)
        self._agents = [(link, policy) for _, link, policy in entries]
        self._index = {v: i for i, v in enumerate(dict.fromkeys(itertools.chain(nodes, *self._edges)))}
        self._positions = None if positions is None else dict(positions)

    @classmethod
    def from_networkx(cls, graph: Any, link: Link | None = None, policy: Policy | None = None) -> "Network":
        """One link for each edge of an undirected NetworkX graph or multigraph.

        An edge's attributes ``link`` and ``policy`` override the arguments. Nodes are drawn at their
        attribute ``pos``, if all have one.

        >>> import networkx, qlink_lib as ql
        >>> Network.from_networkx(networkx.grid_2d_graph(3, 3), ql.Link(0.3), ql.MemoryCutoff(3))
        Network(9 nodes, 12 links)
        """
        if not hasattr(graph, "is_directed") or graph.is_directed():
            raise TypeError(f"graph must be an undirected NetworkX graph, got {graph!r}")
        links = []
        for u, v, data in graph.edges(data=True):
            chosen = {"link": data.get("link", link), "policy": data.get("policy", policy)}
            for name, value in chosen.items():
                if value is None:
                    raise ValueError(f"edge {(u, v)} has no attribute {name!r}, and no {name} was given")
            links.append(((u, v), chosen["link"], chosen["policy"]))
        positions = dict(graph.nodes(data="pos"))
        return cls(links, graph.nodes, None if any(xy is None for xy in positions.values()) else positions)

    @property
    def nodes(self) -> tuple[Hashable, ...]:
        """The vertices V."""
        return tuple(self._index)

    @property
    def edges(self) -> tuple[tuple[Hashable, ...], ...]:
        """The nodes of each link, in the order that every result follows."""
        return self._edges

    def status(self, t: ArrayLike) -> Array:
        """E[X_e(t)] for each link e, of shape ``(links, *shape of t)``."""
        times = _checks.times(t)
        _checks.size(times.size * len(self._edges), "links × times", "ask for fewer times")
        distinct = {(id(link), id(policy)): (link, policy) for link, policy in self._agents}
        values = {key: expected_status(*agent, times) for key, agent in distinct.items()}
        rows = [values[id(link), id(policy)] for link, policy in self._agents]
        return np.array(rows).reshape(len(rows), *times.shape)

    def all_active(self, t: ArrayLike, links: Iterable[Any] | None = None) -> Any:
        """The probability that the chosen links, by default all, are active at time t.

        A link is named by its nodes, or by its place in :attr:`edges`.
        """
        if not isinstance(links, Iterable | None):
            raise TypeError(f"links must be a list of links, got {links!r}")
        chosen = slice(None) if links is None else sorted({self._find(name) for name in links})
        return _checks.unwrap(np.asarray(self.status(t)[chosen].prod(axis=0)))

    def active_distribution(self, t: ArrayLike) -> Array:
        """The exact probability that 0, 1, … links are active; for an array of times, on the last axis."""
        status = self.status(t)
        counts = np.zeros((*status.shape[1:], len(status) + 1))
        counts[..., 0] = 1
        for x in progress(list(status[..., None]), "adding links"):
            counts[..., 1:] = counts[..., 1:] * (1 - x) + counts[..., :-1] * x
            counts[..., :1] *= 1 - x
        return counts

    def joint_state(self, t: int) -> dict[tuple[tuple[int, ...], ...], Any]:
        """The classical-quantum state (3.4) as its blocks: one history for each link, and their state.

        A block's trace is the probability of those histories. Its factors follow :attr:`edges`.
        """
        dims = self._dims()
        trees = [histories(link, policy, t) for link, policy in self._agents]
        entries = math.prod(map(len, trees)) * max(math.prod(dims) ** 2, 256)
        _checks.size(entries, "the entries of the joint state", "use expected_state or active_distribution")
        factors = [
            {h.sequence: h.probability * link._held(h.memory) for h in tree}
            for (link, _), tree in zip(self._agents, trees)
        ]
        return {
            key: _quantum.qobj(reduce(np.kron, map(dict.get, factors, key)), dims)  # type: ignore[arg-type]
            for key in itertools.product(*factors)
        }

    def expected_state(self, t: float) -> Any:
        """(3.4) with the histories traced out: the product of the links' states (3.11), as a ``Qobj``."""
        dims, t = self._dims(), _checks.time(t)
        states = [expected_state(link, policy, t).full() for link, policy in self._agents]
        return _quantum.qobj(reduce(np.kron, states), dims)

    def sample(self, t: float, shots: int = 1000, seed: Seed = None) -> Array:
        """Which links are active at time t, as booleans of shape ``(shots, links)``."""
        status, shots = self.status(_checks.time(t)), _checks.whole(shots, "shots", 1)
        _checks.size(shots * len(status), "shots × links", "ask for fewer shots")
        return np.asarray(_checks.generator(seed).random((shots, len(status))) < status)

    def connection_probability(
        self, a: Any, b: Any, t: float, shots: int = 1000, seed: Seed = None
    ) -> Estimate:
        """The chance that active links join node ``a`` to node ``b`` at time t, by sampling.

        Either may be a list or set of nodes, of which any one will do.
        """
        starts, ends, size = self._group(a, "a"), self._group(b, "b"), len(self._index)
        status, shots = self.status(_checks.time(t)), _checks.whole(shots, "shots", 1)
        # A link is a star around its first node. A batch of samples is one graph of many copies.
        spokes = [(i, self._index[e[0]], self._index[v]) for i, e in enumerate(self._edges) for v in e[1:]]
        owner, hub, rim = np.array(spokes, int).reshape(-1, 3).T
        rng, hits, batch = _checks.generator(seed), 0, max(1, 500_000 // (size + len(spokes)))
        for done in progress(range(0, shots, batch), "sampling"):
            count = min(batch, shots - done)
            shot, spoke = np.nonzero((rng.random((count, len(status))) < status)[:, owner])
            joins = np.ones(len(shot), bool), (shot * size + hub[spoke], shot * size + rim[spoke])
            parts, labels = connected_components(sparse.coo_array(joins, (count * size,) * 2), directed=False)
            labels, reached = labels.reshape(count, size), np.zeros(parts, bool)
            reached[labels[:, starts]] = True
            hits += int(reached[labels[:, ends]].any(axis=1).sum())
        return _estimate(hits, shots)

    def draw(self, active: ArrayLike | None = None, ax: "Axes | None" = None) -> "Figure":
        """Draw the network. ``active`` has one boolean for each link, as a row of :meth:`sample` does."""
        from ._drawing import draw_network

        flags = np.zeros(len(self._edges), bool) if active is None else np.asarray(active)
        if flags.shape != (len(self._edges),) or not np.isin(flags, (0, 1)).all():
            raise ValueError(
                f"active must hold one boolean for each of {len(self._edges)} links, got {active!r}"
            )
        edges = [[self._index[v] for v in edge] for edge in self._edges]
        return draw_network(self.nodes, edges, flags.astype(bool), self._positions, ax)

    def _find(self, name: Any) -> int:
        if isinstance(name, bool) or not isinstance(name, Integral | Iterable):
            raise TypeError(f"links must name each link by its nodes or its place in .edges, got {name!r}")
        if isinstance(name, Integral):
            found = [int(name)] if 0 <= int(name) < len(self._edges) else []
        else:
            found = [i for i, edge in enumerate(self._edges) if set(edge) == set(name)]
        if len(found) != 1:
            raise ValueError(f"links must each name one link, but {name!r} names {len(found)}; see .edges")
        return found[0]

    def _group(self, value: Any, name: str) -> list[int]:
        group = list(value) if isinstance(value, list | set | range | np.ndarray) else [value]
        if not group or any(v not in self._index for v in group):
            raise ValueError(f"{name} must be a node of the network, or a list of them, got {value!r}")
        return [self._index[v] for v in group]

    def _dims(self) -> list[int]:
        if not self._edges:
            raise ValueError("a network with no links has no state")
        for edge, (link, _) in zip(self._edges, self._agents):
            _check_fit(edge, link)
        dims = [d for link, _ in self._agents for d in link._dims]
        if math.prod(dims) > _limits.STATE_DIMENSION:
            raise ValueError(
                f"the state of {len(self._edges)} links is past the limit of dimension "
                f"{_limits.STATE_DIMENSION:,}; use active_distribution, or expected_state on each link"
            )
        return dims

    def __repr__(self) -> str:
        return f"Network({len(self._index)} nodes, {len(self._edges)} links)"


def _check_fit(edge: tuple[Hashable, ...], link: Link) -> None:
    if len(link._dims) != len(edge):
        raise ValueError(
            f"the link on {edge} holds a state of {len(link._dims)} nodes, not {len(edge)}; "
            "give it one that fits with Link.from_state"
        )


def _entry(entry: Any, name: str) -> tuple[tuple[Hashable, ...], Link, Policy]:
    try:
        nodes, link, policy = entry
        edge = tuple(nodes)
        distinct = len(set(edge))
    except (TypeError, ValueError):
        raise TypeError(f"{name} must be (nodes, link, policy), got {entry!r}") from None
    if isinstance(nodes, str) and not (nodes.isalnum() and nodes in (nodes.upper(), nodes.lower())):
        raise ValueError(
            f"{name} gives its nodes as {nodes!r}, one to a letter; give longer names as a tuple"
        )
    if distinct < max(2, len(edge)):
        raise ValueError(f"{name} must join two or more different nodes, got {edge}")
    if _checks.instance(link, Link, f"the link of {name}")._storage and len(link._dims) > 1:
        _check_fit(edge, link)
    return edge, link, _checks.instance(policy, Policy, f"the policy of {name}")
