import os
import shutil
import subprocess
import sys
from contextlib import contextmanager
from types import SimpleNamespace

import pytest

from tests.support import need


@contextmanager
def serving(folder):
    words = [sys.executable, "-m", "podkit", "app", str(folder), "--port", "0", "--no-browser"]
    with subprocess.Popen(words, stdout=subprocess.PIPE, text=True) as process:
        try:
            address = process.stdout.readline().strip()
            origin, token = address.split("/?token=")
            yield SimpleNamespace(
                address=address, origin=origin, token=token, folder=folder, pid=process.pid
            )
        finally:
            process.terminate()


@pytest.fixture(scope="session")
def serve():
    return serving


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("app")) as started:
        yield started


@pytest.fixture(scope="module")
def browser():
    firefox = os.environ.get("PODKIT_BROWSER") == "firefox"
    program = (
        shutil.which("firefox-esr") or shutil.which("firefox")
        if firefox
        else shutil.which("chromium")
    )
    need(program, "the browser is not on the PATH")
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=90_000)
    quiet = ["gpu", "quic", "background-networking", "component-update", "sync"]
    with sync_playwright() as playwright:
        if firefox:
            yield playwright.firefox.launch(channel="moz-firefox", executable_path=program)
            return
        yield playwright.chromium.launch(
            executable_path=program,
            args=["--no-first-run", *(f"--disable-{x}" for x in quiet)],
        )


@pytest.fixture
def tab(browser, server):
    """The app's page. A script's error, a dialog or a request to another address fails the test."""
    page, trouble = browser.new_context(viewport={"width": 1024, "height": 900}).new_page(), []
    page.set_default_timeout(90_000)
    page.on("pageerror", lambda error: trouble.append(str(error)))
    page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
    page.on(
        "console",
        lambda message: "Security Policy" in message.text and trouble.append(message.text),
    )
    page.on(
        "request",
        lambda r: r.url.startswith((f"{server.origin}/", "data:")) or trouble.append(r.url),
    )
    page.goto(server.address)
    page.get_by_role("heading", name="Paste cells").wait_for()
    yield page
    page.context.close()
    assert trouble == []
