"""Each study runs in its quick mode, and prints a table."""

import importlib
import shutil
import sys

import pytest

from tests.support import ROOT, need

STUDIES = sorted(path.stem for path in (ROOT / "studies").glob("*.py") if "def main" in path.read_text("utf-8"))


@pytest.mark.parametrize("name", STUDIES)
def test_quick_mode(name, tmp_path, monkeypatch, capsys):
    need(name != "speed_app" or shutil.which("chromium"), "chromium is not on the PATH")
    monkeypatch.setattr(sys, "argv", [name, "--quick", "--out", str(tmp_path)])
    importlib.import_module(f"studies.{name}").main()
    assert "| --- |" in capsys.readouterr().out
