"""Runs the application on a thread of its own."""

import asyncio
import logging
import socket
import threading
from typing import Any

import uvicorn
from starlette.types import ASGIApp
from uvicorn.protocols.http.h11_impl import H11Protocol

from chanemu.core.errors import StreamError
from chanemu.web.app import MAX_REQUEST_BYTES

MAX_CONNECTIONS = 64

_MAX_HEADER_BYTES = 2**14
# Long enough for the answer to a stop to get out, and short enough for Ctrl-C.
_CLOSING_S = 0.4
_STARTING_S = 30.0


class _Protocol(H11Protocol):
    """Past the limit a new connection ousts the one longest silent, so idlers lock nobody out."""

    heard_s = 0.0

    def connection_made(self, transport: Any) -> None:
        self.heard_s = self.loop.time()
        others = [c for c in self.connections if isinstance(c, _Protocol)]
        super().connection_made(transport)
        if len(others) >= MAX_CONNECTIONS:
            idlest = min(others, key=lambda other: other.heard_s)
            self.connections.discard(idlest)
            idlest.transport.abort()

    def data_received(self, data: bytes) -> None:
        self.heard_s = self.loop.time()
        super().data_received(data)


class ServerThread:
    """Serves a socket that is already listening."""

    def __init__(self, app: ASGIApp, listener: socket.socket) -> None:
        config = uvicorn.Config(
            app,
            http=_Protocol,
            lifespan="off",
            log_config=None,
            access_log=False,
            proxy_headers=False,
            server_header=False,
            backlog=2 * MAX_CONNECTIONS,
            h11_max_incomplete_event_size=_MAX_HEADER_BYTES,
            ws_max_size=MAX_REQUEST_BYTES,
            ws_per_message_deflate=False,
        )
        self._server = uvicorn.Server(config)
        self._listener = listener
        self._thread = threading.Thread(target=self._work, name="chanemu-web", daemon=True)

    def start(self) -> None:
        logging.getLogger("uvicorn.error").addFilter(self._is_our_fault)
        self._thread.start()
        for _ in range(round(_STARTING_S / 0.01)):
            if self._server.started or not self._thread.is_alive():
                break
            self._thread.join(0.01)
        if not self._server.started:
            raise StreamError("the web server did not start")

    def stop(self) -> None:
        self._server.should_exit = True
        if self._thread.is_alive():
            self._thread.join(_CLOSING_S + 0.6)
        logging.getLogger("uvicorn.error").removeFilter(self._is_our_fault)

    def _is_our_fault(self, record: logging.LogRecord) -> bool:
        """A client's bad request must not be able to fill the log."""
        if record.thread != self._thread.ident:
            return True
        return record.levelno >= logging.ERROR and not self._server.should_exit

    def _work(self) -> None:
        asyncio.run(self._serve())

    async def _serve(self) -> None:
        serving = asyncio.create_task(self._server.serve([self._listener]))
        while not (self._server.should_exit or serving.done()):
            await asyncio.wait([serving], timeout=0.1)
        await asyncio.wait([serving], timeout=_CLOSING_S)
        self._server.force_exit = True  # a client that reads nothing would hold it for ever
        for connection in list(self._server.server_state.connections):
            connection.transport.abort()
        await serving
