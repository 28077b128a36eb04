"""Decides who may reach the application. Every route and WebSocket is behind it."""

import secrets
import socket

from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from chanemu.core.errors import InputError
from chanemu.web.address import Address, parse_address

MAX_WEBSOCKETS = 16

_HEADERS = {
    "cache-control": "no-store",
    "content-security-policy": "default-src 'none'; frame-ancestors 'none'",
    "cross-origin-resource-policy": "same-origin",
    "referrer-policy": "same-origin",
    "x-content-type-options": "nosniff",
    "x-frame-options": "DENY",
}
_PAGE_POLICY = "frame-ancestors 'none'"


class Guard:
    """Checks the Host, the Origin and the token. `?token=` leaves a cookie for a page's use."""

    def __init__(self, app: ASGIApp, address: Address, token: str | None) -> None:
        self._app = app
        self._address = address
        self._token = token
        self._cookie = f"chanemu-token-{address.port}"  # cookies know no ports
        machine = socket.gethostname().lower()
        self._own_names = {address.host, machine, f"{machine}.local"}
        self._websockets = 0

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        connection = HTTPConnection(scope)
        refusal = self._refusal(connection)
        if scope["type"] == "websocket":
            if refusal or self._websockets >= MAX_WEBSOCKETS:
                await send({"type": "websocket.close", "code": 1008})
                return
            self._websockets += 1
            try:
                await self._app(scope, receive, send)
            finally:
                self._websockets -= 1
            return

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                self._add_headers(MutableHeaders(scope=message), connection)
            await send(message)

        await (refusal or self._app)(scope, receive, send_with_headers)

    def _add_headers(self, headers: MutableHeaders, connection: HTTPConnection) -> None:
        if headers.get("content-type", "").startswith("text/html"):
            headers.setdefault("content-security-policy", _PAGE_POLICY)
        for name, value in _HEADERS.items():
            headers.setdefault(name, value)
        if self._is_token(connection.query_params.get("token")):
            cookie = f"{self._cookie}={self._token}; Path=/; HttpOnly; SameSite=Strict"
            headers.append("set-cookie", cookie)

    def _refusal(self, connection: HTTPConnection) -> JSONResponse | None:
        headers = connection.headers
        host = headers.get("host", "").lower()
        if not self._is_own(host):
            return _error(403, f"the Host header names another server; use {self._address}")
        origin = headers.get("origin")
        # A link on another site may open the page, and can do no more.
        foreign = headers.get("sec-fetch-site") in ("cross-site", "same-site") and (
            headers.get("sec-fetch-mode") != "navigate" or connection.scope.get("method") != "GET"
        )
        if foreign or origin not in (None, f"http://{host}", f"https://{host}"):
            return _error(403, "pages from other origins may not use this API")
        scheme, _, bearer = headers.get("authorization", "").partition(" ")
        offered = (
            bearer.strip() if scheme.lower() == "bearer" else None,
            connection.query_params.get("token"),
            connection.cookies.get(self._cookie),
        )
        if self._token and not any(map(self._is_token, offered)):
            refusal = _error(
                401,
                "the token is missing or wrong; give it as --token, CHANEMU_TOKEN, "
                "the header Authorization: Bearer TOKEN, or ?token=TOKEN",
            )
            refusal.headers["www-authenticate"] = "Bearer"
            return refusal
        return None

    def _is_own(self, host: str) -> bool:
        """A stranger's name that resolves to this machine is refused. Any port suits a tunnel."""
        try:
            named = parse_address(host)
        except InputError:
            return False
        if host.startswith(":") or host.isdecimal() or "/" in host:
            return False
        if self._address.is_loopback:
            return named.is_loopback
        return named.is_loopback or named.is_numeric or named.host in self._own_names

    def _is_token(self, offered: str | None) -> bool:
        if not (self._token and offered):
            return False
        return secrets.compare_digest(offered.encode(errors="replace"), self._token.encode())


def _error(status: int, message: str) -> JSONResponse:
    return JSONResponse({"error": message}, status)
