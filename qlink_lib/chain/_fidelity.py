"""The fidelity of a pair made by swapping.

Let a link's correlators be λ_k = ⟨σ_k ⊗ σ_k⟩ for k = x, y, z, signed so that its target has all
three at 1. Ideal Bell measurements multiply the links' correlators, on average over their
outcomes, and the fidelity is (1 + λ_x + λ_y + λ_z)/4. Noise on one qubit commutes with measuring
others, so all that matters is how long each qubit was stored.
"""

from collections.abc import Sequence

import numpy as np

from .. import _quantum
from .._checks import Array
from ..link import Link

PAULI = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
TWINS = np.array([np.kron(sigma, sigma) for sigma in PAULI])


def _signs(link: Link) -> Array:
    return np.asarray((link._target.conj() @ TWINS @ link._target).real)


def check(links: Sequence[Link], cutoff: float) -> None:
    """Refuse links that the model does not cover."""
    for i, link in enumerate(links):
        if link._dims != [2, 2] or np.abs(np.abs(_signs(link)) - 1).max() > _quantum.TOLERANCE:
            raise ValueError(
                f"links[{i}] must hold two qubits and have a Bell state as its target, to be swapped"
            )
        if not link._storage and len(links) > 2 and cutoff > 0:
            last = min(cutoff, 10**7)
            ages = np.append(np.arange(min(last, 1000) + 1), np.geomspace(1, last, 200)).astype(int)
            w = _werner(link, ages)
            ratio = w[1] / w[0] if w[0] else 0.0
            if not 0 <= ratio <= 1 or np.abs(w - w[0] * ratio**ages).max() > 1e-8:
                raise ValueError(
                    f"links[{i}] is not covered by the noise model: with f(m) alone, a swapped pair can age "
                    "only if f(m) = 1/4 + c·r^m; give the link its memory channels with Link.from_state"
                )


def _werner(link: Link, ages: Array) -> Array:
    return np.asarray((4 * link._curve(ages) - 1) / 3)


def mixed(link: Link, weights: Array, first: int = 0) -> Array:
    """The correlators of Σ_k weights[k]·ρ(first + k)."""
    return np.asarray(_signs(link) * np.einsum("kij,ji->k", TWINS, link._mixture(weights, first)).real)


def _observed(drift: Array, ages: Array) -> Array:
    """The three Pauli observables, carried back through each number of steps in a memory."""
    rows = np.tile(PAULI.reshape(3, 4), (len(ages), 1, 1))
    for bit in range(int(ages.max()).bit_length()):
        rows[(ages >> bit) & 1 == 1] @= np.eye(4) + drift
        drift = 2 * drift + drift @ drift
    return rows


def _correlators(link: Link, left: Array, right: Array) -> Array:
    if not link._storage:  # two equal depolarising memories, unless both qubits waited equally long
        a, b = _werner(link, left), _werner(link, right)
        return np.asarray(np.copysign(np.sqrt(np.abs(a * b)), a)[:, None] * np.ones(3))
    u, v = map(_observed, link._storage.drifts, (left, right))
    return np.asarray(_signs(link) * ((u @ link._storage.start) * v).sum(axis=-1).real)


def swapped(links: Sequence[Link], left: Array, right: Array) -> Array:
    """The fidelity, given how long the left and right qubit of each link were stored: (cases, links)."""
    product = np.prod(list(map(_correlators, links, left.T, right.T)), axis=0)
    return np.asarray(((1 + product.sum(axis=1)) / 4).clip(0, 1))
