"""The matched filter over time, on sequences whose best weights are known."""

from pathlib import Path

import numpy as np
import pydicom
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg, signal

from feature_extraction import InputError, ReadOptions
from feature_extraction.readers import open_image
from feature_extraction.sequences.course import TimeCourse, learn_course
from feature_extraction.sequences.timing import Timing
from feature_extraction.sources import Source, load, traces
from tests.support import spot

READING = ReadOptions(time_axis=0)


def pulse(frames=60):
    time = np.arange(frames) / frames
    return np.exp(-(((time - 0.4) / 0.1) ** 2))


def sequence(seed, height=0.0, frames=60, correlation=0.0):
    rng = np.random.default_rng(seed)
    noise = signal.lfilter([1], [1, -correlation], rng.normal(size=(frames, 30, 30)), axis=0)
    return noise + height * pulse(frames)[:, None, None] * spot() + rng.normal(0, 5, (30, 30))


def source(frames, course=None):
    return Source(Path("sequence"), "sequence", pixels=frames, course=course)


def learnt(sequences, polarity="bright", inside=None):
    sampled = [traces(source(each), READING, len(sequences), inside) for each in sequences]
    return learn_course(sampled, polarity)


def image(frames, course):
    return next(load([source(frames, course)], READING, "bright")).image


def efficiency(weights, correlation=0.0, cancelled=()):
    """The SNR, as a share of what generalised least squares gives with the true course."""
    heat = pulse(len(weights))
    covariance = linalg.toeplitz(correlation ** np.arange(len(weights)))
    design = np.column_stack([heat, np.ones(len(heat)), *cancelled])
    best = np.linalg.inv(design.T @ np.linalg.solve(covariance, design))[0, 0] ** -0.5
    return weights @ heat / np.sqrt(weights @ covariance @ weights) / best


@pytest.fixture(scope="module")
def course():
    return learnt([sequence(seed, 5) for seed in range(8)])


@pytest.mark.parametrize(("frames", "correlation"), [(60, 0), (60, 0.6), (1100, 0)])
def test_the_weights_come_near_the_best_that_there_are(frames, correlation):
    course = learnt([sequence(seed, 6 * (seed % 2), frames, correlation) for seed in range(12)])
    assert efficiency(course.weights, correlation) > 0.9
    assert course.peak == pytest.approx(0.4 * frames, abs=0.05 * frames)


@pytest.mark.parametrize("when", [slice(0, 1), slice(40, 41), slice(40, 45), slice(30, None)])
@pytest.mark.parametrize("error", [-5000, 5000])
def test_a_bad_pixel_is_not_taken_for_the_time_course(when, error):
    sequences = [sequence(seed, 6 * (seed % 2)) for seed in range(12)]
    sequences[0][when, 7, 22] += error
    assert efficiency(learnt(sequences).weights) > 0.9


def test_the_image_keeps_about_one_frames_noise(course):
    assert image(sequence(99), course).std() == pytest.approx(1, rel=0.15)


@given(st.integers(0, 99), st.floats(-300, 300), st.floats(-5, 5))
def test_neither_a_fixed_pattern_nor_a_tilted_warming_reaches_the_image(course, seed, level, tilt):
    rng = np.random.default_rng(seed)
    frames = sequence(seed, 3)
    warming = rng.normal(size=(60, 1, 1)) * (1 + tilt * np.linspace(0, 1, 30))
    disturbed = frames + level * rng.random((30, 30)) + warming
    assert image(disturbed, course) == pytest.approx(image(frames, course), abs=1e-6)


def test_a_warming_that_differs_from_pixel_to_pixel_is_learnt_as_noise():
    def with_paint(seed, height):
        emissivity = np.random.default_rng([seed, 1]).normal(1, 0.1, (30, 30))
        return sequence(seed, height) + 60 * np.linspace(0, 1, 60)[:, None, None] * emissivity

    course = learnt([with_paint(seed, 8) for seed in range(8)])
    assert image(with_paint(99, 0), course).std() < 1.3 * image(sequence(99), course).std()
    assert efficiency(course.weights, cancelled=[np.arange(60)]) > 0.85


@pytest.mark.parametrize("sequences", [1, 10])
@pytest.mark.parametrize("correlation", [0, 0.5])
def test_noise_alone_gives_no_course(sequences, correlation):
    for first in range(0, 100, 10 if sequences > 1 else 2):
        noise = [sequence(first + k, correlation=correlation) for k in range(sequences)]
        assert learnt(noise) is None


@pytest.mark.parametrize("heats", [1, -1])
@pytest.mark.parametrize(("polarity", "sign"), [("bright", 1), ("dark", -1)])
def test_flaws_come_out_with_the_polarity_that_is_asked_for(heats, polarity, sign):
    course = learnt([sequence(seed, 5 * heats) for seed in range(4)], polarity)
    assert sign * image(sequence(99, 5 * heats), course)[15, 15] > 8
    assert course.heat[course.peak] == heats


def test_what_heats_outside_the_area_is_not_learnt():
    horn = 40 * np.roll(pulse(), 25)[:, None, None] * spot(3, 3)
    sequences = [sequence(seed, 5) + horn for seed in range(6)]
    inside = np.pad(np.ones((21, 21), bool), (9, 0))
    assert efficiency(learnt(sequences, inside=inside).weights) > 0.9
    assert efficiency(learnt(sequences).weights) < 0.5


def test_a_masked_pixel_stays_masked_and_a_sequence_without_noise_is_learnt():
    frames = pulse()[:, None, None] * spot()
    frames[7, 2, 2] = np.nan
    course = learnt([frames])
    assert image(frames, course)[15, 15] > 0
    assert np.argwhere(np.isnan(image(frames, course))).tolist() == [[2, 2]]


def test_a_course_is_stored_whole_and_a_damaged_one_is_refused(course):
    stored = course.to_dict()
    assert TimeCourse.from_dict(stored).to_dict() == stored
    for weights in ([], [0] * 60, [None] * 60, stored["weights"][1:]):
        with pytest.raises(ValueError, match=r"not whole|inhomogeneous"):
            TimeCourse.from_dict(stored | {"weights": weights})


def test_another_length_or_stated_rate_is_refused():
    learnt_from = Timing(60, 50.0)
    learnt_from.require(Timing(60, 50.2))
    learnt_from.require(Timing(60, None))
    with pytest.raises(InputError, match=r"61 frames.*of 60"):
        learnt_from.require(Timing(61, 50.0))
    with pytest.raises(InputError, match=r"25 frames a second.*of 50"):
        learnt_from.require(Timing(60, 25.0))


def rate_of(path):
    with open_image(path, ReadOptions()) as frames:
        return frames.rate


def test_the_frame_rate_is_read_where_a_file_states_it(tmp_path):
    frames = np.zeros((6, 12, 12), np.uint16)
    tifffile.imwrite(
        tmp_path / "a.tif", frames, imagej=True, metadata={"finterval": 0.02, "axes": "TYX"}
    )
    tifffile.imwrite(tmp_path / "b.tif", frames)
    header = pydicom.Dataset()
    header.set_pixel_data(frames, "MONOCHROME2", 16)
    header.FrameTime = 40
    header.save_as(tmp_path / "c.dcm")
    assert [rate_of(tmp_path / name) for name in ("a.tif", "b.tif", "c.dcm")] == [50, None, 25]


def test_a_flir_camera_states_its_rate(reference):
    assert rate_of(reference / "formats/flir-two-frames.seq") == 30
