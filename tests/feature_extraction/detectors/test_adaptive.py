import numpy as np
import pytest

import podkit
from feature_extraction import NoiseModel, extract
from tests.support import noise, spot


def scores(images, method="adaptive", **options):
    return extract(images, method, **options).groupby("image")["snr"].max().to_numpy()


@pytest.mark.parametrize("kind", ["white", "uneven", "grain"])
def test_it_finds_more_small_flaws_than_ellipse_at_the_same_false_alarm_rate(kind):
    scenario = podkit.Scenario(noise=kind, anywhere=True)
    learnt, images = (
        NoiseModel.learn(scenario.images(0, np.zeros(80))),
        scenario.images(1, np.repeat([0, 36], 300)),
    )
    quiet, flawed = np.reshape(
        [scores(images, m, noise=learnt) for m in ("adaptive", "ellipse")], (2, 2, -1)
    ).swapaxes(0, 1)
    adaptive, ellipse = (flawed > np.quantile(quiet, 0.97, axis=1, keepdims=True)).mean(axis=1)
    assert adaptive > ellipse + 0.15


def test_it_learns_banding_and_removes_slopes():
    def background(seed):
        return noise(seed) + noise(seed + 1000, (30, 1), 0.3) + 0.05 * np.arange(30)

    learnt = NoiseModel.learn(map(background, range(60)))
    found = extract(background(99) + 0.2 * spot(8, 21), "adaptive", noise=learnt, rho=1)
    assert found.loc[0, ["row", "col"]].tolist() == pytest.approx([8, 21], abs=1)


def test_false_peaks_do_not_gather_at_the_border():
    images = noise(shape=(900, 30, 30))
    found = extract(images[100:], "adaptive", noise=NoiseModel.learn(images[:100]), rho=1)
    assert (~(found["row"].between(3, 26) & found["col"].between(3, 26))).mean() < 1.5 * (
        1 - 24**2 / 30**2
    )


def test_a_stored_noise_model_scores_alike():
    images = noise(shape=(40, 30, 30))
    learnt = NoiseModel.learn(images[:30])
    again = NoiseModel.from_dict(learnt.to_dict())
    assert (scores(images[30:], noise=again) == scores(images[30:], noise=learnt)).all()


def test_a_mostly_blank_image_overflows_nothing_and_shows_its_flaw():
    image = np.zeros((700, 700), np.float32)
    image[:200, :200] = np.random.default_rng(0).normal(0, 500, (200, 200))
    image[100:104, 100:104] += 3000
    with np.errstate(over="raise", invalid="raise"):
        found = extract(image[None], "adaptive", rho=1)
    assert found[["row", "col"]].to_numpy().tolist() == [pytest.approx([101.5, 101.5], abs=1)]
