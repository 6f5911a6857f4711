"""Scores a method, or a peer run afresh, against the peers' recorded results.

python -m benchmarks.arena                          ten runs of each problem in the first family
python -m benchmarks.arena short harsh exact        other families; also `validation`
python -m benchmarks.arena --check                  all but `validation`, against the stored baseline
python -m benchmarks.arena harsh --without warp     with a part of the default method switched off
python -m benchmarks.arena --workers 16             on a farm
python -m benchmarks.arena --peer pycma simopt-san  a peer, on one problem
"""

from __future__ import annotations

import argparse
import itertools
import sys
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.arena import ablations, baseline, farm, peers, plots
from benchmarks.arena.scoring import Standing, score
from benchmarks.arena.suite import FAMILIES, SUITE, family_of
from benchmarks.parallel import run_all

Results = dict[str, list[dict[str, Any]]]


def _compete(arguments: argparse.Namespace, job: tuple[str, int]) -> dict[str, Any]:
    if arguments.peer:
        return peers.compete(*job, arguments.peer)
    if arguments.without:
        ablations.switch_off(arguments.without)
    return farm.compete(*job, arguments.method, arguments.workers, curve=bool(arguments.plot))


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("problems", nargs="*", metavar="PROBLEM", help=", ".join([*FAMILIES, *SUITE]))
    parser.add_argument("--method", default="auto")
    parser.add_argument("--peer", choices=peers.PEERS)
    parser.add_argument("--without", choices=ablations.PARTS, help="a part of the default method")
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--runs", type=int, default=10)
    parser.add_argument("--first-run", type=int, default=0, help="other seeds, to check that a gain is real")
    parser.add_argument("--jobs", type=int, default=2, help="processes")
    parser.add_argument("--plot", type=Path, help="where to draw the convergence of a method with one worker")
    parser.add_argument("--check", action="store_true", help="fail if a family falls short of the baseline")
    parser.add_argument("--record", action="store_true", help="make these results the baseline")
    arguments = parser.parse_args()
    if unknown := set(arguments.problems) - {*SUITE, *FAMILIES}:
        parser.error(f"no problem or family is called {unknown.pop()!r}")
    if arguments.plot and (arguments.peer or arguments.workers != 1):
        parser.error("--plot needs a method with one worker")
    if arguments.record and (
        arguments.peer or arguments.without or arguments.workers != 1 or arguments.method != "auto"
    ):
        parser.error("the baseline is of the whole default method, with one worker")
    return arguments


def _show(family: str, results: Results, is_peer: bool) -> None:
    standings = [Standing.of(name, [run["truth"] for run in runs]) for name, runs in results.items()]
    print("\n| problem | median gap | best peer | its gap | ratio |\n| --- | ---: | --- | ---: | ---: |")
    for each in standings:
        theirs = f"{each.leader} | {each.peers[each.leader]:.3g}"
        print(f"| {each.problem} | {each.gap:.3g} | {theirs} | {each.ratio:.2f} |")
    ratios = np.array([each.ratio for each in standings])
    wins = f"{(ratios < 0.99).sum()} wins of {len(ratios)}"
    print(f"\n{family}: score {score(standings):.3f}, {wins}, worst ratio {ratios.max():.2f}")
    if not is_peer:
        runs = [run for each in results.values() for run in each]
        busy, ms = (np.mean([run[key] for run in runs]) for key in ("busy", "ms"))
        print(f"workers busy {busy:.1%}, engine CPU {ms:.2f} ms a run")
        if held := [run["covered"] for run in runs if run["covered"] is not None]:
            print(f"intervals held {np.mean(held):.1%} of {len(held)}")


def main() -> None:
    arguments = _arguments()
    asked = arguments.problems or (FAMILIES.keys() - {"validation"} if arguments.check else ["first"])
    names = [name for name in SUITE if name in asked or family_of(name) in asked]
    runs = range(arguments.first_run, arguments.first_run + arguments.runs)
    outcomes = iter(run_all(partial(_compete, arguments), itertools.product(names, runs), arguments.jobs))
    results = {name: [next(outcomes) for _ in runs] for name in names}

    regressed = False
    for family, members in itertools.groupby(names, family_of):
        own = {name: results[name] for name in members}
        _show(family, own, is_peer=bool(arguments.peer))
        truths = {name: [run["truth"] for run in each] for name, each in own.items()}
        if arguments.check:
            factor, worse = baseline.change(truths)
            print(f"gaps are {factor:.2f} times the baseline's" + ": a regression" * worse)
            regressed |= worse
        if arguments.record:
            baseline.record(truths)
    if arguments.plot:
        plots.convergence(results, arguments.plot)
    sys.exit(regressed)


if __name__ == "__main__":
    main()
