"""The API's description of itself, in OpenAPI 3.1. It refers to nothing outside."""

from typing import Any

from chanemu.core.version import __version__

_Schema = dict[str, Any]


def _typed(types: str, description: str = "", **more: Any) -> _Schema:
    names = types.split()
    schema = {"type": names if len(names) > 1 else types, **more}
    return schema | ({"description": description} if description else {})


def _record(*absent: str, **properties: _Schema) -> _Schema:
    required = [name for name in properties if name not in absent]
    return {"type": "object", "properties": properties, "required": required}


def _by_name(values: _Schema) -> _Schema:
    return {"type": "object", "additionalProperties": values}


def _named(name: str) -> _Schema:
    return {"$ref": f"#/components/schemas/{name}"}


_LEVEL = _typed("number null", "Mean power. Null is silence.")
_SCHEMAS = {
    "Parameter": _record(
        value={"description": "The value now, which a ramp or a timed change has yet to reach."},
        type={"enum": ["number", "integer", "boolean", "choice", "text", "list", "other"]},
        unit=_typed("string"),
        minimum=_typed("number null"),
        maximum=_typed("number null"),
        choices=_typed("array", items={}),
        optional=_typed("boolean", "It may be null."),
        default={},
        live=_typed("boolean", "This API can change it."),
        help=_typed("string"),
    ),
    "Node": _record(
        name=_typed("string"),
        type=_typed("string"),
        role={"enum": ["source", "block", "sink", "radio", "link"]},
        sample=_typed("integer null", "The earliest sample that a change can still land on."),
        sample_rate_hz=_typed("number null"),
        parameters=_by_name(_named("Parameter")),
    ),
    "Graph": _record(
        kind={"enum": ["flowgraph", "network"]},
        running=_typed("boolean"),
        nodes=_typed("array", items=_named("Node")),
        edges=_typed("array", "Pairs of names.", items=_typed("array", items=_typed("string"))),
    ),
    "Change": _typed(
        "object",
        "Each other key is a live parameter. A number may be text with a unit, like 300ns.",
        properties={
            "at_sample": _typed("integer string null", "The node's sample at which it begins."),
            "at_s": _typed("number string null", "The stream time at which it begins."),
            "ramp_s": _typed("number string null", "How long numbers take to reach their values."),
        },
        additionalProperties=True,
        examples=[{"snr_db": 10, "ramp_s": 0.5}],
    ),
    "Statistics": _record(
        "radios",
        version=_typed("integer"),
        running=_typed("boolean"),
        samples_in=_typed("integer"),
        samples_out=_typed("integer"),
        total_samples=_typed("integer null"),
        sample_rate_hz=_typed("number null"),
        elapsed_s=_typed("number"),
        busy_s=_typed("number"),
        realtime_margin=_typed("number null", "Seconds of signal for each busy second."),
        queue_s=_typed("number"),
        input_level_dbfs=_LEVEL,
        output_level_dbfs=_LEVEL,
        counters=_by_name(_by_name(_typed("integer"))),
        waiting_for=_typed("string null", "The endpoint that a stalled stream waits for."),
        live=_typed("boolean"),
        seed=_typed("integer null"),
        radios=_by_name(_named("Radio")),
    ),
    "Radio": _record(
        present=_typed("boolean"),
        first_sample=_typed("integer null"),
        tx_level_dbfs=_LEVEL,
        rx_level_dbfs=_LEVEL,
        waiting_for=_typed("string null"),
    ),
    "Error": _record(error=_typed("string", "The cause and the fix.")),
}
_REFUSALS = {
    "400": "The change is invalid, and nothing was altered.",
    "401": "The token is missing or wrong.",
    "403": "The Host or the Origin is another's.",
    "404": "No node has that name, or several do.",
    "413": "The request is too large.",
}


def _content(schema: _Schema, media: str = "application/json") -> _Schema:
    return {"content": {media: {"schema": schema}}}


def _operation(name: str, summary: str, answer: _Schema, *refusals: str) -> _Schema:
    errors = {
        status: {"description": _REFUSALS[status], **_content(_named("Error"))}
        for status in sorted({"401", "403", *refusals})
    }
    responses = {"200": {"description": "Done.", **answer}, **errors}
    return {"operationId": name, "summary": summary, "responses": responses}


def openapi_document() -> _Schema:
    node, stats = _content(_named("Node")), _content(_named("Statistics"))
    graph, text = _content(_named("Graph")), _content(_typed("string"), "text/plain")
    name = {"name": "name", "in": "path", "required": True, "schema": _typed("string")}
    change = {"requestBody": {"required": True, **_content(_named("Change"))}}
    paths = {
        "/api/graph": {"get": _operation("getGraph", "Every node and edge.", graph)},
        "/api/nodes/{name}": {
            "parameters": [name],
            "get": _operation("getNode", "One node and its parameters.", node, "404"),
            "patch": _operation("setNode", "Change parameters.", node, *_REFUSALS) | change,
        },
        "/api/stats": {"get": _operation("getStats", "The stream's statistics.", stats)},
        "/api/stop": {"post": _operation("stop", "End the stream.", stats)},
        "/metrics": {"get": _operation("getMetrics", "Metrics for Prometheus.", text)},
    }
    return {
        "openapi": "3.1.0",
        "info": {"title": "chanemu control API", "version": __version__},
        "paths": paths,
        "security": [{}, {"token": []}],
        "components": {
            "schemas": _SCHEMAS,
            "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
        },
    }
