import math

import oracles
from hypothesis import given
from hypothesis import strategies as st
from oracles import fractions
from support import close

import qlink_lib as ql


@given(fractions, st.lists(fractions, min_size=4, max_size=4), st.integers(1, 5))
def test_histories_match_enumeration(p, table, t):
    def rule(h, m=None):
        return table[sum(h) % 4]

    found, expected = ql.histories(ql.Link(float(p)), ql.HistoryPolicy(rule), t), oracles.paths(p, rule, t)
    assert [(h.sequence, *h[2:]) for h in found] == [(x.history, *x[2:]) for x in expected]
    assert [h.probability for h in found] == close([float(x.probability) for x in expected])


def test_a_narrow_tree_may_be_deep():
    assert len(ql.histories(ql.Link(0.3), ql.MemoryCutoff(math.inf), 200)) == 201
