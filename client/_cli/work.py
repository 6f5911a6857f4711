"""`work`: run a program once per trial."""

from __future__ import annotations

import argparse
import codecs
import contextlib
import dataclasses
from concurrent.futures import ThreadPoolExecutor

from client import _text as text
from client._cli.children import Children
from client._cli.commands import Commands, UsageError, add_command, count, open_session, seconds, show
from client._cli.progress import following
from client._cli.signals import exit_on_signals
from client._cli.simulator import DEFAULT_RUNS, Simulator
from client._errors import Error
from client._text import best_rows

# Bad points seldom come this many in a row. A licence that ran out or a full disk does that.
FAILURES_OF_A_BROKEN_WORKER = 10

EPILOG = """\
In the program's arguments and in templates, {name} stands for a parameter, {seed} for the trial's seed and
{trial} for its id. The same are in SHRINKBALL_TRIAL as JSON. Without --value, the last line of output is the
result: a number, or JSON like {"value": 41.7, "metrics": {"fill": 0.93}}. A PATTERN is the label before a
figure, a regular expression with a group round the figure, a key of a JSON file or a column of a CSV file.
With several objectives, the last line holds a number for each, or JSON like {"cost": 41.7, "fill": 0.93};
failing that, each one's name is taken as its PATTERN."""


def add_commands(commands: Commands) -> None:
    usage = "%(prog)s SESSION [options] -- PROGRAM [ARGUMENT ...]"
    parser = add_command(commands, "work", work, retry_seconds=None, usage=usage, epilog=EPILOG)
    add = parser.add_argument
    add("-j", "--jobs", type=count, default=1, metavar="N", help="runs at a time (default: 1)")
    add("--timeout", type=seconds, metavar="SECONDS", help="stop and fail a run that lasts longer")
    add("--max-trials", type=count, metavar="N", help="leave after this many runs")
    add("--worker", metavar="NAME", help="this worker's name (default: host and process id)")
    add("-q", "--quiet", action="store_true", help="print only failures and warnings")

    add = parser.add_argument_group("files", "Any of these gives each run a folder of its own.").add_argument
    add("--template", action="append", default=[], metavar="FILE[=NAME]", help="an input file to fill in")
    add("--copy", action="append", default=[], metavar="PATH", help="a file or folder to copy as it is")
    add("--stdin", metavar="FILE", help="give this, such as a filled template, as standard input")
    add("--result", action="append", default=[], metavar="FILE", help="a file to read; * matches any text")
    add("--runs", metavar="FOLDER", help=f"where the folders go (default: {DEFAULT_RUNS})")
    add("--keep", choices=["failed", "all", "none"], help="which folders stay (default: failed)")

    add = parser.add_argument_group("reading the result").add_argument
    add("--value", type=_pattern, metavar="PATTERN", help="where the value is")
    add(
        "--metric",
        type=_metric,
        action="append",
        default=[],
        metavar="NAME[=PATTERN]",
        help="a metric to read",
    )
    add("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark, if figures have commas")
    add("--encoding", type=_encoding, help="the code page of files that are not Unicode, such as cp1252")


def _pattern(written: str) -> str:
    if not written.strip():
        raise argparse.ArgumentTypeError("a name or a pattern cannot be empty")
    return written.strip()


def _metric(written: str) -> tuple[str, str]:
    name, _, pattern = written.partition("=")
    return _pattern(name), _pattern(pattern or name)


def _encoding(name: str) -> str:
    try:
        return codecs.lookup(name).name
    except LookupError:
        raise argparse.ArgumentTypeError(f"there is no encoding called {name!r}; try cp1252") from None


def work(options: argparse.Namespace) -> None:
    """Run a program once per trial until the session finishes."""
    if not getattr(options, "program", None):
        raise UsageError("name the program after --, as in: work SESSION -- ./simulate {x} {seed}")
    children = Children()
    # From the start: a container's first process is deaf to any signal for which it has no handler.
    with exit_on_signals(children.stopping):
        session = open_session(options, options.worker)
        simulator = Simulator(options, session.status(), children)
        record = session._remote.record
        record.patience = FAILURES_OF_A_BROKEN_WORKER
        with (
            ThreadPoolExecutor(options.jobs) as pool,
            children.supervised(),
            contextlib.nullcontext() if options.quiet else following(session.status),
        ):
            best = session.optimize(
                simulator, executor=pool, workers=options.jobs, max_trials=options.max_trials
            )
    if options.json or not options.quiet:
        show(options, dataclasses.asdict(best), lambda best: text.table(best_rows(best)))
    if record.is_failing:
        which = f"the last {record.failures_in_a_row} runs" if record.has_succeeded else "every run"
        raise Error(f"{which} here failed. The last failure was: {record.last_failure}")
