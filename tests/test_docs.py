"""Every example in the manual runs, and every link in it leads somewhere."""

import doctest
import importlib
import inspect
import pkgutil
import re
import shlex
import tempfile
from importlib.util import find_spec

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import feature_extraction
import podkit
from tests.support import ROOT, command, nim_data

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(sh|python)\n(.*?)^```", re.MULTILINE | re.DOTALL)
RESULTS = {
    "commands.md": [
        "indications.csv",
        "plain/results.json",
        "compared/report.html",
        "result/report.xlsx",
    ],
    "screening.md": ["sorted/screening.csv"],
    "images.md": ["panel-pod/report.pdf", "panel-pod/calibration.json"],
    "spreadsheet.md": ["signal/report.html", "calls/report.html", "signed/report.pdf", "pod.png"],
    "plan.md": ["plan/sizes.csv", "verdict/report.html"],
    "annotated.md": ["scans-pod/flaws.csv"],
    "study.md": ["study.jsonl", "compared/report.html"],
}


@pytest.mark.parametrize("name", RESULTS)
def test_the_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (page,), names = (page for page in PAGES if page.name == name), {}
    for language, code in BLOCK.findall(page.read_text("utf-8")):
        if language == "python":
            exec(code, names)
        else:
            for line in code.splitlines():
                outcome = command(*shlex.split(line)[1:])
                assert outcome.status == 0, outcome.err
    assert all((tmp_path / result).stat().st_size for result in RESULTS[name])


def test_every_link_leads_somewhere():
    for page in PAGES:
        for name, anchor in re.findall(r"]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
            target = page.parent / name if name else page
            assert target.exists(), (page.name, name)
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text("utf-8").lower(), re.MULTILINE)
                assert anchor in [
                    re.sub(r"[^\w -]", "", text).replace(" ", "-") for text in headings
                ], page.name


def test_every_option_that_the_manual_names_exists():
    helps = "".join(
        command(name, "--help").out
        for name in ("simulate", "analyze", "extract", "fit", "screen", "plan", "app")
    )
    option = r"--[a-z][a-z-]+"
    named = {
        flag
        for page in PAGES
        for flag in re.findall(rf"(?<![\w-]){option}", page.read_text("utf-8"))
    }
    assert named - set(re.findall(option, helps)) <= {
        "--help",
        "--quick",
        "--only",
        "--replicates",
    }  # three are the studies' own


def public():
    names = [
        (module, name)
        for module in (podkit, feature_extraction, podkit.plots)
        for name in module.__all__
    ]
    things = {f"{module.__name__}.{name}": getattr(module, name) for module, name in names}
    return {name: thing for name, thing in things.items() if callable(thing)}


@pytest.mark.parametrize("name", public())
def test_every_public_name_has_parameters_and_an_example(name):
    thing = public()[name]
    sections = re.findall(r"^(\w+)\n-+$", inspect.getdoc(thing), re.MULTILINE)
    assert {"Parameters", "Examples"} <= set(sections)
    assert "Returns" in sections or inspect.isclass(thing)
    if inspect.isfunction(thing):
        described = re.findall(r"^([\w, ]+?)(?: : .*)?$", inspect.getdoc(thing), re.MULTILINE)
        assert set(inspect.signature(thing).parameters) <= set(", ".join(described).split(", "))


def test_the_docstring_examples_hold(tmp_path, monkeypatch):
    size = np.geomspace(10, 100, 60)
    cracks = pd.DataFrame(
        {"size": size, "response": size * np.random.default_rng(0).lognormal(1.2, 0.35, 60)}
    )
    given = {
        "np": np,
        "pd": pd,
        "podkit": podkit,
        "feature_extraction": feature_extraction,
        "cracks": cracks,
    }
    sources = (
        path
        for package in ("podkit", "feature_extraction")
        for path in (ROOT / package).rglob("*.py")
    )
    names = [
        ".".join(p.relative_to(ROOT).with_suffix("").parts)
        for p in sources
        if ">>>" in p.read_text("utf-8")
    ]
    given["noisy"] = dict(zip(("response", "size"), nim_data(), strict=True))
    if not find_spec("pymc"):  # its examples need the extra bayes
        names.remove("podkit.plots.posterior")
    runner = doctest.DocTestRunner()
    for name in names:
        module = importlib.import_module(name.removesuffix(".__init__"))
        for test in doctest.DocTestFinder().find(module, extraglobs=given):
            monkeypatch.chdir(tempfile.mkdtemp(dir=tmp_path))
            runner.run(test)
            pyplot.close("all")
    assert runner.tries > len(public())
    assert runner.failures == 0


def test_the_walks_through_the_code_name_functions_that_exist():
    places = re.findall(
        r"`([\w/]+\.py)`: `([\w.]+)`", (ROOT / "docs/architecture.md").read_text("utf-8")
    )
    assert len(places) > 20
    for path, name in places:
        module = path.removesuffix(".py").replace("/", ".")
        assert pkgutil.resolve_name(
            f"{module if module.startswith('feature_') else 'podkit.' + module}:{name}"
        )
