"""A state that ages in local memories: ρ(m) of (3.1) and its overlaps, at any age.

Each memory is held as its drift E = N − 1, so that a decay of 1e-9 a step keeps its digits.
In the eigenvectors of the drifts, an overlap is a short sum Σ c·exp(m·r). A memory with no
well-conditioned eigenvectors is raised to its powers by squaring instead.
"""

import math
from collections.abc import Iterator, Sequence
from functools import reduce

import numpy as np
from scipy.special import log1p

from . import _checks, _limits, _quantum
from ._checks import Array
from ._progress import progress

NOISE_FLOOR = 2e-15  # a rate that rounding alone can cause
BLOCK = 1 << 21  # entries of a scratch matrix


def drift(channel: Array) -> Array:
    """N − 1, with the rounding that would leak trace over 1e7 steps removed."""
    change = channel - np.eye(len(channel))
    trace = np.eye(math.isqrt(len(channel))).ravel()
    return np.asarray(change - np.outer(trace, trace @ change) / trace.sum())


class Storage:
    """ρ⁰ with one drift for each node."""

    def __init__(self, state: Array, drifts: Sequence[Array]) -> None:
        self.drifts = list(drifts)
        self.dims = [math.isqrt(len(e)) for e in drifts]
        self.start = _quantum.to_nodes(state, self.dims)
        spectra = [np.linalg.eig(e) for e in drifts]
        self.vectors = [vectors for _, vectors in spectra]
        singular = [np.linalg.svd(v, compute_uv=False) for v in self.vectors]
        self.has_modes = math.prod(s[-1] / s[0] for s in singular) > 1e-5
        if self.has_modes:
            self.amplitudes = _quantum.act([np.linalg.inv(v) for v in self.vectors], self.start)
            self.rates = reduce(np.add.outer, [_rates(values) for values, _ in spectra]).ravel()

    def overlap(self, ket: Array, ages: Array) -> Array:
        """⟨ket|ρ(m)|ket⟩ for a flat array of ages."""
        probe = _quantum.to_nodes(np.outer(ket, ket.conj()), self.dims).conj()
        if not self.has_modes:
            distinct, back = np.unique(ages, return_inverse=True)
            return np.array([np.sum(probe * rho).real for rho in self._walk(distinct)])[back]
        weights = (_quantum.act([v.T for v in self.vectors], probe) * self.amplitudes).ravel()
        live = np.abs(weights) > 1e-20
        rates, group = _distinct(self.rates[live])
        merged = np.zeros(len(rates), complex)
        np.add.at(merged, group, weights[live])
        return _exponential_sum(merged, rates, ages)

    def mixture(self, weights: Array, first: int = 0) -> Array:
        """Σ_k weights[k]·ρ(first + k)."""
        if not self.has_modes:
            ages = np.flatnonzero(weights)
            total = sum((w * rho for w, rho in zip(weights[ages], self._walk(first + ages))), 0 * self.start)
            return _quantum.from_nodes(total)
        live = np.flatnonzero(self.amplitudes)
        rates, group = _distinct(self.rates[live])
        width = max(1, min(len(weights), 4096, BLOCK // len(rates)))
        near = np.exp(np.outer(np.arange(width), rates))
        factors = np.zeros(len(rates), complex)
        for start in progress(range(0, len(weights), width), "averaging the state"):
            part = weights[start : start + width]
            factors += part @ near[: len(part)] * np.exp((first + start) * rates)
        aged = np.zeros(self.amplitudes.shape, complex)
        aged.flat[live] = self.amplitudes.flat[live] * factors[group]
        return _quantum.from_nodes(_quantum.act(self.vectors, aged))

    def _walk(self, ages: Array) -> Iterator[Array]:
        """ρ(m) at ascending ages, each from the one before."""
        what = "the number of ages, for a memory with no basis of eigenvectors"
        _checks.size(len(ages), what, "give Link its fidelity as a function", _limits.STEPPED_AGES)
        rho, now = self.start, 0
        for age in progress(ages.tolist(), "ageing the state"):
            rho, now = _quantum.act([_power(e, int(age - now)) for e in self.drifts], rho), age
            yield rho


def _power(change: Array, n: int) -> Array:
    """(1 + E)^n by squaring, carried as its difference from 1."""
    total = np.zeros_like(change)
    while n:
        if n & 1:
            total = total + change + total @ change
        change, n = 2 * change + change @ change, n >> 1
    return np.asarray(total + np.eye(len(total)))


def _rates(eigenvalues: Array) -> Array:
    """log(1 + μ), finite even for a memory that forgets at once, and exactly 0 for what it conserves."""
    with np.errstate(all="ignore"):
        logs = log1p(eigenvalues.astype(complex))
    decay = np.where(logs.real > -NOISE_FLOOR, 0, np.fmax(logs.real, -1e3))
    return np.asarray(decay + 1j * np.where(np.abs(logs.imag) > NOISE_FLOOR, logs.imag, 0))


def _distinct(rates: Array) -> tuple[Array, Array]:
    """The rates that differ by more than rounding, and the group of each."""
    mantissa, exponent = np.frexp([rates.real, rates.imag])
    key = np.ldexp(np.round(mantissa * 2.0**44), exponent)
    _, first, group = np.unique(key[0] + 1j * key[1], return_index=True, return_inverse=True)
    return rates[first], group


def _exponential_sum(weights: Array, rates: Array, ages: Array) -> Array:
    """Re Σ c·exp(m·r). With m = row + column it is one matrix product for a run of ages."""
    if not (ages.size and rates.size):
        return np.zeros(ages.shape)
    if not rates.imag.any():
        weights, rates = weights.real, rates.real
    rows_at_once = max(1, BLOCK // len(rates))
    low, span = ages.min(), int(np.ptp(ages)) + 1
    dense = span <= 4 * ages.size
    width = min(math.isqrt(span), rows_at_once) if dense else 1
    rows = low + np.arange(0, span, width) if dense else ages
    columns = np.exp(np.outer(rates, np.arange(width)))
    values = np.concatenate(
        [
            (weights * np.exp(np.outer(rows[i : i + rows_at_once], rates)) @ columns).real.ravel()
            for i in progress(range(0, len(rows), rows_at_once), "fidelities")
        ]
    )
    return values[(ages - low).astype(int)] if dense else values
