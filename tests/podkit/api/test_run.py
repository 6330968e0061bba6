"""A study is a file: every analysis writes one, and it repeats wherever its folder goes."""

import shutil
import tomllib
from contextlib import suppress
from dataclasses import fields
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tomli_w
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

import podkit
from feature_extraction.options import declared
from podkit.api.arguments import STUDIES
from podkit.files.study_file import read_study_file, stored_value
from tests.designs import SIZE, qualifying_studies, signals, table_studies
from tests.podkit.test_options import trials
from tests.support import command, files_in

TABLES = table_studies() | qualifying_studies()
QUICK = {"threshold": 100, "bound": "wald", "size": SIZE, "response": "response"}
HEAD = f'command = "fit"\ntable = "t.csv"\nmodel = "ahat"\nsize = "{SIZE}"\nresponse = "response"\n'


@pytest.fixture(autouse=True)
def no_report(monkeypatch, tmp_path):
    monkeypatch.setattr("podkit.reporting.files.write_report", lambda *_: None)
    monkeypatch.chdir(tmp_path)
    signals().to_csv("t.csv", index=False)


def answers(results):
    stored = results.to_dict()
    return stored["analyses"], stored["comparison"], stored["heading"], stored["letterhead"]


def moved(folder):
    Path("archive/deep").mkdir(parents=True, exist_ok=True)
    return Path(shutil.move(folder, "archive/deep"))


def changed_files(results):
    return [each.facts["names"] for each in results.warnings if each.kind == "inputs_changed"]


@pytest.mark.parametrize("design", TABLES)
def test_every_design_given_in_memory_repeats_to_the_last_digit_after_a_move(design):
    first = TABLES[design].run(out="pod", required=70, levels=["80/90"])
    again = podkit.run(moved("pod"))
    assert answers(again) == answers(first)
    assert again.listings == first.listings
    assert again.warnings == first.warnings


def test_every_file_of_a_table_study_goes_with_its_folder():
    Path("in/firm").mkdir(parents=True)
    signals().to_excel("in/data.xlsx", index=False)
    pd.DataFrame({"noise": np.linspace(20, 80, 40)}).to_csv("in/noise.csv", index=False)
    pd.DataFrame({"side": ["near", "near", "far"]}).to_csv("in/firm/noise.csv", index=False)
    Path("in/system.txt").write_text("Probe: 2 MHz")
    Image.new("RGB", (30, 10), "red").save("in/logo.png")
    Path("in/firm/head.toml").write_text('logo = "../logo.png"\nmarking = "Draft"')
    words = "--noise in/noise.csv --service in/firm/noise.csv --covariate side --system"
    words += " in/system.txt --letterhead in/firm/head.toml --exclude 9=dropped --where who!=P"
    words += " --model ahat --threshold 100 --response response --out pod"
    assert command("fit", "in/data.xlsx", "--size", SIZE, *words.split()).status == 0
    first = podkit.Results.load("pod/results.json")
    shutil.rmtree("in")

    assert command("run", moved("pod") / "study.toml", "--out", "again").status == 0
    again = podkit.Results.load("again/results.json")
    assert answers(again) == answers(first)
    assert (again.system, again.audit.digests) == (first.system, first.audit.digests)
    assert first.letterhead.logo and not changed_files(again)
    assert podkit.compare(["archive/deep/pod", "again"]).comparison.differences == []


def test_a_study_runs_again_into_its_own_folder_and_names_a_copy_that_changed():
    first = podkit.fit("t.csv", "ahat", "pod", **QUICK)
    assert answers(podkit.run("pod", "pod")) == answers(first)
    signals(seed=1).to_csv("pod/study-inputs/t.csv", index=False)
    assert changed_files(podkit.run("pod")) == [["pod/study-inputs/t.csv"]]


def test_images_stay_behind_and_one_that_changed_is_named(manifest):
    first = podkit.analyze(manifest, "pod", methods="peakamp", bound="wald")
    folder = moved("pod")
    assert not list(folder.rglob("*.npy"))
    assert (folder / "study-inputs/manifest.csv").read_bytes() == manifest.read_bytes()
    again = podkit.run(folder)
    assert (answers(again), changed_files(again)) == (answers(first), [])

    image = manifest.parent / "images/0007.npy"
    np.save(image, 2 * np.load(image))
    assert changed_files(podkit.run(folder)) == [["study/images/0007.npy"]]
    shutil.move(manifest.parent, "elsewhere")
    found = podkit.run(folder, manifest="elsewhere/manifest.csv")
    assert changed_files(found) == [["elsewhere/images/0007.npy"]]
    shutil.copy("elsewhere/images/0030.npy", "elsewhere/images/0008.npy")
    found = podkit.run(folder, manifest="elsewhere/manifest.csv")
    assert changed_files(found) == [["elsewhere/images/0007.npy", "elsewhere/images/0008.npy"]]


