import os
import shutil
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # parallel tests would fight over the cores
os.environ.setdefault("MPLBACKEND", "agg")

import gc
import io

import pytest
from hypothesis import HealthCheck, settings
from PIL import Image

import podkit
from tests.support import ROOT, need

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
gc.set_threshold(200_000)  # as the command line does; the collector would rescan the libraries


# A test that needs one of these is long too, since they take many seconds or an extra.
SLOW_FIXTURES = {"analysed", "bayes", "calibration", "client", "demo", "page"}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if SLOW_FIXTURES & set(item.fixturenames):
            item.add_marker(pytest.mark.long)


@pytest.fixture(scope="session")
def reference():
    """The folder of real data, which is not part of the project."""
    folder = Path(os.environ.get("PODKIT_REFERENCE_DATA", ROOT.parent / "shared" / "data"))
    need(folder.is_dir(), "the real data are absent; set PODKIT_REFERENCE_DATA")
    return folder


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """The output of the demonstration, in every format. Tests must not change it."""
    folder = tmp_path_factory.mktemp("demo")
    podkit.demo(folder, formats=["pdf", "xlsx"])
    return folder


@pytest.fixture
def unrendered(monkeypatch):
    """A report's figures are laid out but not rendered, which takes most of its time."""
    blank = io.BytesIO()
    Image.new("RGB", (720, 250)).save(blank, "PNG")
    monkeypatch.setattr("podkit.reporting.figures._saved", lambda *_: blank.getvalue())


@pytest.fixture
def manifest(tmp_path):
    """A small simulated study that a test may change."""
    return podkit.simulate(tmp_path / "study", flaws=24, flawless=36)


@pytest.fixture
def page():
    """A Chromium page that is offline.

    `page.trouble` collects errors, dialogs and outside requests.
    """
    need(shutil.which("chromium"), "chromium is not on the PATH")
    from playwright.sync_api import sync_playwright

    quiet = ["gpu", "quic", "background-networking", "component-update", "sync"]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"),
            args=["--no-first-run", *(f"--disable-{x}" for x in quiet)],
        )
        page = browser.new_context(offline=True, viewport={"width": 1100, "height": 900}).new_page()
        page.trouble = []
        page.on("console", lambda message: page.trouble.append(message.text))
        page.on("dialog", lambda dialog: (page.trouble.append(dialog.message), dialog.dismiss()))
        page.on(
            "request", lambda r: r.url.startswith(("file:", "data:")) or page.trouble.append(r.url)
        )
        yield page
        browser.close()
