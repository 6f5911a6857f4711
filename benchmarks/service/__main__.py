"""python -m benchmarks.service [PART ...]: measure the service, on loopback and for a bounded time."""

from __future__ import annotations

import argparse
import json
import signal
from pathlib import Path

from benchmarks.service import crowd, farm, growth, imports, isolation, throughput
from tests.harness import Postgres

PARTS = {
    "single": throughput.single,
    "batches": throughput.batches,
    "growth": growth.measure,
    "isolation": isolation.measure,
    "import": imports.measure,
    "farm": farm.measure,
    "crowd": crowd.measure,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}; by default all")
    parser.add_argument("--output", type=Path, help="a JSON file in which to add or replace these parts")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"unknown part {unknown.pop()!r}")

    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the servers are stopped too
    with Postgres(durable=True) as postgres:
        for name in options.parts or PARTS:
            figures = {name: PARTS[name](postgres)}
            print(json.dumps(figures, indent=2), flush=True)
            if options.output:
                earlier = json.loads(options.output.read_text()) if options.output.exists() else {}
                options.output.write_text(json.dumps(earlier | figures, indent=2) + "\n")


if __name__ == "__main__":
    main()