def test_a_new_unit_never_reinterprets_a_stored_size():
    in_mm = podkit.fit("t.csv", "ahat", "pod", required=40, **QUICK)
    with pytest.raises(podkit.InputError, match="give --required again"):
        podkit.run("pod", unit="in")
    found = podkit.compare([in_mm, podkit.run("pod", unit="in", required=40)]).comparison
    assert {each.name: each.by_study for each in found.differences}["required"] == [40, 1016]


def test_a_screening_and_a_plan_repeat_and_spare_the_pilots_file(manifest):
    podkit.analyze(manifest, "pod", methods="peakamp", bound="wald")
    first = podkit.screen(manifest.parent.glob("images/*"), "pod", "sorted")
    pd.testing.assert_frame_equal(
        podkit.run("sorted").table.drop(columns="image"), first.table.drop(columns="image")
    )
    podkit.fit("t.csv", "ahat", "pilot", **QUICK)
    before = Path("pilot/study.toml").read_bytes()
    plan = podkit.plan("pilot", "pilot", required=70, flaws=40)
    assert Path("pilot/study.toml").read_bytes() == before
    assert podkit.run(moved("pilot") / "plan-study.toml").designs == plan.designs


def test_what_was_only_in_memory_is_asked_for_again():
    scenario = podkit.Scenario(flaws=24, flawless=36)
    given = {"manifest": scenario.images(), "sizes": scenario.sizes}
    first = podkit.analyze(**given, out="pod", methods="peakamp", bound="wald")
    with pytest.raises(podkit.InputError, match="lacks manifest"):
        podkit.run("pod")
    assert answers(podkit.run("pod", **given)) == answers(first)


def test_changes_replace_or_remove_a_setting_and_a_handwritten_file_is_kept():
    text = f"# Mine.\n{HEAD}threshold = 100\nbound = 'wald'\nnumber = 14\nout = '.'\n"
    Path("study.toml").write_bytes(text.replace("\n", "\r\n").encode("utf-16"))
    before = files_in(".")
    assert command("run", "study.toml", "--threshold", 120).status == 0
    assert before.items() <= files_in(".").items()
    written = tomllib.loads(Path("fit-study.toml").read_text())
    assert (written["threshold"], written["number"], written["format"]) == (120, "14", 1)
    by_rate = podkit.run("study.toml", "other", bound=None, pfa=0.1).analyses["ahat"]
    assert (by_rate.pfa_target, by_rate.bound) == (0.1, "robust")
    with pytest.raises(podkit.InputError, match="nearest is 'required'"):
        podkit.run("study.toml", require=3)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "names no command"),
        ('command = "app"', "choose one of fit"),
        ('command = "fit"\nmodel = "ahat"', "needs the setting 'table'"),
        (HEAD + "treshold = 3", "nearest is 'threshold'"),
        (HEAD + "left-censor = 3", "nearest is 'left_censor'"),
        (HEAD + "covariate = 'side'", "nearest is 'covariates'"),
        (HEAD + "threshold = '200'", "give a number"),
        (HEAD + "threshold = true", "give a number"),
        (HEAD + "finds_only = 'no'", "true or false"),
        (HEAD + "revision = 1.10", "quotation marks"),
        (HEAD + "threshold = 0,5", "line 6"),
        (HEAD + "unit = “mm”", "straight quotation marks"),
        (HEAD + 'noise = "C:\\Users\\me.csv"', "in place of"),
        (HEAD + "format = 2", "Upgrade podkit"),
        (HEAD + "format = 'pdf'", "formats ="),
        (HEAD + "[recorded.sha256]\nthreshold = 3", "move it above"),
        ('command = "analyze"\nmanifest = "m.csv"\nclient = "tcp://nowhere"', "scheduler"),
        ("\0\1\2\3" * 3 + "x" * 99, "not text"),
    ],
)
def test_a_damaged_study_file_gets_one_clear_error(text, words):
    Path("s.toml").write_text(text, "utf-8")
    outcome = command("run", "s.toml", "--out", "pod")
    assert (outcome.status, "s.toml" in outcome.err, words in outcome.err) == (2, True, True)
    assert not Path("pod").exists()


