"""What users stored with a release still opens. The files in stored/ are simulated, and are never rewritten.

They came from `podkit simulate --flaws 40 --flawless 60 --seed 7` and `podkit analyze`. A new format adds a folder.
"""

import json

import numpy as np
import pandas as pd
import pytest

import podkit
from tests.support import ROOT

pytestmark = pytest.mark.parametrize("folder", sorted((ROOT / "tests/stored").iterdir()), ids=lambda path: path.name)


def holds(new, old):
    """Whether all that is in `old` is in `new`, which may have gained fields."""
    return all(holds(new[key], value) for key, value in old.items()) if isinstance(old, dict) else new == old


def test_results_open_whole_and_draw_a_report(folder, tmp_path):
    stored = json.loads((folder / "results.json").read_text())
    assert holds(podkit.Results.load(folder / "results.json").to_dict(), stored)
    page = podkit.report(folder / "results.json", tmp_path, formats=["pdf", "xlsx"]).read_text("utf-8")
    assert f"{stored['analyses']['ellipse']['a90_95']:.4g}" in page


def test_metrics_give_the_stored_estimates(folder):
    refitted = podkit.fit(folder / "metrics.csv", "nim").analyses
    for name, stored in json.loads((folder / "results.json").read_text())["analyses"].items():
        assert (refitted[name].threshold, refitted[name].a90) == pytest.approx((stored["threshold"], stored["a90"]))


@pytest.mark.parametrize("method", ["ellipse", "adaptive"])
def test_the_calibration_still_calls_the_studys_larger_flaws(folder, method, tmp_path):
    manifest = podkit.simulate(tmp_path, flaws=40, flawless=60, seed=7)
    found = podkit.screen(manifest, folder / "calibration.json", method=method).table
    stored = pd.read_csv(folder / "metrics.csv").query("method == @method").reset_index()
    assert set(found["decision"][stored["size"] > 70]) == {"flaw"}
    # Adaptive's stored scores were cross-fitted, and so came from other noise models.
    np.testing.assert_allclose(found["score"][:40], stored["score"][:40], rtol=1e-6 if method == "ellipse" else 0.15)
