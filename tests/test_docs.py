"""Every example in the manual runs, and every link in it leads somewhere."""

import doctest
import importlib
import re
import shlex

import pytest

from tests.support import ROOT, command

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(sh|python)\n(.*?)^```", re.MULTILINE | re.DOTALL)
RESULTS = {
    "commands.md": ["indications.csv", "plain/results.json", "compared/report.html", "result/report.xlsx"],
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
                assert anchor in [re.sub(r"[^\w -]", "", text).replace(" ", "-") for text in headings], page.name


def test_every_option_that_the_manual_names_exists():
    helps = "".join(
        command(name, "--help").out for name in ("simulate", "analyze", "extract", "fit", "screen", "plan", "app")
    )
    option = r"--[a-z][a-z-]+"
    named = {flag for page in PAGES for flag in re.findall(rf"(?<![\w-]){option}", page.read_text("utf-8"))}
    assert named - set(re.findall(option, helps)) <= {
        "--help",
        "--quick",
        "--only",
        "--replicates",
    }  # three are the studies' own


def test_the_docstring_examples_hold():
    sources = (path for package in ("podkit", "feature_extraction") for path in (ROOT / package).rglob("*.py"))
    names = [".".join(p.relative_to(ROOT).with_suffix("").parts) for p in sources if ">>>" in p.read_text("utf-8")]
    outcomes = [doctest.testmod(importlib.import_module(name)) for name in names]
    assert sum(outcome.attempted for outcome in outcomes) > 0
    assert sum(outcome.failed for outcome in outcomes) == 0