def test_every_option_can_be_written_in_a_study_file():
    examples = {bool: True, int: 2, float: 0.5, str: "x"}
    for name, call in STUDIES.items():
        options = {key: each for key, each in declared(call).items() if key != "client"}
        keywords = {
            key: [examples[each.kind]] * 2 if each.many else examples[each.kind]
            for key, each in options.items()
        }
        Path("s.toml").write_text(tomli_w.dumps({"command": name} | keywords))
        assert read_study_file(Path("s.toml"), STUDIES).keywords == keywords


def test_every_value_that_python_takes_for_a_table_is_stored(tmp_path):
    values = trials(TABLES["signals"], tmp_path)
    for name in declared(STUDIES["fit"]).keys() & values.keys() - {"noise", "service"}:
        for value in values[name]:
            as_data = tomllib.loads(tomli_w.dumps({name: _plain(value)}))[name]
            assert stored_value(STUDIES["fit"], name, as_data) == as_data


def _plain(value):
    if isinstance(value, dict):
        return {str(key): item for key, item in value.items()}
    return str(value) if isinstance(value, Path) else value


SCALARS = st.booleans() | st.integers(-3, 3) | st.floats() | st.text(max_size=3) | st.dates()
VALUES = st.recursive(
    SCALARS,
    lambda inner: (
        st.lists(inner, max_size=2) | st.dictionaries(st.text(max_size=2), inner, max_size=2)
    ),
    max_leaves=3,
)
KEYS = [each.name for each in fields(STUDIES["fit"]) if each.name not in ("out", "bayes", "jobs")]


@settings(max_examples=300)
@given(st.sampled_from(KEYS), VALUES)
def test_any_value_of_any_key_runs_or_is_refused_clearly(key, value):
    study = {"command": "fit", "table": "t.csv", "model": "ahat", **QUICK, key: value}
    Path("s.toml").write_text(tomli_w.dumps(study), "utf-8")
    with suppress(podkit.InputError):
        assert podkit.run("s.toml").analyses


def test_finished_studies_say_what_differs_and_what_it_did():
    table = signals()
    podkit.fit(table, "ahat", "a", required=60, system={"Probe": "old"}, **QUICK)
    table.loc[3, "response"] += 1
    changes = {"threshold": 150, "required": 60, "system": {"Probe": "new"}}
    podkit.fit(table, "ahat", "b", **QUICK | changes)
    outcome = command("compare", "a/results.json", "b", "--out", "both")
    both = podkit.Results.load("both/results.json")
    found = {each.name: each.by_study for each in both.comparison.differences}
    assert found.keys() == {"table", "threshold", "Probe"}
    assert (found["threshold"], found["Probe"]) == ([100, 150], ["old", "new"])
    facts = {each.kind: each.facts for each in both.comparison.changes}
    assert facts["rows_differ"]["changed"] == [5]
    each = [podkit.Results.load(f"{name}/results.json").analyses["ahat"] for name in "ab"]
    assert facts["answer_changed"]["a90_95"] == [one.a90_95 for one in each]
    assert facts["answer_changed"]["verdicts"] == [one.outcome for one in each]
    assert each[0].verdict == "met" != each[1].verdict
    assert outcome.out.count("the verdict goes from") == 1

    shutil.rmtree("a")
    assert answers(podkit.run(moved("both"))) == answers(both)


def test_finished_studies_meet_in_one_unit():
    in_mm, in_inches = (podkit.fit("t.csv", "ahat", unit=unit, **QUICK) for unit in ("mm", "in"))
    first, second = podkit.compare([in_mm, in_inches]).analyses.values()
    assert second.a90_95 == pytest.approx(first.a90_95, rel=1e-5)


@pytest.mark.parametrize(
    ("words", "said"),
    [("a", "two or more"), ("a t.csv", "not a finished study"), ("a a --required 3", "podkit run")],
)
def test_what_cannot_be_set_side_by_side_is_refused(words, said):
    podkit.fit("t.csv", "ahat", "a", **QUICK)
    outcome = command("compare", *words.split(), "--out", "both")
    assert (outcome.status, said in outcome.err) == (2, True)
