"""The same jobs by general tools. Building their matrices is not timed."""

import warnings

import numpy as np
import quantecon
from scipy import sparse


def age_process(p, f):
    """The decision process on m = −1, …, t − 1, as QuantEcon's sparse state–action pairs."""
    n = len(f) + 1
    states = np.arange(n)
    waits = np.where(states == 0, 0, np.minimum(states + 1, n - 1))
    rows = np.concatenate([2 * states, 2 * states + 1, 2 * states + 1])
    columns = np.concatenate([waits, np.zeros(n, int), np.ones(n, int)])
    odds = sparse.csr_matrix((np.repeat([1, 1 - p, p], n), (rows, columns)), shape=(2 * n, n))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # that an undiscounted process has no infinite horizon
        return quantecon.markov.DiscreteDP(np.zeros(2 * n), odds, 1, np.repeat(states, 2), np.tile([0, 1], n))


def optimum(process, p, f):
    values, _ = quantecon.markov.backward_induction(process, len(f) - 1, np.append(0, f))
    return (1 - p) * values[0, 0] + p * values[0, 1]


def cutoff_matrix(p, cutoff):
    """Row-stochastic, on m = −1, …, cutoff."""
    matrix = sparse.eye(cutoff + 2, k=1, format="lil")
    matrix[0, :2] = matrix[-1, :2] = [1 - p, p]
    return matrix.tocsr()


def stepped_status(transposed, t):
    state, status = np.eye(1, transposed.shape[0])[0], np.empty(t)
    for i in range(t):
        state = transposed @ state
        status[i] = 1 - state[0]
    return status


def sampled_memory(chain, t, shots):
    return chain.simulate(t + 1, init=0, num_reps=shots, random_state=0)[:, -1] - 1
