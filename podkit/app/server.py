"""The routes, and the server on 127.0.0.1."""

import inspect
import json
import secrets
import socket
import webbrowser
from collections.abc import Awaitable, Callable
from functools import partial
from pathlib import Path
from typing import Any

import uvicorn
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.middleware import Middleware
from starlette.requests import ClientDisconnect, Request
from starlette.responses import FileResponse, Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles

from ..errors import InputError
from .api import UPLOAD_LIMIT, Api, WorkerFault
from .faults import unexpected
from .folder import LOG, Folder
from .guard import Guard

_REQUEST_LIMIT = 1_000_000
_REPORT_POLICY = "sandbox; default-src 'none'; img-src data:; style-src 'unsafe-inline'"
# The system's own table is not to be trusted: Windows often calls a script plain text.
_MEDIA_TYPES = {
    ".html": "text/html; charset=utf-8",
    ".css": "text/css; charset=utf-8",
    ".js": "text/javascript; charset=utf-8",
    ".json": "application/json",
    ".csv": "text/csv; charset=utf-8",
    ".log": "text/plain; charset=utf-8",
    ".pdf": "application/pdf",
    ".png": "image/png",
    ".xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}


class TooLarge(Exception):
    """A request is over its limit."""


class _Static(StaticFiles):
    def file_response(self, full_path: Any, *more: Any, **named: Any) -> Response:
        response = super().file_response(full_path, *more, **named)
        response.headers["content-type"] = _media_type(Path(full_path))
        return response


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
    api = Api(folder)
    app = Starlette(
        routes=[
            Route("/api/{name}", partial(_answered, _call, api), methods=["POST"]),
            Route("/upload", partial(_answered, _upload, api), methods=["PUT"]),
            Route("/download", partial(_answered, _download, api)),
            Mount("/", _Static(directory=Path(__file__).with_name("static"), html=True)),
        ],
        middleware=[Middleware(Guard, port=port, token=token)],
    )
    address = f"http://127.0.0.1:{port}/?token={token}"
    try:
        print(f"{address}\nOpen this address in a browser. Press Ctrl+C to stop.", flush=True)
        if browser:
            webbrowser.open(address)
        config = uvicorn.Config(
            app, log_level="warning", lifespan="off", ws="none", timeout_graceful_shutdown=1
        )
        uvicorn.Server(config).run([listener])
    except KeyboardInterrupt:
        pass
    finally:
        api.close()


async def _answered(
    route: Callable[[Api, Request], Awaitable[Response]], api: Api, request: Request
) -> Response:
    """A route's response, or else the cause of its failure."""
    try:
        return await route(api, request)
    except InputError as error:
        return _json({"error": str(error), "answers": error.answers}, 400)
    except TooLarge as error:
        return _json({"error": str(error), "answers": {}}, 413)
    except ClientDisconnect:
        return _json({"error": "The request was broken off.", "answers": {}}, 400)
    except OSError as error:
        return _json({"error": f"The file cannot be used: {error.strerror}.", "answers": {}}, 400)
    except WorkerFault as error:
        return _json({"error": str(error), "log": LOG}, 500)
    except Exception as error:
        fault = unexpected(error)
        api.folder.log(f"{request.url.path}\n{fault['trace']}")
        return _json({"error": fault["error"], "log": LOG}, 500)


async def _call(api: Api, request: Request) -> Response:
    """Pass a request to its method."""
    _within(request, _REQUEST_LIMIT)
    name = request.path_params["name"]
    method = getattr(api, f"do_{name}", None)
    if method is None:
        raise InputError("The app does not know this request. Reload the page.")
    try:
        given = await request.json()
        inspect.signature(method).bind(**given)
    except (TypeError, ValueError) as error:
        raise InputError(f"The request {name!r} is not well formed ({error}).") from None
    return _json(await run_in_threadpool(method, **given))


async def _upload(api: Api, request: Request) -> Response:
    """Store one new file."""
    batch, name = (request.query_params.get(key, "") for key in ("batch", "name"))
    try:
        _within(request, UPLOAD_LIMIT)
    except TooLarge:
        api.uploads.discard(batch)
        raise
    return _json(await api.uploads.store(batch, name, request.stream()))


async def _download(api: Api, request: Request) -> Response:
    """A file of results. A page among them may run no script."""
    path = api.folder.path(request.query_params.get("path", ""))
    if not path.is_file():
        raise InputError(f"{path.name}: there is no such file.")
    is_page = "open" in request.query_params and path.suffix == ".html"
    return FileResponse(
        path,
        filename=path.name,
        media_type=_media_type(path),
        content_disposition_type="inline" if is_page else "attachment",
        headers={"content-security-policy": _REPORT_POLICY},
    )


def _within(request: Request, limit: int) -> None:
    length = request.headers.get("content-length", "0")
    if "transfer-encoding" in request.headers or not length.isdecimal() or int(length) > limit:
        raise TooLarge(
            f"The limit is {limit // 10**6} MB. Put a larger file in the app's folder, and pick it"
            " there."
        )


def _media_type(path: Path) -> str:
    return _MEDIA_TYPES.get(path.suffix.lower(), "application/octet-stream")


def _json(content: Any, status: int = 200) -> Response:
    return Response(json.dumps(content), status, media_type="application/json")
