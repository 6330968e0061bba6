"""Studies of time sequences: simulated, analysed both ways, and screened."""

import json

import numpy as np
import pandas as pd
import pytest
import tifffile
from scipy.special import erfc

import podkit
from podkit.api.arguments import AnalyzeArguments
from podkit.imaging.study.manifest import open_manifest
from podkit.imaging.study.run import prepare
from podkit.records.options.statistics import Options
from tests.support import command

pytestmark = pytest.mark.usefixtures("unrendered")

RIG = {"duration": 40, "heating": "8:24", "side": 21, "noise": "white"}
QUICK = {"methods": "peakamp", "bound": "wald"}


def simulated(folder, **changes):
    manifest = podkit.simulate(folder, **RIG | {"flaws": 30, "flawless": 40} | changes)
    table = pd.read_csv(manifest)
    return {"image": [np.load(folder / name) for name in table["image"]], "size": table["size"]}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return simulated(tmp_path_factory.mktemp("study"), smallest=8)


@pytest.fixture(scope="module")
def calibration(tmp_path_factory):
    folder = tmp_path_factory.mktemp("calibrated")
    sizes = {"smallest": 8, "largest": 70}  # larger flaws fill so small an image, and score less
    manifest = podkit.simulate(folder / "study", **RIG, **sizes, flaws=80, flawless=300)
    podkit.analyze(manifest, folder, methods=["ellipse", "adaptive"], sequence="matched")
    return folder


def kinds(findings):
    return [each.kind for each in findings]


def courses(study, **options):
    call = AnalyzeArguments(study, sequence="matched", **options)
    run = prepare(call, Options(), open_manifest(call))
    return [image.source.course for image in run.study.images]


def test_a_small_crack_heats_as_a_point_source_does(tmp_path):
    (frames,) = simulated(tmp_path, flaws=1, flawless=0, smallest=1, gain=1e7)["image"]
    trace = frames[:, *np.unravel_index(frames[24].argmax(), (21, 21))]
    since = np.maximum(np.arange(40)[:, None] - [8, 24], 1e-9)

    def misfit(distance):
        rise = erfc(distance / np.sqrt(4 * 0.15 * since)) @ [1, -1]
        return np.abs(trace / trace.max() - rise / rise.max()).max()

    # The nearest pixel is at most half a diagonal from the source, which is 1 deep.
    assert min(map(misfit, np.linspace(1, np.sqrt(1.5), 20))) < 0.005


def test_the_simulated_noise_has_the_correlation_that_is_asked_for(tmp_path):
    asked = {"duration": 400, "frame_correlation": 0.5, "flaws": 0, "flawless": 1}
    (frames,) = simulated(tmp_path, **asked)["image"]
    noise = frames[30:] - frames[30:].mean(axis=0)
    assert noise.std() == pytest.approx(0.025, rel=0.03)
    assert np.mean(noise[1:] * noise[:-1]) / noise.var() == pytest.approx(0.5, abs=0.02)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"heating": "3:9"}, "--heating applies only to sequences"),
        ({"duration": 20, "heating": "30:40"}, "before the last of the 20"),
        ({"duration": 20, "heating": "soon"}, "--heating is 'soon'"),
        ({"duration": 20, "scans": 2}, "Leave out --scans"),
    ],
)
def test_a_rig_that_cannot_be_simulated_is_refused(tmp_path, options, cause):
    with pytest.raises(podkit.InputError, match=cause):
        podkit.simulate(tmp_path, **options)


def test_all_the_frames_find_smaller_flaws_than_the_hottest_and_the_report_says_which(
    study, tmp_path
):
    hottest = podkit.analyze(study, tmp_path / "one", baseline="0:7", **QUICK)
    matched = podkit.analyze(study, tmp_path / "all", sequence="matched", **QUICK)
    assert matched.leading.a50 < 0.7 * hottest.leading.a50
    assert "hottest_frame_kept" in kinds(hottest.notes)
    assert "frames_weighted" in kinds(matched.notes)
    assert 20 <= hottest.leading.drawing.time_course.kept <= 26
    assert 22 <= np.argmax(matched.leading.drawing.time_course.signal) <= 26
    for name, words in (("one", "--sequence matched"), ("all", "weighted by the flaws")):
        page = (tmp_path / name / "report.html").read_text("utf-8")
        assert words in page and "How each time sequence became one image" in page


def test_no_sequence_has_a_part_in_the_course_that_scores_it_or_its_specimen(study):
    grouped = study | {"specimen": np.arange(70) % 5}
    images = list(study["image"])
    images[29] = images[29][::-1]  # the largest flaw, of specimen 4, now heats backward
    before, after = courses(grouped), courses(grouped | {"image": images})
    same = [np.allclose(a.weights, b.weights) for a, b in zip(before, after, strict=True)]
    assert same == list(grouped["specimen"] == 4)


def test_the_order_of_the_rows_does_not_matter(study):
    backward = {name: list(column)[::-1] for name, column in study.items()}
    for one, other in zip(courses(study), courses(backward)[::-1], strict=True):
        assert one.weights == pytest.approx(other.weights)


