import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import podkit
from podkit.planning.advice import demonstrations
from podkit.planning.assumed_pod import AssumedPod, StudyDesign, simulate
from podkit.records.plan import Plan, chance_text
from tests.support import ahat_data, command

pytestmark = pytest.mark.usefixtures("unrendered")

GUESS = {"model": "ahat", "a50": 1, "a90": 1.5}


def test_no_chance_is_rounded_to_a_certainty():
    assert [chance_text(0.994), chance_text(0.996), chance_text(0.9996, 1)] == [
        "99%",
        "over 99%",
        "over 99.9%",
    ]


def test_the_demonstrations_are_the_known_ones():
    at_95 = np.exp(np.log(2) * np.log(19) / np.log(9))
    found = demonstrations(AssumedPod(model="hitmiss", a50=1, a90=2), at_95, 0)
    assert [(d["hits"], d["flaws"]) for d in found] == [
        (29, 29),
        (45, 46),
        (59, 61),
        (73, 76),
        (85, 89),
        (98, 103),
    ]
    assert found[0]["chance"] == pytest.approx(0.95**29)


@given(st.sampled_from(["nim", "ahat", "hitmiss"]), st.floats(1e-3, 1e3), st.floats(1.05, 5))
def test_the_imagined_curve_passes_through_the_guess(model, a50, ratio):
    world, rng = AssumedPod(model=model, a50=a50, a90=a50 * ratio), np.random.default_rng(0)
    assert [world.pod(size, rng, 1)[0] for size in (a50, a50 * ratio)] == pytest.approx([0.5, 0.9])


def test_inspectors_and_specimens_divide_the_scatter_and_leave_the_curve():
    world = AssumedPod(**GUESS, inspector_share=0.3, specimen_share=0.2, flaw_share=0.2)
    signal = simulate(
        world, StudyDesign(np.full(12, 1.5), 4, 6, 1), 4000, np.random.default_rng(0)
    )[0]
    assert (signal > 0).mean() == pytest.approx(0.9, abs=0.01)
    assert np.corrcoef(signal[:, 0], signal[:, 1])[0, 1] == pytest.approx(0.3, abs=0.05)


@pytest.mark.long
def test_a_plan_rises_with_the_flaws_and_its_sheet_goes_to_fit(tmp_path):
    words = [
        "plan",
        "--model",
        "nim",
        "--a50",
        1,
        "--a90",
        1.5,
        "--required",
        2,
        "--flaws",
        20,
        "--flaws",
        100,
    ]
    assert "Make 100 flaws" in command(*words, "--out", tmp_path).out
    stored = json.loads((tmp_path / "plan.json").read_bytes())
    few, many = stored["designs"]
    assert few["chance"] + 0.2 < many["chance"] and many["chance_if_worse"] < many["chance"]
    assert (
        many["sizes"][0] < 1 / 1.25 and many["sizes"][-1] > 1.5 * 1.25 and len(many["sizes"]) == 100
    )
    assert Plan.load(tmp_path / "plan.json").to_dict() == stored
    sheet, rng = pd.read_csv(tmp_path / "sizes.csv"), np.random.default_rng(0)
    signal = rng.normal(3 * np.log(sheet["size"].clip(1e-9)))
    sheet.assign(response=np.maximum(signal, rng.normal(-1.9, 1, len(sheet)))).to_csv(
        tmp_path / "sizes.csv", index=False
    )
    found = podkit.fit(tmp_path / "sizes.csv", "nim").analyses["nim"]
    assert (found.flaws, found.flawless) == (100, 300) and found.a90 == pytest.approx(1.5, rel=0.2)
    assert "filled in" in command(*words, "--out", tmp_path).err


@pytest.mark.long
def test_a_pilot_that_fell_short_is_told_what_to_add_and_is_itself_in_doubt():
    response, size = ahat_data(30)
    pilot = podkit.fit(pd.DataFrame({"size": size, "response": response}), "ahat", threshold=200)
    own = pilot.analyses["ahat"]
    required = own.a90**0.3 * own.a90_95**0.7
    plan = podkit.plan(pilot, required=required, flaws=300)
    # With the pilot's curve taken as true, it would be nearly 1.
    assert plan.designs[0]["chance"] < 0.9
    assert (
        plan.additions[0]["add"] == {"flaws": 15}
        and plan.additions[0]["chance"] < plan.additions[-1]["chance"]
    )


@pytest.mark.long
def test_no_study_passes_where_a90_is_above_the_requirement():
    plan = podkit.plan(**GUESS, required=1.3, flaws=40)
    assert (
        plan.recommended is None
        and plan.advice.startswith("No study")
        and plan.designs[0]["chance"] < 0.05
    )


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"required": None}, "--required"),
        ({"a90": 0.5}, "below a90"),
        ({"flaws": 3}, "--flaws"),
        ({"chance": 80}, "fraction"),
    ],
)
def test_a_wrong_call_is_named(change, words):
    with pytest.raises(podkit.InputError, match=words):
        podkit.plan(**GUESS | {"required": 2} | change)
