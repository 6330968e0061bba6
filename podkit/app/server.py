"""The routes, and the server on 127.0.0.1."""

import json
import secrets
import shutil
import socket
import webbrowser
from pathlib import Path
from typing import Any

import uvicorn
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.middleware import Middleware
from starlette.requests import Request
from starlette.responses import FileResponse, Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles

from ..errors import InputError
from ..files.storage import Json
from .commands import arguments, fields, typed
from .folder import Folder
from .guard import Guard
from .runner import Runner, Task

UPLOAD_LIMIT = 500_000_000  # bytes, for each file
_REQUEST_LIMIT = 1_000_000
_REPORT_POLICY = "sandbox; default-src 'none'; img-src data:; style-src 'unsafe-inline'"


class TooLarge(Exception):
    """A request is over its limit."""


class Api:
    """What the page can ask for. Each `do_` method takes and gives JSON."""

    def __init__(self, folder: Folder, runner: Runner) -> None:
        self.folder = folder
        self.runner = runner
        self.tasks = dict[str, Task]()

    def do_start(self) -> Json:
        return {
            "fields": fields(),
            "runs": self.folder.runs(),
            "limit": UPLOAD_LIMIT,
            "name": self.folder.root.name,
        }

    def do_list(self, path: str) -> Json:
        return self.folder.listing(path)

    def do_batch(self) -> str:
        return self.folder.new("upload")

    def do_example(self, kind: str) -> Any:
        return self._ask("example", kind, self.folder.new("example"))

    def do_look(self, path: str, options: Json) -> Any:
        return self._ask("look", path, options)

    def do_view(self, folder: str) -> Any:
        return self._ask("view", folder)

    def do_picture(self, inputs: list[str], options: Json, label: str) -> Any:
        return self._ask("picture", arguments("analyze", inputs, options), label)

    def do_run(self, command: str, inputs: list[str], options: Json) -> str:
        words = arguments(command, inputs, options)
        if command in ("fit", "analyze"):
            words += ["--format", "pdf,xlsx"]
        out = self.folder.new(command)
        run = {
            "command": command,
            "inputs": inputs,
            "options": options,
            "line": typed([*words, "--out", f"{out}-again"]),
        }

        def then(outcome: Json) -> None:
            if "answer" in outcome:
                self.folder.record(out, run | {"warnings": outcome["warnings"]})
            else:
                shutil.rmtree(self.folder.path(out), ignore_errors=True)

        self.tasks[out] = self.runner.start("run", [*words, "--out", out], then=then)
        return out

    def do_wait(self, run: str) -> Json:
        self.tasks[run].finished.wait(0.3)
        return {"state": self.tasks[run].state}

    def do_cancel(self, run: str) -> None:
        self.runner.cancel(self.tasks[run])

    def _ask(self, name: str, *given: Any) -> Any:
        task = self.runner.start(name, *given)
        task.finished.wait()
        if "error" in task.state:
            raise InputError(task.state["error"], task.state.get("answers"))
        return task.state["answer"]

    async def call(self, request: Request) -> Response:
        """Pass a request to its method."""
        _within(request, _REQUEST_LIMIT)
        try:
            method = getattr(self, f"do_{request.path_params['name']}")
            given = await request.json()
            return _json(await run_in_threadpool(method, **given))
        except (AttributeError, KeyError, TypeError, json.JSONDecodeError):
            raise InputError("The app does not know this request. Reload the page.") from None

    async def upload(self, request: Request) -> Response:
        """Store one new file."""
        _within(request, UPLOAD_LIMIT)
        path = self.folder.for_upload(
            *(request.query_params.get(name, "") for name in ("batch", "name"))
        )
        with path.open("xb") as file:
            try:
                async for chunk in request.stream():
                    file.write(chunk)
            except BaseException:  # half a table must not be read as a whole one
                file.close()
                path.unlink()
                raise
        return _json(path.relative_to(self.folder.root).as_posix())

    async def download(self, request: Request) -> Response:
        """A file of results. A page among them may run no script."""
        path = self.folder.path(request.query_params.get("path", ""))
        if not path.is_file():
            raise InputError(f"{path.name}: there is no such file.")
        how = (
            "inline" if "open" in request.query_params and path.suffix == ".html" else "attachment"
        )
        headers = {"content-security-policy": _REPORT_POLICY}
        return FileResponse(path, filename=path.name, content_disposition_type=how, headers=headers)


def serve(root: Path, port: int, browser: bool) -> None:
    """Print the address, and serve until interrupted."""
    folder = Folder(root)
    token = secrets.token_urlsafe(24)
    try:
        listener = socket.create_server(("127.0.0.1", port))
    except (OSError, OverflowError) as error:
        raise InputError(
            f"Port {port} cannot be used ({error}). Give another, or --port 0 for a free one."
        ) from None
    port = listener.getsockname()[1]
    runner = Runner(folder.root)
    api = Api(folder, runner)
    app = Starlette(
        routes=[
            Route("/api/{name}", api.call, methods=["POST"]),
            Route("/upload", api.upload, methods=["PUT"]),
            Route("/download", api.download),
            Mount("/", StaticFiles(directory=Path(__file__).with_name("static"), html=True)),
        ],
        middleware=[Middleware(Guard, port=port, token=token)],
        exception_handlers=dict.fromkeys((InputError, OSError, TooLarge), _refusal),
    )
    address = f"http://127.0.0.1:{port}/?token={token}"
    print(f"{address}\nOpen this address in a browser. Press Ctrl+C to stop.", flush=True)
    try:
        if browser:
            webbrowser.open(address)
        config = uvicorn.Config(
            app, log_level="warning", lifespan="off", ws="none", timeout_graceful_shutdown=1
        )
        uvicorn.Server(config).run([listener])
    except KeyboardInterrupt:
        pass
    finally:
        runner.close()


def _within(request: Request, limit: int) -> None:
    length = request.headers.get("content-length", "0")
    if "transfer-encoding" in request.headers or not length.isdecimal() or int(length) > limit:
        raise TooLarge(
            f"The limit is {limit // 10**6} MB. Put a larger file in the app's folder, and pick it"
            " there."
        )


def _refusal(request: Request, error: Exception) -> Response:
    message = (
        f"The file cannot be used: {error.strerror}." if isinstance(error, OSError) else str(error)
    )
    return _json(
        {"error": message, "answers": getattr(error, "answers", {})},
        413 if isinstance(error, TooLarge) else 400,
    )


def _json(content: Any, status: int = 200) -> Response:
    return Response(json.dumps(content), status, media_type="application/json")
