"""The answers printed in MIL-HDBK-1823A, Appendix G, from the files that come with mh1823."""

import pytest

import podkit

ONE, TWO = "EXAMPLE 1 a.hat vs a", "EXAMPLE 2 a.hat vs a repeated measures"
THREE, FIVE = "EXAMPLE 3 hm", "EXAMPLE 5 hm repeated measures"
SIGNAL = {"model": "ahat", "threshold": 200, "size_scale": "log", "response_scale": "linear"}
LENGTH = {"model": "hitmiss", "size": "length.inch", "size_scale": "linear"}
FOUR_TESTS = {"response": ["#3", "#4", "#5", "#6"], "left_censor": 50, "right_censor": 1300}


def analysis(reference, name, **options):
    return next(iter(podkit.fit(reference / "handbook" / name, **options).analyses.values()))


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
@pytest.mark.parametrize(
    ("name", "options", "printed"),
    [
        (
            ONE,
            SIGNAL | {"left_censor": 50, "right_censor": 1375},
            {"a50": 8.8, "a90": 12.69, "a90_95": 13.68},
        ),
        (ONE, SIGNAL, {"a50": 8.7264, "a90": 12.4435, "a90_95": 13.3703}),
        (TWO, SIGNAL | FOUR_TESTS, {"a50": 9.112, "a90": 12.69, "a90_95": 13.6}),
        (THREE, LENGTH, {"a50": 0.1156, "a90": 0.1709, "a90_95": 0.1974}),
        (THREE, LENGTH | {"size_scale": "log"}, {"a90_95": 0.2106}),
        (THREE, LENGTH | {"link": "probit"}, {"a90_95": 0.19728}),
        (THREE, LENGTH | {"link": "cloglog"}, {"a90_95": 0.19426}),
        (THREE, LENGTH | {"link": "loglog"}, {"a90_95": 0.20952}),
        (
            FIVE,
            LENGTH | {"size": "CRACK LGTH", "response": "VERIFIED", "size_scale": "log"},
            {"a50": 0.06016, "a90": 0.1888, "a90_95": 0.2621},
        ),
    ],
)
def test_printed_answers(reference, name, suffix, options, printed):
    found = analysis(reference, name + suffix, bound="handbook", **options)
    assert {key: getattr(found, key) for key in printed} == pytest.approx(printed, rel=0.0025)


@pytest.mark.parametrize(
    ("name", "options", "line", "noise"),
    [
        (
            ONE,
            {"left_censor": 50, "right_censor": 1375},
            [-975.275, 540.414, 154.244],
            [8, 157.5, 34.65, 0.11],
        ),
        (TWO, FOUR_TESTS, [-1113.5, 594.47, 153.5812], [32, 151.9, 32.56, 0.0697]),
    ],
)
def test_printed_parameters_and_noise(reference, name, options, line, noise):
    found = analysis(
        reference, name + ".csv", bound="handbook", noise_below=8.5, **SIGNAL, **options
    )
    assert list(found.params.values()) == pytest.approx(line, rel=0.0025)
    assert [
        found.noise["count"],
        *found.noise["params"].values(),
        found.noise["pfa"],
    ] == pytest.approx(noise, rel=0.0025)


def test_the_handbooks_figure_stands_beside_ours_with_its_real_level(reference):
    found = analysis(reference, THREE + ".csv", link="logit", bound="calibrated", **LENGTH)
    handbook = found.alternatives["handbook"]
    assert (found.bound, found.level, handbook.level) == ("calibrated", 0.95, 0.975)
    assert found.a90 < found.a90_95 < handbook.a90_95 == pytest.approx(0.1974, rel=0.0025)
    assert analysis(
        reference, THREE + ".csv", link="logit", bound="profile", **LENGTH
    ).a90_95 == pytest.approx(0.1925, rel=0.0025)


def test_large_misses_are_named(reference):
    found = analysis(reference, "NTIAC A1003CL.csv", model="hitmiss")
    assert found.largest_miss["size"] == pytest.approx(0.559, abs=5e-4)
    assert any(
        "larger than a90/95 were misses" in text and "0.559" in text for text in found.warnings
    )


def test_missing_and_zero_sizes_are_listed(reference):
    found = analysis(
        reference, THREE + ".csv", model="hitmiss", size="depth.inch", size_scale="log"
    )
    assert sum("size is missing" in line for line in found.left_out) == 14
    assert sum("size 0" in line for line in found.left_out) == 1
    assert found.a90_95 > found.a90 > 0


@pytest.mark.parametrize("scale", ["log", "boxcox"])
def test_the_awkward_file_gets_an_answer_and_a_list(reference, scale):
    found = analysis(
        reference, "BAD a.hat.data.csv", **SIGNAL | {"response_scale": scale, "response": "case 1"}
    )
    assert found.left_out
    assert found.a90_95 > found.a90 > 0


def test_missing_noise_is_left_censored(reference):
    path = reference / "handbook" / "example.noise with NAs.csv"
    assert analysis(reference, ONE + ".csv", noise=path, **SIGNAL).noise[
        "censored"
    ] == path.read_text().count("NA")
