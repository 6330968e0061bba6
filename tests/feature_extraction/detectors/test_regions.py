"""The region search against a plain brute-force version, and the paper's closed forms."""

from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage, stats

import podkit
from feature_extraction import Settings, expected_volume, extract, frame_margin, lambda_from_xi
from feature_extraction.detectors.methods import scan
from tests.support import noise, spot

REGIONS = ["ellipse", "rectangle"]
REACH = 29


def inside(method, a, b, theta):
    """A region's pixels about the middle of a square that covers any place in a 30 × 30 image."""
    down, right = np.mgrid[-REACH : REACH + 1, -REACH : REACH + 1]
    u = (right * np.cos(np.radians(theta)) + down * np.sin(np.radians(theta))) / a
    v = (down * np.cos(np.radians(theta)) - right * np.sin(np.radians(theta))) / b
    return (np.maximum(u * u, v * v) if method == "rectangle" else u * u + v * v) <= 1 + 1e-9


@cache
def every_region(method):
    radii = np.arange(1, 10.1, 0.5)
    return np.array(
        [
            inside(method, a, b, t)
            for a in radii
            for b in radii[radii <= a]
            for t in range(0, 180, 15)
        ]
    )


def placed(masks, row, col, image):
    height, width = image.shape
    return masks[
        ..., REACH - row : REACH - row + height, REACH - col : REACH - col + width
    ] & ~np.isnan(image)


def volumes(masks, image, lam):
    masks, y = masks.reshape(len(masks), -1), np.nan_to_num(image).ravel()
    outside = np.isfinite(image).sum() - masks.sum(axis=1)
    masks, outside = masks[outside > 0], outside[outside > 0]
    excess = y - ((y.sum() - masks @ y) / outside)[:, None]
    return (np.where(excess > 0, excess, lam * excess) * masks).sum(axis=1)


def filtered(image):
    smooth = ndimage.gaussian_filter(np.nan_to_num(image - np.nanmedian(image)), 2, mode="constant")
    return np.where(np.isnan(image), np.nan, smooth)


def assert_best(table, image, method, lam):
    for found in table.itertuples():
        best = volumes(placed(every_region(method), found.row, found.col, image), image, lam).max()
        own = placed(
            inside(method, found.a, found.b, found.theta)[None], found.row, found.col, image
        )
        assert found.volume == pytest.approx(best, rel=1e-8, abs=1e-10)
        assert volumes(own, image, lam)[0] == pytest.approx(best, rel=1e-8, abs=1e-10)


@pytest.mark.parametrize("method", REGIONS)
@pytest.mark.parametrize("kind", ["white", "uneven", "grain"])
def test_the_region_is_the_best_of_the_grid(method, kind):
    for image in podkit.Scenario(
        noise=kind, flaws=8, flawless=4, largest=200, anywhere=True
    ).images(1):
        assert_best(extract(image, method, octaves=1), filtered(image), method, 100)


@given(
    st.sampled_from(REGIONS),
    st.integers(0, 10**6),
    st.tuples(st.integers(5, 30), st.integers(5, 30)),
    st.sampled_from([1, 3, 100, 1e4]),
    st.sampled_from([0, 0.1]),
)
def test_it_is_the_best_at_any_shape_penalty_and_mask(method, seed, shape, lam, masked):
    image = ndimage.gaussian_filter(noise(seed, shape), seed % 3)
    image[np.random.default_rng(seed).random(shape) < masked] = np.nan
    assert_best(
        extract(image, method, fwhm=0, background="none", lam=lam, rho=1, octaves=1),
        image,
        method,
        lam,
    )


@pytest.mark.parametrize("method", REGIONS)
@pytest.mark.parametrize("place", [(15, 14), (2, 27)])
def test_the_frame_snr_and_d_follow_the_paper(method, place):
    image = 0.2 * spot(*place, 3, 1.5, 30) + noise()
    found, smooth = extract(image, method, rho=1, alpha=2.5, octaves=1).iloc[0], filtered(image)
    delta, at = frame_margin(found.a, found.b), (found.row, found.col, smooth)
    outer = placed(inside(method, found.a + delta, found.b + delta, found.theta), *at)
    frame = smooth[outer & ~placed(inside(method, found.a, found.b, found.theta), *at)]
    e_th = 2.5 * frame.max() - 1.5 * frame.mean()
    snr = (smooth.max() - frame.mean()) / (frame.max() - frame.mean())
    expected = [smooth.max(), frame.max(), frame.mean(), snr, e_th, np.log10(smooth.max() / e_th)]
    assert list(found[["peak", "noise_peak", "noise_mean", "snr", "e_th", "d"]]) == pytest.approx(
        expected
    )
    assert ("edge" in found["flags"]) == (place[0] == 2)


