"""Talks to a running channel's API. It needs nothing of the extra, and uses no proxy."""

import contextlib
import http.client
import json
from typing import Any
from urllib.parse import quote

from chanemu.core.errors import InputError, StreamError
from chanemu.web.address import check_token, parse_address

_TIMEOUT_S = 30.0
_MAX_ANSWER_BYTES = 2**26


class Client:
    def __init__(self, address: str, token: str | None) -> None:
        check_token(token)
        self._address = parse_address(address)
        self._headers = {"Content-Type": "application/json"}
        self._headers |= {"Authorization": f"Bearer {token}"} if token else {}

    def ask(self, method: str, route: str, expected_key: str, body: Any = None) -> dict[str, Any]:
        """Return the answer, or raise the server's refusal as an InputError."""
        connection = http.client.HTTPConnection(*self._address, timeout=_TIMEOUT_S)
        path = quote(f"/api/{route}", errors="replace")
        try:
            with contextlib.closing(connection):
                connection.request(method, path, body and json.dumps(body), self._headers)
                with connection.getresponse() as response:
                    answer = json.loads(response.read(_MAX_ANSWER_BYTES))
        except OSError as error:
            raise StreamError(
                f"no answer from {self._address}: {error.strerror or error}; start a channel with "
                "'chanemu run --control', or give its --address"
            ) from None
        except (http.client.HTTPException, ValueError, RecursionError):
            answer = None
        if isinstance(answer, dict) and expected_key in answer:
            return answer
        if isinstance(answer, dict) and "error" in answer:
            raise InputError(str(answer["error"]))
        raise StreamError(f"what answers on {self._address} is not chanemu; check --address")
