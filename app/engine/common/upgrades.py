"""Each function takes stored content from one version of the format to the next."""

from __future__ import annotations

from typing import Any


def _from_1(content: dict[str, Any]) -> dict[str, Any]:
    """A planner's state is split among its phases, and an `Optimizer` keeps the life cycle's records."""
    if "ledger" not in content:
        planner = dict(content["planner"])
        phases = {
            "stopping": planner.pop("watch"),
            "confirming": {"confirmation": planner.pop("confirmation")},
        }
        if (
            (last := phases["confirming"]["confirmation"])
            and last["reason"] == "budget"
            and planner["budget"]
        ):
            phases["confirming"]["ended_at"] = planner["budget"] + last["runs"]
        return content | {"planner": planner, "phases": phases}
    old = content["ledger"]
    reason = "budget" if old["budget"] is not None and old["spent"] >= old["budget"] else old["stopped"]
    ledger = {name: old[name] for name in ("budget", "told", "enqueued")} | {
        "state": "finished" if reason else "active",
        "reason": reason,
        "completed": old["spent"],
        "running": old["reserved"] - old["spent"],
        "imported": sum(trial["source"] == "imported" for trial in old["trials"]),
        "failed": sum(trial["state"] == "failed" for trial in old["trials"]),
        "trials": [trial | {"origin": trial["id"]} for trial in old["trials"]],
    }
    return content | {"ledger": ledger}


UPGRADES = {1: _from_1}
