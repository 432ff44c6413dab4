import math
from fractions import Fraction

import oracles
import pytest
from support import close

from qlink_lib import sequences

sizes = pytest.mark.parametrize(
    ("c", "t"), [(0, 6), (1, 1), (1, 9), (3, 4), (3, 5), (3, 12), (9, 4), (math.inf, 6)]
)


@sizes
def test_proposition_d_1(c, t):
    exact = {x.history[::2]: x for x in oracles.paths(Fraction(3, 10), oracles.cutoff_rule(c), t)}
    found = sequences.status_sequences(c, t)
    assert sorted(row.statuses for row in found) == sorted(exact)
    for row in found:
        path = exact[row.statuses]
        assert row.probability(0.3) == close(float(path.probability))
        assert (row.memory, row.successes, row.failures) == (
            path.memory,
            path.successes,
            path.requests - path.successes,
        )


@sizes
def test_lemma_d_2(c, t):
    assert sequences.count_sequences(c, t) == len(oracles.paths(Fraction(1, 2), oracles.cutoff_rule(c), t))


def test_lemma_d_2_as_printed():
    c, t = 4, 200
    printed = sum(
        math.comb(t - max(k, 1) - x * c, x)
        for x in range((t - 1) // (c + 1) + 1)
        for k in range(c + 2)
        if t - k - x * (c + 1) >= 0
    )
    assert sequences.count_sequences(c, t) == printed


def test_a_huge_table_is_refused():
    with pytest.raises(ValueError, match="count_sequences"):
        sequences.status_sequences(0, 5000)
