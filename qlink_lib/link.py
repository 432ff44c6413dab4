"""An elementary link: what one attempt yields, and what storage does to it.

An attempt succeeds with probability p and leaves the state ρ⁰, or fails and leaves τ^∅. After m
steps in memory the state is ρ(m) = N^m(ρ⁰) (3.1), of fidelity f(m) = ⟨ψ|ρ(m)|ψ⟩ (3.13).
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _checks, _curves, _generation, _quantum, noise
from ._checks import Array
from ._storage import Storage, drift

__all__ = ["Link"]


class Link:
    """A link with success probability ``p`` and fidelity f(m) after m steps in memory.

    ``fidelity`` is a constant, a function of the age m (vectorised or not), or the sequence
    f(0), f(1), … Such a link holds Werner pairs around Φ⁺, and its failure state is maximally
    mixed. The ``from_…`` constructors describe other states.

    >>> link = Link(p=0.3, fidelity=lambda m: 0.25 + 0.75 * 0.9**m)
    >>> link.fidelity([0, 1, 2])
    array([1.    , 0.925 , 0.8575])
    """

    def __init__(self, p: float, fidelity: Callable[[Any], Any] | ArrayLike = 1.0) -> None:
        self._p = _checks.probability(p, "p")
        self._curve = _curves.curve(fidelity)
        self._storage: Storage | None = None
        self._target: Array = _quantum.BELL[0]
        self._failure: Array = np.eye(4) / 4
        self._step_s: float | None = None

    @classmethod
    def _stored(cls, p: float, storage: Storage, target: Array) -> "Link":
        link = cls(p, _curves.Overlap(storage, target))
        link._storage, link._target, link._failure = storage, target, np.eye(len(target)) / len(target)
        return link

    @classmethod
    def from_state(cls, p: float, state: Any, memory: Any, target: Any, failure: Any = None) -> "Link":
        """A link that holds ``state`` (ρ⁰) on any number of nodes, of any dimensions.

        A state is a ket or a density matrix, as a ``Qobj`` or an array; ``target`` must be pure.
        ``memory`` is one channel, used at every node, or a list with one for each node (B.8).
        A channel is a QuTiP superoperator, a list of Kraus operators, or ``None`` for no noise.
        ``failure`` is τ^∅, by default maximally mixed.

        >>> import qutip
        >>> ghz = qutip.ghz_state(3)
        >>> round(Link.from_state(0.1, ghz, noise.dephasing(0.1), ghz).fidelity(1), 4)
        0.8645
        """
        rho, psi = _quantum.density_matrix(state, "state"), _quantum.ket(target, "target")
        tau = None if failure is None else _quantum.density_matrix(failure, "failure")
        for name, other in (("target", psi), ("failure", tau)):
            if other is not None and len(other) != len(rho):
                raise ValueError(
                    f"{name} must have the stored state's dimension {len(rho)}, got {len(other)}"
                )
        dims = _quantum.declared_dims(state, target, failure)
        channels = _quantum.node_channels(memory, "memory", len(rho), dims)
        for out, inp in map(_quantum.sides, channels):
            if out != inp:
                raise ValueError(f"memory must keep a node's dimension, but it takes {inp} to {out}")
        link = cls._stored(p, Storage(rho, [drift(c) for c in channels]), psi)
        if tau is not None:
            link._failure = tau
        return link

    @classmethod
    def from_source(
        cls, source: Any, transmission: Any, herald: Any, memory: Any, target: Any, failure: Any = None
    ) -> "Link":
        """Derive p (B.7), ρ⁰ and τ^∅ (B.6) from a source, as in Appendix B.

        ``transmission`` has the forms of ``memory`` in :meth:`from_state`. ``herald`` lists the Kraus
        operators K of success, on all nodes together. Failure acts by √(1 − Σ K†K), which gives τ^∅.
        If the herald stores into a smaller space, as :func:`~qlink_lib.noise.all_arrive` does, or
        all but never fails, τ^∅ is maximally mixed. ``failure`` overrides either.

        >>> import qutip
        >>> bell = qutip.bell_state("00")
        >>> link = Link.from_source(bell, noise.loss(0.4), noise.all_arrive(2), noise.dephasing(0.1), bell)
        >>> round(link.p, 4)
        0.36
        """
        p, state, derived = _generation.generate(source, transmission, herald)
        return cls.from_state(p, state, memory, target, derived if failure is None else failure)

    @classmethod
    def from_hardware(
        cls,
        *,
        length_km: float,
        t2_s: float,
        t1_s: float = math.inf,
        attenuation_db_per_km: float = 0.2,
        efficiency: float | Sequence[float] = 1.0,
        initial_fidelity: float = 1.0,
        attempt_time_s: float | None = None,
        signal_speed_km_per_s: float = 2e5,
    ) -> "Link":
        """Two qubit memories joined by a fibre, with a herald at its midpoint.

        Both photons must arrive, so p = η·10^(−α·L/10). η is ``efficiency``, or the product of a
        list of them: emission, coupling, detectors and the Bell measurement, for both photons.
        ρ⁰ is a Werner pair around Φ⁺, with ``initial_fidelity`` when the herald arrives. Each memory
        then follows :func:`~qlink_lib.noise.relaxation`.

        One step lasts ``attempt_time_s``. By default, and at the least, that is the heralding round
        trip L/v, to the midpoint and back. :meth:`seconds` and :meth:`steps` convert.

        >>> link = Link.from_hardware(length_km=50, efficiency=[0.5, 0.02], t2_s=1.0)
        >>> round(link.p, 6), link.seconds(4000), link.steps(0.5)
        (0.001, 1.0, 2000)
        """
        length = _checks.positive(length_km, "length_km", zero=True)
        attenuation = _checks.positive(attenuation_db_per_km, "attenuation_db_per_km", zero=True)
        speed = _checks.positive(signal_speed_km_per_s, "signal_speed_km_per_s")
        if speed > 3e5:
            raise ValueError(f"signal_speed_km_per_s must be at most that of light, 3e5, got {speed:g}")
        if attempt_time_s is None and length == 0:
            raise ValueError("attempt_time_s is needed when length_km is 0: there is no round trip to set it")
        round_trip = length / speed
        step = round_trip if attempt_time_s is None else _checks.positive(attempt_time_s, "attempt_time_s")
        if step < round_trip * (1 - 1e-12):
            raise ValueError(
                f"attempt_time_s must cover the heralding round trip of {round_trip:g} s, got {step:g}"
            )
        p = _checks.probabilities(efficiency, "efficiency").prod() * 10 ** (-attenuation * length / 10)
        pair = _quantum.werner(_checks.probability(initial_fidelity, "initial_fidelity"))
        memory = noise._relaxation_drift(step, t1_s, t2_s, unit="_s")
        link = cls._stored(p, Storage(pair, [memory, memory]), _quantum.BELL[0])
        link._step_s = step
        return link

    @property
    def p(self) -> float:
        """The probability that one attempt succeeds (B.7)."""
        return self._p

    @property
    def target(self) -> Any:
        """The ket ψ against which fidelity is measured."""
        return _quantum.qobj(self._target, self._dims)

    @property
    def failure(self) -> Any:
        """τ^∅, the state after a failed attempt (B.6)."""
        return _quantum.qobj(self._failure, self._dims)

    def fidelity(self, m: ArrayLike) -> Any:
        """f(m) = ⟨ψ|ρ(m)|ψ⟩ (3.13), the square of ``qutip.fidelity``, for one age or an array."""
        ages = _checks.wholes(m, "m", 0).astype(int)
        return _checks.unwrap(self._curve(ages.ravel()).reshape(ages.shape))

    def state(self, m: int) -> Any:
        """ρ(m) (3.1), as a ``Qobj``."""
        return _quantum.qobj(self._held(_checks.whole(m, "m", 0)), self._dims)

    def seconds(self, steps: ArrayLike) -> Any:
        """How long so many steps last, on a link from :meth:`from_hardware`."""
        return _checks.unwrap(np.asarray(_checks.reals(steps, "steps") * self._clock()))

    def steps(self, seconds: ArrayLike) -> Any:
        """The nearest whole number of steps to a duration, on a link from :meth:`from_hardware`."""
        duration = _checks.reals(seconds, "seconds")
        if not (np.isfinite(duration) & (duration >= 0)).all():
            raise ValueError(f"seconds must be ≥ 0 and finite, got {seconds!r}")
        count = _checks.wholes(np.rint(duration / self._clock()), "the number of steps", 0)
        return _checks.unwrap(count.astype(int))

    def _clock(self) -> float:
        if self._step_s is None:
            raise ValueError("this link has no attempt time; build it with Link.from_hardware to use seconds")
        return self._step_s

    @property
    def _dims(self) -> list[int]:
        return self._storage.dims if self._storage else [2, 2]

    def _held(self, memory: int) -> Array:
        """The state at a memory time (3.7): ρ(m), or τ^∅ at −1."""
        return self._failure if memory < 0 else self._mixture(np.ones(1), memory)

    def _mixture(self, weights: Array, first: int = 0) -> Array:
        """Σ_k weights[k]·ρ(first + k)."""
        if self._storage:
            return self._storage.mixture(weights, first)
        ages = np.flatnonzero(weights)
        good = weights[ages] @ self._curve(first + ages)
        return np.asarray(good * _quantum.werner(1) + (weights.sum() - good) * _quantum.werner(0))

    def __repr__(self) -> str:
        return f"Link(p={self.p:g}, fidelity={self._curve!r})"
