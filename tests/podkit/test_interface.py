"""The Python calls that a user of statsmodels or lifelines would try, and findings as data."""

import ast
import json
import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import podkit
from tests.support import ROOT, ahat_data, hit_data, nim_data

RESPONSE, SIZE = ahat_data()
TABLE = {"size": SIZE, "response": RESPONSE}
STRAIGHT = {"size_scale": "log", "response_scale": "linear"}


def test_a_mapping_is_a_table():
    assert (
        podkit.fit(TABLE, "ahat", threshold=200).analyses
        == podkit.fit(pd.DataFrame(TABLE), "ahat", threshold=200).analyses
    )
    with pytest.raises(podkit.InputError, match="'size' has 60, 'response' has 59"):
        podkit.fit(TABLE | {"response": RESPONSE[1:]}, "ahat", threshold=200)


@pytest.mark.parametrize("bound", ["robust", "profile"])
def test_a_loaded_analysis_answers_as_the_fitted_model_does(bound, tmp_path):
    podkit.fit(TABLE, "ahat", threshold=200, bound=bound, remedy="none", **STRAIGHT).save(
        tmp_path / "r.json"
    )
    analysis = podkit.Results.load(tmp_path / "r.json").analyses["ahat"]
    model = podkit.AHat(RESPONSE, SIZE, 200).fit()
    sizes = np.array([[0, 0.5, 7], [11, 15, 5000]])
    np.testing.assert_allclose(analysis.pod(sizes), model.pod(sizes), atol=1e-6)
    np.testing.assert_allclose(
        analysis.a([0.1, 0.5, 0.9, 0.99]), [model.a(p) for p in (0.1, 0.5, 0.9, 0.99)], rtol=1e-6
    )
    assert (analysis.a(0.9), np.ndim(analysis.pod(9))) == (analysis.a90, 0)
    assert analysis.pod_lower(analysis.a90_95) == pytest.approx(0.9)
    assert (analysis.pod_lower(sizes) <= analysis.pod(sizes)).all()
    ax = Figure().add_subplot()
    assert analysis.plot(ax) is ax
    assert ax.lines


def test_an_analysis_gives_no_size_that_it_withheld():
    size = np.geomspace(1, 30, 200)
    hit = np.random.default_rng(0).random(200) < 0.8 * (size > 3)
    analysis = podkit.fit({"size": size, "hit": hit}, "hitmiss").analyses["hitmiss"]
    for ask in (lambda: analysis.a(0.95), lambda: analysis.pod_lower(20)):
        with pytest.warns(podkit.PodWarning, match="No a90"):
            assert np.isnan(ask())


@pytest.mark.long
@pytest.mark.parametrize(
    ("kind", "data", "keywords"),
    [
        (podkit.AHat, ahat_data(), {"threshold": 200}),
        (podkit.AHat, ahat_data(), {"threshold": 200, "left_censor": 50, **STRAIGHT}),
        (podkit.HitMiss, hit_data(), {}),
        (podkit.HitMiss, hit_data(), {"link": "probit"}),
        (podkit.NIM, nim_data(), {"threshold": 0}),
    ],
)
def test_a_class_gives_the_commands_bound_and_takes_a_formula(kind, data, keywords):
    table = {"response": data[0], "size": data[1]}
    (analysis,) = podkit.fit(table, kind.__name__, levels="80/90", **keywords).analyses.values()
    fit = kind.from_formula("response ~ size", table, **keywords).fit()
    np.testing.assert_allclose(fit.params, kind(*data, **keywords).fit().params)
    assert fit.a_upper(0.9, method="robust") == pytest.approx(analysis.a90_95)
    assert fit.a_upper(0.8, 0.9, method="robust") == pytest.approx(analysis.levels[0].bound)
    assert fit.bound().method == "calibrated"


def test_a_formula_names_scales_and_awkward_columns_and_refuses_the_rest():
    table = pd.DataFrame({"length (mm)": SIZE, "y": np.exp(RESPONSE / 500), "z": SIZE})
    model = podkit.AHat.from_formula('np.log(y) ~ log(Q("length (mm)"))', table, threshold=1.5)
    assert (model.response_scale, model.size_scale) == ("log", "log")
    for formula, words in (
        ("y ~ z + y", "podkit.fit"),
        ("y ~ depth", "no column 'depth'"),
        ("y", "response ~ size"),
    ):
        with pytest.raises(podkit.InputError, match=words):
            podkit.AHat.from_formula(formula, table, threshold=1.5)
    with pytest.raises(podkit.InputError, match="position 3"):
        podkit.AHat.from_formula(
            "y ~ z", table.assign(y=table["y"].mask(table.index == 3)), threshold=1.5
        )


def test_findings_keep_their_kinds_and_numbers_through_the_file_and_a_pickle(tmp_path):
    table = {"size": SIZE[::2], "response": [None, *RESPONSE[2::2]]}
    podkit.fit(table, "ahat", threshold=200, exclude={9: "lifted off"}).save(tmp_path / "r.json")
    analysis = pickle.loads(pickle.dumps(podkit.Results.load(tmp_path / "r.json"))).analyses["ahat"]
    facts = {warning.kind: warning.facts for warning in analysis.warnings}
    assert facts["too_few_flaws"] == {"flaws": 28, "advised": 40}
    rows = [entry.facts for entry in analysis.left_out if entry.kind == "row_left_out"]
    assert [(row["row"], row["cause"]) for row in rows] == [(2, "no_response"), (9, "excluded")]
    assert all(check.assumption.kind and check.evidence.kind for check in analysis.checks)


def test_a_record_is_still_the_dict_that_was_released():
    analysis = podkit.fit(TABLE, "ahat", threshold=200).analyses["ahat"]
    assert (
        analysis.binomial["hits"]
        == analysis.binomial.hits
        == json.loads(json.dumps(analysis.binomial))["hits"]
    )
    assert list(pd.DataFrame(analysis.candidates)["taken"]).count(True) == 1


def test_no_two_findings_share_a_kind():
    trees = [
        ast.parse(path.read_text("utf-8")) for path in (ROOT / "podkit/wording").glob("on_*.py")
    ]
    kinds = [
        node.name
        for tree in trees
        for node in tree.body
        if isinstance(node, ast.FunctionDef) and node.decorator_list
    ]
    assert len(kinds) == len(set(kinds)) > 100
