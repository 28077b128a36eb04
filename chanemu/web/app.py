"""The routes of the control API."""

import asyncio
import importlib
import json
from typing import Any

from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.middleware import Middleware
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response

from chanemu.control.control import Control
from chanemu.core.errors import ChanemuError
from chanemu.graph.directory import UnknownNodeError
from chanemu.web.address import Address
from chanemu.web.guard import Guard
from chanemu.web.metrics import CONTENT_TYPE, metrics_text
from chanemu.web.openapi import openapi_document

MAX_REQUEST_BYTES = 2**17

_BODY_TIMEOUT_S = 10.0


def create_app(control: Control, address: Address, token: str | None, page: bool) -> Starlette:
    """Return the application. Whatever is added to it later is behind the same guard."""
    app = Starlette(
        middleware=[Middleware(Guard, address, token)],
        exception_handlers={ChanemuError: _refuse, HTTPException: _refuse},
    )

    # Starlette runs the plain functions on its threads, so none holds up another client.
    def graph(request: Request) -> Response:
        return _json(control.describe())

    def stats(request: Request) -> Response:
        return _json(control.stats())

    async def node(request: Request) -> Response:
        name = request.path_params["name"]
        if request.method != "PATCH":
            return _json(await run_in_threadpool(control.get, name))
        changes = await _read_object(request)
        return _json(await run_in_threadpool(lambda: control.set(name, **changes)))

    def stop(request: Request) -> Response:
        control.stop()
        return _json(control.stats())

    def openapi(request: Request) -> Response:
        return _json(openapi_document())

    def metrics(request: Request) -> Response:
        return Response(metrics_text(control).encode(errors="replace"), media_type=CONTENT_TYPE)

    app.add_route("/api/openapi.json", openapi)
    app.add_route("/metrics", metrics)
    app.add_route("/api/graph", graph)
    app.add_route("/api/stats", stats)
    app.add_route("/api/nodes/{name:path}", node, methods=["GET", "PATCH"])
    app.add_route("/api/stop", stop, methods=["POST"])
    if page:
        importlib.import_module("chanemu.web.page").add_page(app, control)
    return app


async def _read_object(request: Request) -> dict[str, Any]:
    too_large = HTTPException(413, f"a request holds at most {MAX_REQUEST_BYTES} bytes")
    if int(request.headers.get("content-length", 0)) > MAX_REQUEST_BYTES:
        raise too_large
    body = bytearray()
    try:
        async with asyncio.timeout(_BODY_TIMEOUT_S):
            async for piece in request.stream():
                body += piece
                if len(body) > MAX_REQUEST_BYTES:
                    raise too_large
        changes = json.loads(body)
    except (TimeoutError, ClientDisconnect):
        raise HTTPException(408, "the rest of the request did not come") from None
    except (ValueError, RecursionError):
        changes = None
    if not isinstance(changes, dict):
        raise HTTPException(400, 'send a JSON object, like {"snr_db": 10, "ramp_s": 0.5}')
    return changes


async def _refuse(request: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        lost = error.status_code in (404, 405)
        message = error.detail + "; /api/openapi.json lists the routes" * lost
        return _json({"error": message}, error.status_code, error.headers)
    return _json({"error": str(error)}, 404 if isinstance(error, UnknownNodeError) else 400)


def _json(content: Any, status: int = 200, headers: Any = None) -> Response:
    # As ASCII, since a file's name or a request may hold half a character.
    return Response(json.dumps(content), status, headers, "application/json")
