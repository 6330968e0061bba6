"""The network, on simulated scans and with a short training."""

import json
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from importlib.util import find_spec

import numpy as np
import pandas as pd
import pytest

import podkit
from feature_extraction import Settings
from feature_extraction.detectors.method import Example
from feature_extraction.detectors.network.inputs import make_views
from feature_extraction.detectors.network.tiles import cut_tiles
from podkit.imaging.study.methods import asked_methods
from tests.support import ROOT, command, need, noise, spot


@pytest.fixture
def training(monkeypatch):
    need(find_spec("torch"), "the extra network is not installed")
    from feature_extraction.detectors.network import training

    monkeypatch.setattr(training, "MOST_STEPS", 40)
    return training


def test_without_the_extra_one_line_says_how_to_install_it(manifest, monkeypatch):
    monkeypatch.setitem(sys.modules, "torch", None)
    outcome = command("analyze", manifest, "--method", "network", "--out", manifest.parent)
    assert outcome.status == 2
    assert 'pip install ".[network]"' in outcome.err
    assert "network" not in asked_methods(None, ()).built_in


def test_the_views_ignore_offset_and_gain():
    image = spot() + noise()
    assert make_views(300 - 7 * image, "dark") == pytest.approx(
        make_views(image, "bright"), abs=1e-3
    )


@pytest.mark.long
def test_it_is_cross_validated_stored_as_numbers_and_screens_new_scans(training, tmp_path):
    scans = {"scans": 6, "flaws": 36, "side": 150, "smallest": 40}
    manifest = podkit.simulate(tmp_path / "study", **scans)
    pd.read_csv(manifest).assign(lot=[1, 2] * 3).to_csv(manifest, index=False)
    options = {"methods": "network", "group": "lot", "false_calls": 1, "bound": "wald"}
    results = podkit.analyze(manifest, tmp_path / "out", **options)
    assert results.analyses["network"].hits >= 30
    assert "Network scored each image with a network learnt without its lot." in results.notes

    new = podkit.simulate(tmp_path / "new", seed=9, **scans)
    calls = podkit.screen(new, tmp_path / "out").indications.query("detected")
    pairs = pd.read_csv(new.with_name("places.csv")).reset_index().merge(calls, on="image")
    near = np.hypot(pairs["row"] - pairs["flaw_row"], pairs["col"] - pairs["flaw_col"]) < 6
    assert pairs["index"][near].nunique() >= 30
    assert len(calls) <= 36 + 4 * 6

    stored = json.loads((tmp_path / "out/calibration.json").read_text())
    stored["learnt"]["network"].popitem()
    (tmp_path / "out/calibration.json").write_text(json.dumps(stored))
    with pytest.raises(podkit.InputError, match="does not have the layers"):
        podkit.screen(new, tmp_path / "out")


@pytest.mark.long
def test_a_seed_gives_one_network_and_pieces_join_without_a_seam(training, monkeypatch):
    from feature_extraction.detectors.network import unet

    def trained(seed):
        def nearest(row, col):
            distance = np.maximum(np.hypot(row - 50, col - 60) - 3, 0)
            return np.where(distance <= 5, 0, -1), distance

        return training.train([cut_tiles(Example(image, 100, Settings(), nearest, seed))])

    monkeypatch.setattr(training, "MOST_STEPS", 12)
    image = 0.3 * spot(50, 60, shape=(131, 150)) + noise(0, (131, 150))
    first = trained(0)
    assert first.to_dict() == trained(0).to_dict() != trained(1).to_dict()
    whole = unet.log_odds(first, make_views(image, "bright"))
    assert whole.shape == (66, 75)
    monkeypatch.setattr(unet, "_PIECE", 64)
    assert unet.log_odds(first, make_views(image, "bright")) == pytest.approx(whole, abs=0.05)


@pytest.fixture
def gpus(training, monkeypatch):
    """The names of the GPUs that PyTorch is made to find."""
    import torch

    found = set()
    monkeypatch.setattr(torch.cuda, "is_available", lambda: "cuda" in found)
    monkeypatch.setattr(torch.backends.mps, "is_available", lambda: "mps" in found)
    return found


@pytest.mark.long
@pytest.mark.parametrize(
    ("found", "asked", "taken"),
    [
        ((), "auto", "cpu"),
        (("mps",), "auto", "cpu"),
        (("mps",), "mps", "mps"),
        (("cuda",), "auto", "cuda"),
        (("cuda",), "cpu", "cpu"),
    ],
)
def test_apples_gpu_is_taken_only_if_asked_for(gpus, found, asked, taken):
    from feature_extraction.detectors.network.devices import claimed

    gpus.update(found)
    with claimed(asked) as device:
        assert device.type == taken


@pytest.mark.long
def test_one_thread_at_a_time_has_the_gpu(gpus):
    from feature_extraction.detectors.network.devices import claimed

    gpus.add("mps")
    users = []

    def company(number):
        with claimed("mps"):
            users.append(number)
            time.sleep(0.01)
            count = len(users)
            users.remove(number)
        return count

    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(company, range(8))) == {1}


@pytest.mark.long
@pytest.mark.parametrize("device", ["cuda", "mps"])
def test_a_missing_gpu_is_an_error_in_a_study_and_in_screening(gpus, device, tmp_path):
    manifest = podkit.simulate(tmp_path, scans=4, flaws=24, side=150)
    with pytest.raises(podkit.InputError, match=f"--device is {device}"):
        podkit.analyze(manifest, methods="network", false_calls=1, device=device)
    with pytest.raises(podkit.InputError, match=f"--device is {device}"):
        podkit.screen(manifest, ROOT / "tests/released/0.3.0/network", device=device)
