"""An example of every request, for the interactive page. They make one story, sent from top to bottom."""

from __future__ import annotations

from typing import Any

JSON = dict[str, Any]

INTRODUCTION = (
    "Every request has an example that works as it stands: open it, then press *Try it out* and *Execute*. "
    "The examples build on one another, so go from the top, and leave deleting the session until last. "
    "If the server has tokens, give an admin's under *Authorize*."
)

_SESSION, _FRONT = "api-example", "api-example-front"
_SPACE = {
    "staff": {"type": "int", "low": 1, "high": 20},
    "buffer": {"type": "float", "low": 0, "high": 10},
    "rule": {"type": "categorical", "choices": ["fifo", "priority"]},
}
_TODAY = {"staff": 12, "buffer": 8, "rule": "fifo"}
_PROPOSED = {"staff": 7, "buffer": 4.5, "rule": "priority"}

# By the method and the path's last part. A body that is text is a CSV file.
_BODIES: dict[str, dict[str, JSON | str]] = {
    "post sessions": {
        "The lowest cost": {"name": _SESSION, "space": _SPACE, "start": _TODAY, "budget": 200},
        "Cost against service": {
            "name": _FRONT,
            "space": _SPACE,
            "objectives": [{"metric": "cost"}, {"metric": "fill", "direction": "maximize"}],
        },
    },
    "patch {session_id}": {
        "Raise the budget": {"budget": 300},
        "Pause": {"state": "paused"},
        "Resume": {"state": "active"},
    },
    "post clone": {
        "Allow more staff": {"space": _SPACE | {"staff": {"type": "int", "low": 1, "high": 40}}},
    },
    "post ask": {"Five trials": {"n": 5, "worker": "node-7", "wait": 10}},
    "post tell": {
        "A result": {"trial": 1, "value": 331.5, "metrics": {"fill": 0.97}},
        "A failure": {"trial": 2, "error": "the solver diverged"},
        "Several results": {"results": [{"trial": 3, "value": 402.1}, {"trial": 4, "value": 288.0}]},
    },
    "post heartbeat": {"Still running": {"trials": [5]}},
    "post release": {"Hand one back": {"trials": [5]}},
    "post observations": {
        "Earlier results": {
            "observations": [{"params": _TODAY, "value": 329.8}, {"params": _PROPOSED, "value": 270.4}]
        },
        "A file": "staff,buffer,rule,value\n5,3.5,fifo,281.0\n9,6,priority,284.2\n",
    },
    "post enqueue": {"Three runs of a point": {"params": _PROPOSED, "replications": 3}},
    "post retract": {"A wrong result": {"trials": [1], "reason": "It read last year's demand."}},
    "post restore": {"It was right after all": {"trials": [1]}},
    "post comparisons": {
        "Thirty runs of each": {"points": [_TODAY, _PROPOSED], "runs": 30},
        "Until one can be chosen": {"points": [_TODAY, _PROPOSED], "tolerance": 2, "budget": 1000},
    },
    "post predict": {"Two points": {"points": [_TODAY, _PROPOSED]}},
}


def add_examples(document: JSON) -> None:
    """Writes them into an OpenAPI document."""
    for path, operations in document["paths"].items():
        end = path.rpartition("/")[2]
        for method, operation in operations.items():
            for parameter in operation.get("parameters", ()):
                if parameter["in"] == "path":
                    parameter |= _in_path(parameter, end)
            for summary, body in _BODIES.get(f"{method} {end}", {}).items():
                kind = "text/csv" if isinstance(body, str) else "application/json"
                examples = operation["requestBody"]["content"][kind].setdefault("examples", {})
                examples[summary] = {"summary": summary, "value": body}


def _in_path(parameter: JSON, end: str) -> JSON:
    if parameter["name"] != "session_id":
        return {"example": parameter["schema"].get("enum", [1])[0]}
    if end == "front":
        return {"example": _FRONT, "description": "Create this one from the example *Cost against service*."}
    return {"example": _SESSION, "description": "The session's id or name."}