def test_a_study_that_has_no_one_course_is_refused(study):
    images = study["image"]
    for changes, options, cause in (
        ({"image": [*images[:-1], images[-1][:35]]}, {}, "image 69: it has 35 frames"),
        ({"image": [frames[0] for frames in images]}, {}, "it is a single image"),
        ({"frame": [3] * 70}, {}, "it is a single image"),
        ({}, {"frames": "0:7"}, "Too few flaws stand out"),
        ({"lot": [1] * 70}, {"group": "lot"}, "flaws in at least two"),
        ({}, {"reference": images[0][0]}, "Leave out the reference"),
    ):
        with pytest.raises(podkit.InputError, match=cause):
            podkit.analyze(study | changes, sequence="matched", **options, **QUICK)


@pytest.mark.parametrize("method", ["ellipse", "adaptive"])
def test_the_false_alarm_rate_holds_on_new_sequences(calibration, tmp_path, method):
    manifest = podkit.simulate(tmp_path, **RIG, flaws=20, flawless=400, smallest=70, seed=1)
    screened = podkit.screen(manifest, calibration, method=method)
    assert "cleared_if_in_step" in kinds(screened.warnings)
    table = screened.table
    decision = table["decision"]
    assert set(decision[:20]) == {"flaw"}
    assert np.mean(decision[20:] == "flaw") < 0.065  # 3%, and 2.7 standard errors of both samples
    assert "clear" in set(decision[20:])
    # The limit lies above the liveliest of the 25 flawless sequences that are learnt from.
    assert table["reason"].str.contains("out of step").mean() < 1 / 26


def test_a_flaw_that_heats_at_another_time_is_not_cleared(calibration, tmp_path):
    late = RIG | {"heating": "30:40", "flaws": 20, "flawless": 0, "smallest": 60}
    table = podkit.screen(podkit.simulate(tmp_path, **late), calibration).table
    assert "clear" not in set(table["decision"])
    assert table["reason"].str.contains("out of step").any()


def test_a_longer_sequence_goes_to_review_until_it_is_aligned(calibration, study, tmp_path):
    frames = study["image"][29]
    np.save(tmp_path / "long.npy", np.concatenate([frames[:5], frames]))
    (refused,) = podkit.screen(tmp_path / "long.npy", calibration).table.itertuples()
    assert refused.decision == "review" and "it has 45 frames" in refused.reason
    aligned = podkit.screen(tmp_path / "long.npy", calibration, tmp_path / "out", frames="5:44")
    assert aligned.table["decision"].tolist() == ["flaw"]
    (short,) = podkit.screen(tmp_path / "long.npy", calibration, frames="5:34").table.itertuples()
    assert short.decision == "review" and "Record it again" in short.reason
    with pytest.raises(podkit.InputError, match="Leave out --stack"):
        podkit.screen(tmp_path / "long.npy", calibration, stack=True)


def test_a_damaged_course_clears_nothing(calibration, tmp_path):
    stored = json.loads((calibration / "calibration.json").read_text())
    stored["sequence"]["weights"][3] = None
    (tmp_path / "calibration.json").write_text(json.dumps(stored))
    with pytest.raises(podkit.InputError, match="time course is not whole"):
        podkit.screen(calibration / "study/images", tmp_path)


def test_extract_learns_from_one_sequence_or_says_that_it_cannot(study, tmp_path):
    np.save(tmp_path / "flawed.npy", study["image"][25])
    np.save(tmp_path / "flawless.npy", study["image"][40])
    hottest = podkit.extract(tmp_path / "flawed.npy", methods="adaptive", baseline="0:7")
    matched = podkit.extract(tmp_path / "flawed.npy", methods="adaptive", sequence="matched")
    assert matched["snr"].max() > 1.3 * hottest["snr"].max()
    said = command(
        "extract", tmp_path / "flawless.npy", "--sequence", "matched", "--out", tmp_path / "a.csv"
    )
    assert said.status == 0 and "hottest frame was searched" in " ".join(said.err.split())


def test_sequences_at_two_frame_rates_are_refused(study, tmp_path):
    for name, seconds in (("a", 0.02), ("b", 0.02), ("c", 0.04)):
        metadata = {"finterval": seconds, "axes": "TYX"}
        tifffile.imwrite(
            tmp_path / f"{name}.tif", study["image"][29], imagej=True, metadata=metadata
        )
    with pytest.raises(podkit.InputError, match=r"c\.tif: it has 25 frames a second"):
        podkit.extract(tmp_path, sequence="matched")


def test_each_flaw_of_a_real_cooling_plate_stands_higher(reference):
    def snr(sequence):
        plate = reference / "formats/cooling-plate.mat"
        found = podkit.extract(
            plate, methods="adaptive", rho=0.2, background="surface", sequence=sequence
        )
        places = ((24, 27), (55, 26), (81, 26))  # model-labelled
        return [
            found["snr"][np.hypot(found["row"] - r, found["col"] - c) < 9].max() for r, c in places
        ]

    assert np.all(np.greater(snr("matched"), snr("hottest")))
