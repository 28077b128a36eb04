"""The web page: its files, and the socket that its frames come through.

Everything under /_page/ is private, and changes with the page.
"""

import asyncio
import contextlib
import json
from importlib import resources
from pathlib import PurePath

from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response
from starlette.websockets import WebSocket, WebSocketDisconnect

from chanemu.control.control import Control
from chanemu.web.display.frame_scheduler import FrameScheduler, Latest
from chanemu.web.display.frames import Choice
from chanemu.web.display.response import SPANS_S

# A browser that has asked for nothing in this time is hidden or gone, and is no longer watching.
_IDLE_S = 3.0
_SENDING_S = 10.0
_MAX_CHOICE_CHARACTERS = 200
_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
    "require-trusted-types-for 'script'"
)


def add_page(app: Starlette, control: Control) -> None:
    """Serve the page at /. Its files are read now, so that no request touches the disk."""
    files = {
        file.name: file.read_bytes()
        for file in (resources.files("chanemu.web") / "static").iterdir()
        if PurePath(file.name).suffix in _TYPES
    }
    scheduler = FrameScheduler(control.graph)

    async def send_file(request: Request) -> Response:
        name = request.path_params.get("name", "index.html")
        if name not in files:
            raise HTTPException(404)
        headers = {"content-security-policy": _POLICY}
        return Response(files[name], 200, headers, _TYPES[PurePath(name).suffix])

    async def send_frames(socket: WebSocket) -> None:
        await socket.accept()
        with contextlib.suppress(WebSocketDisconnect, TimeoutError):
            await _answer(socket, scheduler)

    app.add_route("/", send_file, include_in_schema=False)
    app.add_route("/_page/{name}", send_file, include_in_schema=False)
    app.router.add_websocket_route("/_page/frames", send_frames)


async def _answer(socket: WebSocket, scheduler: FrameScheduler) -> None:
    """Send one frame for each request, so that nothing queues for a slow browser."""
    sent, asked = Latest(), None
    while True:
        choice = asked = asked or await _next_choice(socket)
        seen = b""
        with scheduler.watching(choice):
            while asked == choice:
                latest = await scheduler.latest_after(choice, seen)
                async with asyncio.timeout(_SENDING_S):
                    await _send(socket, latest, sent)
                sent, seen, asked = latest, latest.frame, None
                with contextlib.suppress(TimeoutError):
                    async with asyncio.timeout(_IDLE_S):
                        asked = await _next_choice(socket)


async def _send(socket: WebSocket, latest: Latest, sent: Latest) -> None:
    try:
        if latest.layout is not sent.layout:
            await socket.send_text(latest.layout)
        if latest.routes and latest.routes is not sent.routes:
            await socket.send_text(latest.routes)
        await socket.send_bytes(latest.frame)
    except RuntimeError:  # the socket closed while the frame was being made
        raise WebSocketDisconnect from None


async def _next_choice(socket: WebSocket) -> Choice:
    message = await socket.receive()
    if message["type"] == "websocket.disconnect":
        raise WebSocketDisconnect
    with contextlib.suppress(TypeError, ValueError):
        choice = Choice(**json.loads((message.get("text") or "")[:_MAX_CHOICE_CHARACTERS]))
        if all(type(n) is int and n >= 0 for n in choice[:3]) and choice.span_s in (None, *SPANS_S):
            return choice
    await socket.close(1008, "that is not a choice of view")
    raise WebSocketDisconnect
