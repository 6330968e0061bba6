"""What the server keeps, clears away and says when something goes wrong."""

import json
import mimetypes
import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from podkit.app.commands import COMMANDS, options_by_name
from podkit.app.forms import LOOKS, fields
from podkit.app.processes import stop_tree
from podkit.app.runner import MOST_IDLE
from podkit.app.server import _Static
from tests.podkit.app.test_guards import ask
from tests.support import ROOT, ahat_data


def call(server, name, **given):
    return json.loads(ask(server, f"/api/{name}", given)[1])


def test_every_option_on_the_page_has_its_words_and_none_names_a_flag():
    shown = {field["name"] for form in fields().values() for field in form}
    assert shown == set(LOOKS)
    assert shown <= {name for command in COMMANDS for name in options_by_name(command)}
    assert not any("--" in look.label + look.help for look in LOOKS.values())


def test_a_script_is_a_script_whatever_the_system_says(monkeypatch):
    monkeypatch.setitem(mimetypes.types_map, ".js", "text/plain")
    script = ROOT / "podkit/app/static/main.js"
    response = _Static().file_response(script, script.stat(), {"type": "http", "headers": []})
    assert response.headers["content-type"].startswith("text/javascript")


def test_an_unfinished_upload_leaves_no_folder(server):
    finished, failed, abandoned = (call(server, "batch", files=count) for count in (1, 2, 2))
    for batch in (finished, failed, abandoned):
        assert ask(server, f"/upload?batch={batch}&name=a.csv", b"a", "PUT")[0] == 200
    again = ask(server, f"/upload?batch={failed}&name=a.csv", b"a", "PUT")[1]
    assert "Two of the files are named 'a.csv'" in again
    for batch in (finished, failed):
        call(server, "discard", batch=batch)
    os.utime(server.folder / abandoned / ".unfinished", (0, 0))
    call(server, "start")
    assert [(server.folder / batch).exists() for batch in (finished, failed, abandoned)] == [
        True,
        False,
        False,
    ]


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "given", "cause"),
    [
        ("run", {"command": "fit", "inputs": [], "options": 3}, "AttributeError"),
        ("look", {"path": "a.csv", "options": []}, "AttributeError"),  # this one is in the worker
    ],
)
def test_an_unexpected_error_shows_its_cause_and_is_logged(server, name, given, cause):
    status, text, _ = ask(server, f"/api/{name}", given)
    assert status == 500
    assert cause in text
    log = ask(server, f"/download?path={json.loads(text)['log']}", method="GET")[1]
    assert cause in log.split("Traceback")[-1]
    assert "does not know" in ask(server, "/api/nothing", {})[1]


def test_the_page_can_store_only_in_a_draft(server):
    for draft in (".", "podkit-runs/../x", "podkit-runs"):
        assert ask(server, "/api/save", {"draft": draft, "options": {}, "matches": {}})[0] == 400


def test_stopping_a_process_stops_those_that_it_started():
    code = (
        "import subprocess, sys; subprocess.run([sys.executable, '-c', 'print(flush=True);"
        " input()'])"
    )
    with subprocess.Popen(
        [sys.executable, "-c", code], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as parent:
        parent.stdout.readline()
        stop_tree(parent.pid)
        assert parent.stdout.read() == b""  # it ends only when the child has gone too


@pytest.mark.long
def test_workers_do_not_pile_up(server):
    with ThreadPoolExecutor(8) as pool:
        answers = list(
            pool.map(lambda _: call(server, "check", command="fit", options={"pfa": 2}), range(8))
        )
    assert all("pfa" in answer for answer in answers)
    assert len(psutil.Process(server.pid).children()) <= MOST_IDLE


@pytest.mark.long
def test_a_restart_keeps_the_draft_and_finishes_the_run(serve, tmp_path):
    rows = [f"{size},{response}" for response, size in zip(*ahat_data(), strict=True)]
    (tmp_path / "a.csv").write_text("\n".join(["size,response", *rows]))
    options = {"model": "ahat", "threshold": 200}
    with serve(tmp_path) as first:
        draft = call(first, "draft", path="a.csv", options=options)
        run = call(first, "run", command="fit", inputs=["a.csv"], options=options, draft=draft)
    assert not (tmp_path / run / "results.json").exists()
    with serve(tmp_path) as second:
        assert call(second, "open", draft=draft)["options"] == options
        while "progress" in (state := call(second, "wait", run=run)["state"]):
            time.sleep(0.1)
        assert "answer" in state
        assert [each["folder"] for each in call(second, "start")["runs"]] == [run]
