"""From a manifest to a report."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest

import podkit
from feature_extraction import extract
from tests.support import command, files_in

pytestmark = pytest.mark.usefixtures("unrendered")

QUICK = {"methods": "ellipse", "bound": "profile"}


def edit(manifest, change):
    change(pd.read_csv(manifest).astype({"size": object})).to_csv(manifest, index=False)


def with_cell(column, row, value):
    return lambda table: table.assign(**{column: table[column].mask(table.index == row, value)})


def test_the_demo_writes_the_files_of_the_interface(demo):
    stored, metrics = (
        json.loads((demo / "results.json").read_text()),
        pd.read_csv(demo / "metrics.csv"),
    )
    assert (stored["format"], json.loads((demo / "calibration.json").read_text())["format"]) == (
        1,
        4,
    )
    assert list(stored["analyses"]) == ["ellipse", "rectangle", "peakamp", "adaptive"]
    assert list(metrics.columns[:7]) == [
        "image",
        "frame",
        "method",
        "size",
        "score",
        "d",
        "detected",
    ]
    measured = metrics[~metrics["flags"].str.contains("d_censored", na=False)]
    assert (measured["detected"] == (measured["d"] > 0)).all()
    for method, rows in metrics.groupby("method"):
        found = stored["analyses"][method]
        assert len(rows) == 160
        assert (rows["detected"] == (rows["score"] > found["threshold"])).all()
        assert found["pfa"] == rows["detected"][rows["size"] == 0].mean() <= 0.03
        assert 20 < found["a50"] < found["a90"] < found["a90_95"] < 130
        assert found["bound"] == "robust"


@pytest.mark.long
def test_fit_on_metrics_repeats_the_analysis(demo):
    first, again = (
        podkit.Results.load(demo / "results.json"),
        podkit.fit(demo / "metrics.csv", "nim"),
    )
    pd.testing.assert_frame_equal(again.table(), first.table())
    assert again.comparison.pairs == first.comparison.pairs


def test_scores_are_those_of_the_detector(manifest):
    table = pd.read_csv(manifest)
    found = extract([np.load(manifest.parent / name) for name in table["image"]])
    np.testing.assert_allclose(
        podkit.analyze(manifest, **QUICK).metrics["score"], found.groupby("image")["snr"].max()
    )


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (with_cell("image", 3, "images/gone.npy"), ["gone.npy", "row 5"]),
        (with_cell("size", 3, None), ["size", "row 5"]),
        (with_cell("size", 3, -2), ["size", "row 5"]),
        (with_cell("size", 3, "big"), ["'big'", "row 5"]),
        (with_cell("image", 3, "images/0000.npy"), ["count twice", "row 5"]),
        (lambda t: t[t["size"] != 0], ["no flawless", "--threshold"]),
        (lambda t: t.iloc[21:], ["manifest.csv", "flaws"]),
        (lambda t: t.assign(size=np.where(t["size"] != 0, 50, 0)), ["manifest.csv", "size"]),
        (lambda t: t.drop(columns="image"), ["manifest.csv", "image"]),
    ],
)
def test_a_bad_manifest_exits_2_and_names_the_cause(manifest, change, words):
    edit(manifest, change)
    outcome = command("analyze", manifest, "--out", manifest.parent / "out")
    assert outcome.status == 2
    assert all(word in outcome.err for word in words), outcome.err
    assert not (manifest.parent / "out").exists()


@pytest.mark.long
def test_a_damaged_image_leaves_the_earlier_output_whole(manifest, tmp_path):
    podkit.analyze(manifest, tmp_path / "out", **QUICK)
    before = files_in(tmp_path / "out")
    (manifest.parent / "images/0040.npy").write_bytes(b"not an image")
    outcome = command("analyze", manifest, "--out", tmp_path / "out")
    assert (outcome.status, "0040.npy" in outcome.err) == (2, True)
    assert files_in(tmp_path / "out") == before


@pytest.mark.long
def test_nan_pixels_are_masked_flagged_and_mentioned(manifest):
    image = np.load(path := manifest.parent / "images/0023.npy")
    image[:3, :3] = np.nan
    np.save(path, image)
    results = podkit.analyze(manifest, bound="profile")
    rows = results.metrics[results.metrics["image"] == "images/0023.npy"]
    assert rows["flags"].str.contains("masked").tolist() == rows["detected"].tolist() == [True] * 4
    assert "images/0023.npy" in " ".join(results.warnings)


@pytest.mark.long
def test_sequences_stacks_and_windows_paths_give_the_same_scores(manifest):
    table, plain = pd.read_csv(manifest), podkit.analyze(manifest, **QUICK).metrics
    images = np.array([np.load(manifest.parent / name) for name in table["image"]])
    np.save(manifest.parent / "stack.npy", images)
    table.assign(image="stack.npy", frame=table.index).to_csv(
        stacked := manifest.parent / "stacked.csv", index=False
    )
    for name, image in zip(table["image"], images, strict=True):
        np.save(manifest.parent / name, np.multiply.outer([0.1, 0.4, 1, 0.6, 0.2], image))
    edit(manifest, lambda t: t.assign(image=".\\" + t["image"].str.replace("/", "\\")))
    in_time = podkit.analyze(manifest, **QUICK).metrics
    assert set(in_time["frame"]) == {2}
    assert in_time["score"].tolist() == plain["score"].tolist()
    assert podkit.analyze(stacked, **QUICK).metrics["score"].tolist() == plain["score"].tolist()


@pytest.mark.long
def test_one_method_without_an_answer_does_not_stop_the_others(manifest):
    rng = np.random.default_rng(0)
    for path in sorted(manifest.parent.glob("images/*")):
        np.save(path, np.load(path) + 300 + rng.normal(0, 20))  # PeakAmp reads these offsets
    found = podkit.analyze(manifest, methods=["ellipse", "peakamp"], bound="profile").analyses
    assert found["ellipse"].a90 > 0
    assert found["peakamp"].a90 is None
    assert "No a90" in found["peakamp"].warnings[0]


def test_an_estimated_threshold_widens_the_bound(demo):
    estimated = podkit.Results.load(demo / "results.json").analyses["ellipse"]
    fixed = podkit.analyze(
        demo / "study/manifest.csv", methods="ellipse", threshold=estimated.threshold
    )
    assert fixed.analyses["ellipse"].a90 == pytest.approx(estimated.a90)
    assert fixed.analyses["ellipse"].a90_95 < estimated.a90_95


@pytest.mark.long
def test_a_fixed_threshold_with_many_false_calls_flatters_nobody(demo):
    results = podkit.analyze(
        demo / "study/manifest.csv", methods=["ellipse", "adaptive"], threshold=2.5, bound="wald"
    )
    assert "of the flawless sites were called too" in " ".join(results.analyses["ellipse"].warnings)
    assert results.comparison.pairs[0]["mcnemar_p"] < 0.05
    assert "found significantly more" not in results.comparison.verdict


def test_pfa_confidence_takes_a_higher_score_or_says_how_many_images_it_needs(demo, manifest):
    results = podkit.analyze(demo / "study/manifest.csv", pfa_confidence=0.95, **QUICK)
    assert (
        results.analyses["ellipse"].threshold == results.metrics.query("size == 0")["score"].max()
    )
    with pytest.raises(podkit.InputError, match="at least 99 flawless"):
        podkit.analyze(manifest, pfa_confidence=0.95)


@pytest.mark.long
def test_the_remedy_finds_the_observed_a90_where_the_plain_nim_does_not():
    scenario = podkit.Scenario(noise="white", flaws=2400, flawless=3000)
    found = podkit.run_study(scenario, 1, methods="ellipse", bound="wald").iloc[0]

    def rate(size):
        best = extract(scenario.images(1, np.full(4000, size))).groupby("image")["snr"].max()
        return (best > found.threshold).mean()

    assert found.model == "censored NIM"
    assert rate(found.a90 / 1.05) < 0.9 < rate(found.a90 * 1.05)
    assert rate(found.plain_a90 / 1.05) > 0.9


@pytest.mark.long
def test_the_plain_nim_is_shown_and_can_be_asked_for(demo):
    leading = podkit.Results.load(demo / "results.json").analyses["ellipse"]
    plain = podkit.analyze(demo / "study/manifest.csv", remedy="none", **QUICK)
    direct = podkit.NIM(plain.metrics["d"], plain.metrics["size"]).fit().a(0.9)
    assert (
        leading.alternatives["plain"].a90 == pytest.approx(direct) == plain.analyses["ellipse"].a90
    )


@pytest.mark.long
def test_the_hash_follows_the_pixels_and_not_the_folder(manifest, tmp_path):
    first = podkit.analyze(manifest, **QUICK)
    moved = shutil.copytree(manifest.parent, tmp_path / "moved") / "manifest.csv"
    assert podkit.analyze(moved, jobs=2, **QUICK).analyses == first.analyses
    assert podkit.analyze(moved, **QUICK).audit["images_sha256"] == first.audit["images_sha256"]
    np.save(moved.parent / "images/0000.npy", 1.001 * np.load(moved.parent / "images/0000.npy"))
    assert podkit.analyze(moved, **QUICK).audit["images_sha256"] != first.audit["images_sha256"]


@pytest.mark.long
def test_the_welds_are_all_scored_and_get_no_confident_number(reference):
    results = podkit.analyze(
        reference / "welds/manifest.csv", polarity="dark", background="lines", group="film"
    )
    assert results.metrics.groupby("method")["score"].count().tolist() == [216] * 4
    assert results.analyses["adaptive"].hits >= 0.6 * 72
    assert results.analyses["ellipse"].a90_95 is None
    assert results.analyses["ellipse"].warnings
    pair = next(
        p for p in results.comparison.pairs if (p["first"], p["second"]) == ("Ellipse", "Adaptive")
    )
    # Adaptive is ahead on each of the six films, where a test of signs could give no less than 2⁻⁵.
    assert pair["mcnemar_p"] < 2**-5