@pytest.mark.parametrize("method", REGIONS)
@pytest.mark.parametrize("theta", [0, 30, 90, 135])
def test_theta_runs_from_the_columns_toward_rising_rows(method, theta):
    ridge = spot(20, 20, 3.5, 1.2, theta, (41, 41))
    found = extract(
        np.where(ridge > np.exp(-2), ridge, noise(0, (41, 41), 1e-3)), method, fwhm=0
    ).iloc[0]
    assert found.theta == theta
    assert found.a > 2 * found.b


@pytest.mark.long
def test_a_region_that_fills_the_largest_radius_is_flagged():
    wide = spot(50, 50, 7, 7, shape=(101, 101))
    disc = np.where(wide > np.exp(-2), wide, -0.1)  # its radius is 14
    assert "max_radius" in extract(disc, fwhm=0, octaves=1)["flags"][0]
    found = extract(disc + noise(0, (101, 101), 1e-3), fwhm=0, max_radius=22)
    assert found[["a", "b", "flags"]].values.tolist() == [[pytest.approx(14, abs=0.5)] * 2 + [""]]


def test_paired_hot_spots_merge_unless_the_options_forbid_it():
    images = podkit.Scenario(noise="white", shape="tips").images(0, np.full(300, 45))
    together, apart = extract(images, octaves=1), extract(images, pair_snr=0, octaves=1)
    merged = together[together["flags"].str.contains("merged")]
    assert len(merged) > 0
    assert len(together) == len(apart) - len(merged)
    for joint in merged.itertuples():
        tips = apart[(apart["image"] == joint.image) & ~apart["snr"].isin(together["snr"])]
        assert tips["snr"].max() < min(2.5, joint.snr)
    assert extract(images, pair_distance=0, octaves=1).equals(apart)


@pytest.mark.parametrize(("level", "published"), [(0.95, 79.73), (0.975, 208.49)])
def test_lambda_from_xi(level, published):
    assert lambda_from_xi(stats.norm.ppf(level)) == pytest.approx(published, abs=0.005)


def test_expected_volume_agrees_with_integration():
    signal, sigma = [0.0, 0.4, 1.5, 4.0], 0.7
    integrals = [stats.norm(tau, sigma).expect(lambda y: y if y > 0 else 100 * y) for tau in signal]
    assert expected_volume(signal, sigma, 100) == pytest.approx(sum(integrals), rel=1e-5)
    assert expected_volume([2 * sigma], sigma, lambda_from_xi(2)) == pytest.approx(0, abs=1e-12)


@given(st.floats(1, 40), st.floats(1, 40))
def test_the_frame_has_the_area_of_the_region(a, b):
    assert (a + frame_margin(a, b)) * (b + frame_margin(a, b)) == pytest.approx(2 * a * b)


def best(images, method, **settings):
    return extract(images, method, **settings).groupby("image")["snr"].max().to_numpy()


@pytest.mark.parametrize("method", REGIONS)
def test_large_flaws_are_found_at_the_threshold_that_one_octave_has(method):
    flawless = podkit.Scenario(noise="white", side=96).images(0, np.zeros(300))
    threshold = podkit.set_threshold(best(flawless, method)).value
    assert threshold == pytest.approx(
        podkit.set_threshold(best(flawless, method, octaves=1)).value, rel=0.02
    )
    for shape, least in (("disc", 0.9), ("crack", 0.7)):
        images = podkit.Scenario(noise="white", side=96, shape=shape).images(1, [130, 200] * 20)
        assert np.mean(best(images, method) > threshold) >= least
        assert np.mean(best(images, method, octaves=1) > threshold) < 0.1


@given(st.integers(0, 10**6), st.sampled_from(["gaussian", "crack", "disc", "tips"]))
def test_further_octaves_never_lower_a_score(seed, shape):
    images = podkit.Scenario(side=50, shape=shape, anywhere=True).images(seed, [0, 60, 110, 180])
    assert (best(images, "ellipse") >= best(images, "ellipse", octaves=1)).all()


@pytest.mark.long
def test_a_whole_image_lists_a_large_disc_and_two_small_neighbours_and_little_noise():
    shape = (200, 300)
    disc = np.hypot(*np.ogrid[-100:100, -80:220]) < 25
    image = 0.3 * (disc + spot(100, 200, shape=shape) + spot(100, 226, shape=shape)) + noise(
        0, shape
    )
    listed = scan(image, "ellipse", Settings(), None, 300)
    strongest = np.sort(listed[:3], order="col")
    assert strongest["col"] == pytest.approx([80, 200, 226], abs=8)
    assert strongest["a"][0] > 20
    assert len(listed) < len(scan(image, "ellipse", Settings(rho=0), None, 300)) / 4
