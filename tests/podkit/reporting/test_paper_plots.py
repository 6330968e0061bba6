"""The plots that stand beside the paper's figures show the numbers that podkit works with."""

import base64
import io

import numpy as np
import pytest
from matplotlib.figure import Figure
from PIL import Image
from scipy import ndimage

import podkit
from feature_extraction import METHODS, Settings, extract
from podkit import plots
from podkit.constants import CURVE_COLUMNS
from tests.support import noise, spot

SCENARIO = podkit.Scenario(flaws=30, flawless=40)


def blank():
    return Figure().add_subplot()


def smoothed(image):
    return ndimage.gaussian_filter(image - np.median(image), 2, mode="constant")


@pytest.mark.parametrize("method", METHODS)
def test_each_indication_is_drawn_with_its_score_on_what_the_detector_sees(method):
    image = noise(shape=(30, 60)) + 0.3 * (spot(shape=(30, 60)) + spot(15, 45, shape=(30, 60)))
    settings = Settings(rho=0.7)
    ax = plots.indications(image, method, blank(), settings)
    found = extract(image, method, settings=settings)
    assert [text.xy for text in ax.texts] == list(zip(found["col"], found["row"], strict=True))
    scores = [float(text.get_text()) for text in ax.texts]
    assert scores == pytest.approx(found[METHODS[method].score].tolist(), rel=0.005)
    is_filtered = method in ("ellipse", "rectangle")
    shown = np.asarray(ax.images[0].get_array())
    assert shown == pytest.approx(smoothed(image) if is_filtered else image, abs=1e-6)
    assert len(ax.lines) >= len(found) * (1 + is_filtered)
    assert not plots.indications(image, method, blank(), outlined=False).lines


def test_a_stack_is_refused_as_one_image():
    with pytest.raises(podkit.InputError, match="pixels of one image"):
        plots.indications(np.zeros((3, 30, 30)), ax=blank())


def test_the_reports_pictures_have_the_filtered_image_of_the_methods_that_filter():
    images = SCENARIO.images()
    methods = ["ellipse", "peakamp"]
    results = podkit.analyze(images, sizes=SCENARIO.sizes, methods=methods, bound="wald")
    for card in results.analyses["ellipse"].drawing.gallery:
        grey = np.asarray(Image.open(io.BytesIO(base64.b64decode(card.filtered))))
        expected = smoothed(images[int(card.label.split()[1])])
        assert grey == pytest.approx(255 * (expected - expected.min()) / np.ptp(expected), abs=1)
    with pytest.raises(podkit.InputError, match="no filtered image"):
        plots.region(results.analyses["peakamp"].drawing.gallery[0], blank(), filtered=True)


@pytest.fixture(scope="module")
def replicates():
    return podkit.run_study(SCENARIO, 2, methods=["ellipse", "peakamp"], bound="wald")


def test_a_replicates_sizes_are_the_curve_that_analyze_fits(replicates):
    images = SCENARIO.images(np.random.default_rng([0, 1]))
    analysis = podkit.analyze(images, sizes=SCENARIO.sizes, methods="ellipse", bound="wald").leading
    sizes = replicates.iloc[2][list(CURVE_COLUMNS)].to_numpy(float)
    assert analysis.pod(sizes) == pytest.approx(list(CURVE_COLUMNS.values()), abs=0.001)


def test_each_replicates_curve_passes_through_its_a90_and_one_without_is_counted(replicates):
    lines = plots.replicate_curves(replicates, blank()).lines[:4]
    drawn = [np.interp(0.9, line.get_ydata(), line.get_xdata()) for line in lines]
    assert sorted(drawn) == pytest.approx(sorted(replicates["a90"]), rel=0.005)

    added = [name for name in CURVE_COLUMNS if name not in ("a50", "a90")]
    resumed = replicates.copy()
    resumed.loc[0, added] = np.nan
    with pytest.warns(podkit.PodWarning, match="1 of 4 rows have no curve"):
        plots.replicate_curves(resumed, blank())
    with pytest.raises(podkit.InputError, match="no curves"):
        plots.replicate_curves(replicates.drop(columns=added), blank())
