import numpy as np
import pandas as pd
import pytest

import podkit
from podkit.analysis.threshold_preview import a90_by_threshold
from tests.support import nim_data


def test_a_preview_is_near_the_real_fit_at_its_threshold():
    table = pd.DataFrame(dict(zip(("response", "size"), nim_data(), strict=True)))
    stored = podkit.fit(table, "nim").analyses["nim"]
    moved = pd.DataFrame(a90_by_threshold(stored)).set_index("threshold")["a90"].dropna()
    assert moved[stored.threshold] == pytest.approx(stored.a90) and (np.diff(moved) >= 0).all()
    for threshold in moved.index[moved.index > stored.threshold][[4, 14]]:
        real = podkit.fit(table, "nim", threshold=threshold).analyses["nim"].a90
        assert real > 1.05 * stored.a90 and moved[threshold] == pytest.approx(real, rel=0.1)
