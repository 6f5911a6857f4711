"""Scores fronts by the hypervolume left uncovered, and tails by the share of a gap that is closed.

python -m benchmarks.objectives fronts                      against the peers' recorded medians
python -m benchmarks.objectives tails --workers 100
python -m benchmarks.objectives fronts --peer optuna-tpe    runs a peer, and records its medians
"""

from __future__ import annotations

import argparse
import json
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.objectives import fronts, solvers, tails
from benchmarks.parallel import run_all

PEERS = Path(__file__).with_name("peers.json")
NAMES = {
    "fronts": list(fronts.SUITE),
    "tails": [f"{name}/{measure}" for name in tails.SUITE for measure in ("quantile", "cvar")],
}


def _solve(arguments: argparse.Namespace, job: tuple[str, int]) -> dict[str, float]:
    solve = solvers.front if arguments.kind == "fronts" else solvers.tail
    return solve(job[0], arguments.peer or "shrinkball", job[1], arguments.workers)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("kind", choices=NAMES)
    parser.add_argument("problems", nargs="*", metavar="PROBLEM")
    parser.add_argument("--peer", choices=solvers.SAMPLERS)
    parser.add_argument("--runs", type=int, default=5)
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--jobs", type=int, default=2, help="processes")
    arguments = parser.parse_args()
    if unknown := set(arguments.problems) - set(known := NAMES[arguments.kind]):
        parser.error(f"no problem is called {unknown.pop()!r}; there are {', '.join(known)}")

    names, runs = arguments.problems or known, arguments.runs
    jobs = [(name, run) for name in names for run in range(runs)]
    outcomes, records = (
        run_all(partial(_solve, arguments), jobs, arguments.jobs),
        json.loads(PEERS.read_text()),
    )
    print("| problem | median | best peer | its median | intervals held | ms a run |\n" + "| --- " * 6 + "|")
    for index, name in enumerate(names):
        own = outcomes[index * runs : (index + 1) * runs]
        median, peers = float(np.median([run["score"] for run in own])), records.setdefault(name, {})
        if arguments.peer:
            peers[arguments.peer] = float(f"{median:.4g}")
        leader = (min if arguments.kind == "fronts" else max)(peers, key=peers.get, default="none")
        held, ms = (np.mean([run.get(key, np.nan) for run in own]) for key in ("held", "ms"))
        print(
            f"| {name} | {median:.3g} | {leader} | {peers.get(leader, np.nan):.3g} | {held:.1%} | {ms:.1f} |"
        )
    if arguments.peer:
        PEERS.write_text(json.dumps(records, indent=1) + "\n")


if __name__ == "__main__":
    main()
