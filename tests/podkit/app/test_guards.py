"""The server answers only its own page, and stays in its folder."""

import json
from http.client import HTTPConnection

import numpy as np
import pytest


def ask(server, path, body=None, method="POST", token=True, **headers):
    connection = HTTPConnection(server.origin.removeprefix("http://"), timeout=120)
    path += f"{'&' if '?' in path else '?'}token={server.token}" * token
    connection.request(
        method,
        path,
        json.dumps(body) if isinstance(body, dict) else body,
        {k.replace("_", "-"): v for k, v in headers.items()},
    )
    response = connection.getresponse()
    return response.status, response.read().decode(), response.headers


def outcome(server, command, path, **options):
    inputs = [path] if path else []
    run = json.loads(
        ask(server, "/api/run", {"command": command, "inputs": inputs, "options": options})[1]
    )
    while "progress" in (state := json.loads(ask(server, "/api/wait", {"run": run})[1])["state"]):
        pass
    return state


@pytest.mark.parametrize(
    "path", ["/", "/main.js", "/api/start", "/download?path=x", "/upload", "/?token=wrong"]
)
def test_nothing_is_served_without_the_token(server, path):
    assert ask(server, path, method="GET", token=False)[0] == 403


def test_the_cookie_counts_only_from_the_own_page_and_host(server):
    status, _, headers = ask(server, "/", method="GET")
    cookie = headers["set-cookie"].split(";")[0]
    assert server.origin.startswith("http://127.0.0.1:") and status == 200
    assert (
        "HttpOnly" in headers["set-cookie"] and "unsafe" not in headers["content-security-policy"]
    )
    assert ask(server, "/api/start", {}, token=False, Cookie=cookie, Origin=server.origin)[0] == 200
    for foreign in (
        {"Origin": "http://other.invalid"},
        {"Host": "other.invalid"},
        {"Origin": "null"},
    ):
        assert ask(server, "/api/start", {}, **foreign)[0] == 403
    assert (
        ask(server, "/api/start", {}, token=False, Cookie=cookie, Sec_Fetch_Site="same-site")[0]
        == 403
    )


@pytest.mark.long
def test_no_path_leads_out_of_the_folder(server, tmp_path):
    (tmp_path / "secret.csv").write_text("size,hit\n1,0\n2,1\n")
    np.save(tmp_path / "secret.npy", np.zeros((30, 30)))
    np.save(server.folder / "own.npy", np.zeros((30, 30)))
    (server.folder / "link").symlink_to(tmp_path)
    for folder in (str(tmp_path), "link", f"../{tmp_path.name}"):
        table = f"{folder}/secret.csv"
        (server.folder / "images.csv").write_text(f"image,size\n{folder}/secret.npy,1\nown.npy,0\n")
        (server.folder / "masks.csv").write_text(f"image,truth\nown.npy,{table[:-3]}npy\n")
        for text in (
            ask(server, f"/download?path={table}", method="GET")[1],
            ask(server, "/api/list", {"path": folder})[1],
            ask(server, "/api/look", {"path": table, "options": {}})[1],
            ask(server, "/api/view", {"folder": folder})[1],
            outcome(server, "analyze", "images.csv")["error"],
            outcome(server, "analyze", "masks.csv")["error"],
            outcome(server, "fit", "images.csv", model="ahat", system=table)["error"],
        ):
            assert "outside the app's folder" in text
    assert "link" not in ask(server, "/api/list", {"path": ""})[1]


def test_the_page_chooses_neither_the_output_nor_a_scheduler(server):
    for name in ("out", "client"):
        status, text, _ = ask(
            server, "/api/run", {"command": "analyze", "inputs": ["m.csv"], "options": {name: "x"}}
        )
        assert status == 400 and "not a setting" in text
    assert "error" in outcome(server, "analyze", "--scheduler=x")


def test_an_upload_is_new_small_and_inside(server):
    batch = json.loads(ask(server, "/api/batch", {})[1])
    assert ask(server, f"/upload?batch={batch}&name=a.csv", b"first", "PUT")[0] == 200
    for query in (
        f"{batch}&name=a.csv",
        f"{batch}&name=../a.csv",
        f"{batch}&name=/a.csv",
        ".&name=a.csv",
    ):
        assert ask(server, f"/upload?batch={query}", b"second", "PUT")[0] == 400
    assert [path.read_bytes() for path in server.folder.rglob("a.csv")] == [b"first"]
    status, text, _ = ask(
        server, f"/upload?batch={batch}&name=b.csv", None, "PUT", Content_Length=str(10**9)
    )
    assert status == 413 and "500 MB" in text
