"""A reading's derivatives are those of its log-likelihood, for every kind of reading."""

from itertools import product

import numpy as np
import pytest

from podkit.models import _reading
from podkit.models._normal import BOTH, NOISE, SIGNAL

ROLES = (NOISE, BOTH, SIGNAL)
LINKS = (_reading.PROBIT, _reading.LOGIT, _reading.CLOGLOG, _reading.LOGLOG)
# Status, width, role, link, floor and ceiling.
KINDS = [
    *((status, 0.0, role, _reading.PROBIT, 0.0, 1.0) for status in (-1, 0, 1) for role in ROLES),
    *((0, 0.7, role, _reading.PROBIT, 0.0, 1.0) for role in ROLES),
    *(
        (status, 0.0, SIGNAL, link, *ends)
        for status, link, ends in product((-1, 1), LINKS, [(0.0, 1.0), (0.05, 0.9)])
    ),
]


def term(slots, kind, shape=_reading.FOR_HESSIAN):
    work = np.full(shape, np.nan)
    return _reading.reading_term(slots, *kind, work), work[0]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("departure", [0, 0.3])
def test_the_derivatives_match_differences(kind, departure):
    rng = np.random.default_rng(0)
    for _ in range(10):
        slots = rng.normal(0, [1.2, departure, departure, departure, 0.1, 1.2, 0.1])
        slots[[_reading.STRETCH, _reading.NOISE_STRETCH]] += 1
        value, found = term(slots, kind)
        for slot, step in enumerate(1e-5 * np.eye(_reading.SLOTS)):
            (high, at_high), (low, at_low) = term(slots + step, kind), term(slots - step, kind)
            assert found[0, slot] == pytest.approx((high - low) / 2e-5, rel=1e-5, abs=1e-6)
            curvature = (at_high[0] - at_low[0]) / 2e-5
            assert found[1 + slot] == pytest.approx(curvature, rel=1e-5, abs=1e-6)
        alone, gradient = term(slots, kind, _reading.FOR_GRADIENT)
        assert alone == value
        assert (gradient[0] == found[0]).all()
