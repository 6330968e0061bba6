"""The network, on simulated scans and with a short training."""

import json
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from importlib.util import find_spec

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import podkit
from feature_extraction import Settings
from feature_extraction.detectors.method import Example
from feature_extraction.detectors.network.crops import crop, some_of, worst_spots
from feature_extraction.detectors.network.detector import read_out
from feature_extraction.detectors.network.inputs import make_views
from feature_extraction.detectors.network.tiles import Spot, Tile, cut_tiles
from feature_extraction.detectors.network.weights import Readout, Weights
from podkit.imaging.study.methods import asked_methods
from tests.support import ROOT, command, need, noise, spot


@pytest.fixture
def training(monkeypatch):
    need(find_spec("torch"), "the extra network is not installed")
    from feature_extraction.detectors.network import training

    monkeypatch.setattr(training, "MOST_STEPS", 40)
    return training


def tiles_of(image, among=100, seed=0):
    """The image has one flaw, at row 50 and column 60."""

    def nearest(row, col):
        distance = np.maximum(np.hypot(row - 50, col - 60) - 3, 0)
        return np.where(distance <= 5, 0, -1), distance

    return cut_tiles(Example(image, among, Settings(), nearest, seed))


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


@given(st.integers(1, 120), st.integers(1, 120), st.integers(0, 1000))
def test_a_crop_keeps_its_labels_on_their_pixels(height, width, seed):
    rng = np.random.default_rng(seed)
    views = rng.normal(size=(3, height, width))
    is_flaw = views[0, ::2, ::2] > 0
    tile = Tile(views, is_flaw, ~is_flaw, np.ones(is_flaw.shape))
    cut = crop(Spot(tile, *rng.integers(is_flaw.shape)), rng)
    counts = cut.weight > 0
    assert cut.views.shape == (3, 64, 64)
    assert 0 < counts.sum() <= is_flaw.size
    assert np.array_equal((cut.views[0, ::2, ::2] > 0)[counts], cut.is_flaw[counts])
    assert tile.weight.all()


def test_the_ground_is_whole_if_it_fits_its_share_and_else_keeps_its_brightest_spot():
    shape = (701, 900)
    image = spot(600, 800, shape=shape) + noise(0, shape)
    assert sum(tile.views[0].size for tile in tiles_of(image, among=10).ground) == image.size
    share = tiles_of(image, among=400).ground
    assert len(share) == 2
    assert max(tile.views[1].max() for tile in share) == pytest.approx(
        make_views(image, "bright")[1].max(), abs=0.01
    )


def test_the_false_calls_to_learn_from_are_never_the_flaw():
    shape = (131, 150)
    image = 2 * spot(50, 60, shape=shape) + spot(100, 20, shape=shape) + noise(0, shape)
    worst, *others = worst_spots(tiles_of(image).ground, Tile.brightness, 5)
    assert (worst.row, worst.col) == pytest.approx((50, 10), abs=1)
    assert len(others) == 4
    assert all(each.tile.is_sound[each.row, each.col] for each in others)


def test_a_search_takes_no_more_ground_than_it_is_given():
    ground = tiles_of(noise(0, (512, 1024)), among=1).ground
    rng = np.random.default_rng(0)
    assert len(some_of(ground, 3 * 256**2, rng)) == 3
    assert len(some_of(ground, np.inf, rng)) == len(ground) == 8


def test_a_long_call_outscores_a_speck_and_a_corner_does_not_enlarge_one():
    answer = np.full((100, 100), -5.0)
    answer[:3, :3] = answer[50:53, 20:23] = answer[30:70, 70:73] = 6
    scores = read_out(answer, np.zeros((3, 200, 200)), Readout())
    assert scores[50, 71] > 2 * scores[51, 21]
    assert scores[:10, :10].max() == pytest.approx(scores[51, 21], rel=0.05)


def test_a_stored_network_keeps_the_readout_that_its_threshold_was_set_with():
    stored = Weights({}, Readout(1, 2, 3)).to_dict()
    assert Weights.from_dict(stored).readout == (1, 2, 3)
    released = json.loads((ROOT / "tests/released/0.3.0/network/calibration.json").read_text())
    assert Weights.from_dict(released["learnt"]["network"]).readout == (0, 4, 0)
    stored["readout"]["smoothing"] = "nan"
    with pytest.raises(ValueError, match="readout"):
        Weights.from_dict(stored)


@pytest.mark.long
def test_it_is_cross_validated_stored_as_numbers_and_screens_new_scans(training, tmp_path):
    scans = {"scans": 6, "flaws": 36, "side": 150, "smallest": 40}
    manifest = podkit.simulate(tmp_path / "study", **scans)
    pd.read_csv(manifest).assign(lot=[1, 2] * 3).to_csv(manifest, index=False)
    options = {"methods": "network", "group": "lot", "false_calls": 1, "bound": "wald"}
    results = podkit.analyze(manifest, tmp_path / "out", **options)
    assert results.analyses["network"].hits >= 30
    assert "Network scored each image with a network learnt without its lot." in results.notes
    assert "torch" in results.audit.versions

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
        return training.train([tiles_of(image, seed=seed)])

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
