"""Who may speak to the server: only a holder of the token, at its own address, from its
own page.
"""

import secrets

from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_HEADERS = {
    "content-security-policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "x-content-type-options": "nosniff",
    "referrer-policy": "same-origin",
    "cross-origin-resource-policy": "same-origin",
    "cache-control": "no-store",
}


class Guard:
    """Middleware that refuses everyone else, and sets the cookie and the headers."""

    def __init__(self, app: ASGIApp, port: int, token: str) -> None:
        self.app = app
        self.token = token
        self.cookie = f"podkit-{port}"
        self.hosts = {f"{name}:{port}" for name in ("127.0.0.1", "localhost")}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return
        request = Request(scope)
        host = request.headers.get("host")
        origin = request.headers.get("origin")
        by_token = self._is_token(request.query_params.get("token", ""))
        # Cookies go to every port of a host, so another local page's request must not count.
        own_page = request.headers.get("sec-fetch-site", "none") in ("none", "same-origin")
        by_cookie = own_page and self._is_token(request.cookies.get(self.cookie, ""))
        allowed = (
            host in self.hosts and origin in (None, f"http://{host}") and (by_token or by_cookie)
        )

        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
                if allowed and by_token:
                    headers.append(
                        "set-cookie",
                        f"{self.cookie}={self.token}; Path=/; HttpOnly; SameSite=Strict",
                    )
            await send(message)

        refusal = PlainTextResponse("Open the whole address that podkit app printed.", 403)
        await (self.app if allowed else refusal)(scope, receive, with_headers)

    def _is_token(self, given: str) -> bool:
        return secrets.compare_digest(given.encode(errors="replace"), self.token.encode())
