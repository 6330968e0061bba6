"""The adjustment for several pairs of methods."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from statsmodels.stats.multitest import multipletests

from podkit.analysis.comparison.ranking import holm


def test_an_untested_pair_counts_among_the_tests():
    assert holm([0.04, None, 0.01, 0.011]) == pytest.approx([0.08, None, 0.04, 0.04])


@given(st.lists(st.floats(0, 1), min_size=1, max_size=8))
def test_holm_agrees_with_statsmodels(p_values):
    expected = multipletests(p_values, method="holm")[1]
    assert holm(p_values) == pytest.approx(expected)
