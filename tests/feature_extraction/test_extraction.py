"""What all four detectors promise, and the options before the region search."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from scipy import ndimage, signal

import podkit
from feature_extraction import METHODS, InputError, d_metric, extract
from tests.support import noise, spot

COLUMNS = "image,frame,method,row,col,a,b,theta,volume,peak,noise_peak,noise_mean,snr,flags"
every_method = pytest.mark.parametrize("method", METHODS)


@pytest.mark.long
@every_method
@pytest.mark.parametrize("shape", [(30, 30), (21, 90), (300, 280)])
def test_a_flaw_is_found_where_it_is(method, shape):
    table = extract(spot(9, 17, shape=shape) + noise(shape=shape), method.upper())
    assert ",".join(table) == COLUMNS
    assert table[["method", "row", "col"]].values.tolist() == [[method, 9, 17]]


@every_method
def test_dark_flaws_mirror_bright_ones(method):
    image = 0.3 * spot() + noise()
    pd.testing.assert_frame_equal(
        extract(300 - image, method, polarity="dark"),
        extract(image, method, background="median"),
        atol=1e-9,
    )


@given(
    st.sampled_from(["ellipse", "rectangle", "adaptive"]),
    st.integers(0, 99),
    st.sampled_from([1e-9, 1.8, 1e9]),
)
def test_d_is_the_same_in_any_unit(method, seed, gain):
    image = 0.15 * spot() + noise(seed)
    one, two = (extract(some, method, alpha=3) for some in (image, gain * (image + 273.15)))
    np.testing.assert_allclose(
        one[["row", "col", "snr", "d"]], two[["row", "col", "snr", "d"]], atol=1e-6
    )


@given(
    st.sampled_from(list(METHODS)),
    arrays(
        float,
        array_shapes(min_dims=2, max_dims=2, min_side=3, max_side=14),
        elements=st.sampled_from([0, 1, 2, -7.5, np.nan, np.inf]),
    ),
)
def test_any_image_gets_a_finite_score_and_d_takes_its_side(method, image):
    table = extract(image, method)
    score, d = table[METHODS[method].score], d_metric(table, 1.5)
    assert len(table) >= 1
    assert np.isfinite(score).all()
    assert (np.isnan(d) | ((d > 0) == (score > 1.5))).all()


@every_method
def test_odd_images_get_named_flags(method):
    holed = spot() + noise()
    holed[:4, :6] = np.nan
    table = extract([np.full((30, 30), 7.0), np.full((30, 30), np.nan), holed], method)
    for flags, name in zip(table["flags"], ["constant", "no_data", "masked"], strict=True):
        assert name in flags
    assert table.loc[2, ["row", "col"]].tolist() == [15, 15]


def test_a_flat_frame_is_flagged_and_d_is_censored_not_invented():
    image = np.zeros((30, 30))
    image[14:17, 14:17] = 1
    found = extract(image, "rectangle", fwhm=0, alpha=2.5).iloc[0]
    assert {"flat_frame", "plateau", "d_censored"} == set(found["flags"].split(";"))
    assert found.snr > 2.5
    assert np.isnan(found.d)


@pytest.mark.parametrize("method", ["ellipse", "peakamp"])
def test_a_saturated_plateau_is_one_candidate_at_its_centre(method):
    table = extract(np.minimum(spot(12, 18, 3, 3), 0.4), method, fwhm=0)
    assert table[["row", "col"]].values.tolist() == [[12, 18]]


@pytest.mark.parametrize(("rho", "count"), [(1, 1), (0.9, 2), (0.4, 3)])
def test_rho_keeps_the_spots_that_are_nearly_as_high(rho, count):
    image = sum(
        height * spot(15, col, shape=(30, 120)) for col, height in [(20, 1), (60, 0.95), (100, 0.5)]
    )
    assert extract(image, rho=rho)["col"].tolist() == [20, 60, 100][:count]


def test_peakamp_reads_the_raw_image():
    image = (20 + 1000 * spot()).astype(np.uint16)
    assert extract(image, "peakamp")["peak"][0] == 1020


@pytest.mark.parametrize("shape", [(30, 30), (260, 270)])
def test_the_filters_are_scipys_with_zeros_beyond_the_border(shape):
    image, template = (
        spot(1, 2, shape=shape) + noise(shape=shape),
        np.outer([1, 2, 1], [1, 3, 5, 3, 2]),
    )
    level = image - np.median(image)
    for options, expected in [
        ({"fwhm": 7}, ndimage.gaussian_filter(level, 7 / 2.355, mode="constant")),
        ({"fwhm": 0}, level),
        ({"filter": "wiener"}, signal.wiener(level, 5)),
        ({"template": template}, signal.correlate2d(level, template / template.sum(), "same")),
    ]:
        assert extract(image, **options)["peak"][0] == pytest.approx(expected.max())


def test_slopes_and_bands_are_removed_when_asked():
    down, right = np.mgrid[:30, :30]
    flaw, bands = 0.2 * spot(10, 20) + noise(sd=0.01), noise(1, (30, 1), 1) + noise(2, 30, 1)
    for background, clutter in [("surface", 0.1 * down - 0.004 * right**2), ("lines", bands)]:
        assert extract(flaw + clutter, background=background).loc[0, ["row", "col"]].tolist() == [
            10,
            20,
        ]
        assert extract(flaw + clutter).loc[0, ["row", "col"]].tolist() != [10, 20]


@pytest.mark.long
@every_method
def test_a_stack_equals_its_images_for_any_number_of_jobs(method):
    stack = podkit.Scenario(flaws=20, flawless=10, side=200).images(0)
    table = extract(stack, method)
    pd.testing.assert_frame_equal(extract(stack, method, jobs=2), table)
    alone = extract(stack[17], method).assign(image=17, frame=17)
    pd.testing.assert_frame_equal(table[table["image"] == 17].reset_index(drop=True), alone)


@pytest.mark.parametrize(
    ("images", "options", "message"),
    [
        (np.zeros(9), {}, "2 dimensions"),
        (np.zeros((2, 9)), {}, "at least 3 × 3"),
        (np.zeros((9, 9), complex), {}, "real numbers"),
        (np.zeros((9, 9)), {"method": "circle"}, "choose one of ellipse"),
        (np.zeros((9, 9)), {"rho": 90}, "--rho"),
        (np.zeros((9, 9)), {"fwhm": np.nan}, "--fwhm"),
        (np.zeros((9, 9)), {"jobs": 0}, "--jobs"),
    ],
)
def test_a_wrong_call_names_its_cause(images, options, message):
    with pytest.raises(InputError, match=message):
        extract(images, **options)
