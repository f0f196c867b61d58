"""Who may talk to the app: only a browser on this machine that was given the token."""

import re
import secrets

from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.responses import PlainTextResponse, RedirectResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_LOOPBACK = re.compile(r"(127\.0\.0\.1|localhost)(:\d+)?")
"""With any port, since an SSH tunnel may have another."""
_HEADERS = {
    # Vue compiles its templates in the page, and NiceGUI starts from an inline script.
    "Content-Security-Policy": "default-src 'self'; script-src 'self' 'unsafe-inline' 'unsafe-eval'; "
    "style-src 'self' 'unsafe-inline'; img-src 'self' data:; frame-ancestors 'self'; form-action 'none'; "
    "base-uri 'none'",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


class Guard:
    """Stands before every request and WebSocket. The token comes once in the address, and then as a cookie."""

    def __init__(self, app: ASGIApp, token: str, cookie: str) -> None:
        self.app, self.token, self.cookie = app, token, cookie

    def _is_token(self, given: str | None) -> bool:
        return secrets.compare_digest((given or "").encode(), self.token.encode())

    def _objection(self, request: HTTPConnection) -> str | None:
        host, origin = request.headers.get("host", ""), request.headers.get("origin")
        if not _LOOPBACK.fullmatch(host):
            return "The app answers only as 127.0.0.1 or localhost."
        only_reads = request.scope.get("method") in ("GET", "HEAD")
        if origin != f"http://{host}" and not (origin is None and only_reads):
            return "The app answers only its own page."
        if not self._is_token(request.query_params.get("token", request.cookies.get(self.cookie))):
            return "Open the whole address that `codegen app` printed, with its token."
        return None

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            return await self.app(scope, receive, send)

        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        request, answer = HTTPConnection(scope), self.app
        if objection := self._objection(request):
            if scope["type"] == "websocket":
                return await send({"type": "websocket.close", "code": 1008})
            answer = PlainTextResponse(objection, 403)
        elif scope["type"] == "http" and "token" in request.query_params:
            answer = RedirectResponse("/", 303)
            answer.set_cookie(self.cookie, self.token, httponly=True, samesite="lax")
        return await answer(scope, receive, with_headers)
