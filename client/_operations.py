"""Every method that `Session` and `AsyncSession` share, written once."""

from __future__ import annotations

import contextlib
import copy
import functools
import os
import shutil
import tempfile
from collections.abc import AsyncGenerator, Callable, Coroutine, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import IO, Any, Protocol, TypeVar, Union, cast, overload
from urllib.parse import quote

from client._compat import Concatenate, ParamSpec, Self
from client._connection import log, new_key
from client._errors import Finished, NotFound
from client._records import (
    JSON,
    Best,
    Comparison,
    Front,
    Imported,
    Trial,
    flatten,
    read_best,
    read_comparison,
    read_front,
    read_imported,
)
from client._remote import Remote
from client._results import Outcome, objectives_of, to_result, with_value
from client._text import counted, import_notes
from client._wire import complete

P = ParamSpec("P")
T = TypeVar("T", covariant=True)

Trials = Union[Trial, int, Iterable[Union[Trial, int]]]
Params = Mapping[str, Any]

PAGE_SIZE = 1000


class Blocking:
    """Runs an operation to its end."""

    _run = staticmethod(complete)


class Awaited:
    """Leaves an operation for the caller to await."""

    _run = staticmethod(lambda steps: steps)


class _Operation(Protocol[P, T]):
    """Tells a type checker that a method blocks on a `Session` and is awaited on an `AsyncSession`."""

    @overload
    def __get__(self, instance: Blocking, owner: type, /) -> Callable[P, T]: ...
    @overload
    def __get__(self, instance: Awaited, owner: type, /) -> Callable[P, Coroutine[Any, Any, T]]: ...


def _operation(steps: Callable[Concatenate[Any, P], Coroutine[Any, Any, T]]) -> _Operation[P, T]:
    @functools.wraps(steps)
    def method(self: Operations, /, *arguments: P.args, **keywords: P.kwargs) -> Any:
        return self._run(steps(self, *arguments, **keywords))

    return cast("_Operation[P, T]", method)


class Operations:
    _own_remote: Remote
    _run: Callable[[Coroutine[Any, Any, Any]], Any]

    @property
    def _remote(self) -> Remote:
        # A forked child that shared its parent's sockets would read its parent's answers.
        if self._own_remote.process != os.getpid():
            self._own_remote = copy.copy(self._own_remote)
        return self._own_remote

    @property
    def id(self) -> str:
        """The session's id, which its URLs use."""
        return self._remote.attached.status["id"]

    @property
    def name(self) -> str | None:
        return self._remote.attached.status["name"]

    @property
    def url(self) -> str:
        """The server's address."""
        return self._remote.connection.address.url

    def __repr__(self) -> str:
        which = f", id={self.id!r}" if self._remote.attachment else ""
        return f"{type(self).__name__}({self.url!r}{which})"

    @_operation
    async def ask(self, *, timeout: float | None = None) -> Trial:
        """The next trial, once there is one. Raises `Finished` at the end, TimeoutError after `timeout`."""
        if trials := await self._remote.wait_for_trials(1, timeout):
            return trials[0]
        raise TimeoutError(f"the session had no trial to hand out within {timeout:g} s")

    @_operation
    async def ask_many(self, n: int, *, timeout: float | None = None) -> list[Trial]:
        """From one to `n` trials, or none after `timeout`. Raises `Finished` at the end."""
        if n < 1:
            raise ValueError(f"n must be at least 1, not {n}")
        return await self._remote.wait_for_trials(n, timeout)

    @_operation
    async def tell(
        self,
        trial: Trial | int,
        value: Outcome | None = None,
        *,
        metrics: Mapping[str, Any] | None = None,
        error: str | BaseException | None = None,
        standard_error: float | None = None,
    ) -> str:
        """Report a trial's value, or the `error` that ended it. Returns its state once that is stored.

        NaN and infinity count as failures. Telling the same result again is harmless.
        `standard_error` says that the value is itself a mean, known that well. With several objectives,
        `metrics` are enough.
        """
        if value is not None and error is not None:
            raise TypeError("tell takes a value or an error, not both")
        if value is None or metrics is not None or standard_error is not None:
            value = {"value": value, "metrics": metrics, "error": error, "standard_error": standard_error}
        return (await self._remote.exchange(await self._results([(trial, value)]), 0)).states[0]

    @_operation
    async def tell_many(self, results: Iterable[tuple[Trial | int, Outcome]], *, ask: int = 0) -> list[Trial]:
        """Report (trial, outcome) pairs, all or none, and get up to `ask` trials that are ready now."""
        return (await self._remote.exchange(await self._results(results), ask)).trials

    async def _results(self, outcomes: Iterable[tuple[Trial | int, Outcome]]) -> list[JSON]:
        names = objectives_of((await self._remote.attach()).status)
        return [{"trial": _id(trial), **to_result(with_value(outcome, names))} for trial, outcome in outcomes]

    @_operation
    async def heartbeat(self, trials: Trials) -> list[int]:
        """Extend these trials' leases once. Returns the ids of those that are still running."""
        answer = await self._remote.call("POST", "/heartbeat", {"trials": _ids(trials)})
        return [lease["trial"] for lease in answer["leases"]]

    @contextlib.contextmanager
    def keep_alive(self, trials: Trials) -> Iterator[None]:
        """Send heartbeats for these trials in the background, for the length of a `with` block."""
        ids = _ids(trials)
        self._remote.leases.hold(ids)
        try:
            yield
        finally:
            self._remote.leases.drop(ids)

    @_operation
    async def release(self, trials: Trials) -> None:
        """Hand trials back without a result, so that another worker gets them at once."""
        ids = _ids(trials)
        await self._remote.call("POST", "/release", {"trials": ids})
        self._remote.leases.drop(ids)

    async def _each_trial(self) -> AsyncGenerator[Trial, None]:
        remote = self._remote
        while True:
            try:
                [trial] = await remote.wait_for_trials(1)
            except Finished:
                return
            remote.leases.hold([trial.id])
            try:
                yield trial
            except GeneratorExit:
                await remote.hand_back([trial.id])
                raise
            # A trial that the loop passed over may yet be told by someone, so its lease is left to run.
            remote.leases.drop([trial.id])

    @_operation
    async def enqueue(self, params: Params, replications: int = 1) -> None:
        """Have this point handed out next, even if the session has finished. Warns if it has to wait."""
        body = {"params": params, "replications": replications}
        if warning := (await self._remote.call("POST", "/enqueue", body, key=new_key())).get("warning"):
            log.warning("%s", warning)

    @_operation
    async def add_observations(self, observations: Iterable[Mapping[str, Any]]) -> int:
        """Add results from elsewhere, each with `params`, `value` and maybe `metrics`. Returns how many."""
        body = {"observations": list(observations)}
        return (await self._remote.call("POST", "/observations", body, key=new_key()))["added"]

    @_operation
    async def import_csv(
        self,
        file: str | os.PathLike[str] | IO[bytes],
        *,
        encoding: str | None = None,
        decimal: str | None = None,
    ) -> int:
        """Add the results in a CSV file, all or none. Returns how many, and logs what was left out."""
        answer = await self._upload(file, encoding=encoding, decimal=decimal)
        for note in import_notes(answer):
            log.warning("%s", note)
        return answer["added"]

    @_operation
    async def import_file(
        self,
        file: str | os.PathLike[str] | IO[bytes],
        *,
        columns: Mapping[str, str] | None = None,
        sheet: str | None = None,
        skip_outside: bool = False,
        dry_run: bool = False,
        encoding: str | None = None,
        decimal: str | None = None,
    ) -> Imported:
        """Add the results in a CSV file or a workbook, all or none, and say what was left out.

        `columns` gives the file's heading for some of our names, as in {"value": "Total cost"}.
        """
        column = [f"{ours}={theirs}" for ours, theirs in (columns or {}).items()]
        choices = {"column": column, "sheet": sheet, "skip_outside": skip_outside, "dry_run": dry_run}
        return read_imported(await self._upload(file, encoding=encoding, decimal=decimal, **choices))

    async def _upload(self, file: str | os.PathLike[str] | IO[bytes], **query: Any) -> JSON:
        content = Path(file).read_bytes() if isinstance(file, (str, os.PathLike)) else file.read()
        return await self._remote.call("POST", "/observations", content, query=query, key=new_key())

    @_operation
    async def retract(
        self, trials: Trials | None = None, *, import_id: int | None = None, reason: str = ""
    ) -> int:
        """These trials, or a whole import, no longer count. Returns how many that changed."""
        body = _chosen(trials, import_id) | {"reason": reason}
        return (await self._remote.call("POST", "/retract", body, key=new_key()))["retracted"]

    @_operation
    async def restore(self, trials: Trials | None = None, *, import_id: int | None = None) -> int:
        """Undo `retract`."""
        return (await self._remote.call("POST", "/restore", _chosen(trials, import_id), key=new_key()))[
            "restored"
        ]

    @_operation
    async def compare(
        self,
        points: Iterable[Params] | None = None,
        *,
        runs: int | None = None,
        tolerance: float | None = None,
        level: float = 0.95,
        budget: int | None = None,
    ) -> int:
        """Begin a comparison, and return its id. Workers get its runs as usual, outside the budget.

        Each point has so many `runs`, or they race until one is within `tolerance` of the best.
        """
        body: JSON = {"runs": runs, "tolerance": tolerance, "level": level, "budget": budget}
        body["points"] = None if points is None else list(points)
        return (await self._remote.call("POST", "/comparisons", body, key=new_key()))["id"]

    @_operation
    async def comparison(self, id: int) -> Comparison:
        """A comparison, in the light of the results so far."""
        return read_comparison(await self._remote.call("GET", f"/comparisons/{id:d}"))

    @_operation
    async def comparisons(self) -> list[Comparison]:
        """Every comparison, oldest first."""
        return list(map(read_comparison, (await self._remote.call("GET", "/comparisons"))["comparisons"]))

    @_operation
    async def cancel_comparison(self, id: int) -> None:
        """End a comparison where it has got to."""
        await self._remote.call("DELETE", f"/comparisons/{id:d}")

    async def _clone(self, changes: Mapping[str, Any]) -> Self:
        status = await self._remote.call("POST", "/clone", dict(changes), key=new_key())
        for reason, count in status["reasons"].items():
            log.warning("the clone leaves out %s: %s", counted(count, "result"), reason)
        other = copy.copy(self)
        other._own_remote = self._remote.beside(status)
        return other

    @_operation
    async def export_csv(self, file: str | os.PathLike[str] | IO[bytes], *, state: str | None = None) -> None:
        """Write the trials as CSV. `file` is not touched until all of them have arrived."""
        await self._download(file, "/trials", format="csv", state=state)

    @_operation
    async def report(self, file: str | os.PathLike[str] | IO[bytes]) -> None:
        """Write the study as one HTML file, which opens with no network."""
        await self._download(file, "/report")

    async def _download(self, file: str | os.PathLike[str] | IO[bytes], route: str, **query: Any) -> None:
        with tempfile.TemporaryFile() as spool:
            await self._remote.call("GET", route, query=query, sink=spool)
            spool.seek(0)
            if isinstance(file, (str, os.PathLike)):
                with Path(file).open("wb") as opened:
                    shutil.copyfileobj(spool, opened)
            else:
                shutil.copyfileobj(spool, file)

    @_operation
    async def status(self) -> JSON:
        """The session's state, definition, counts and best point."""
        return await self._remote.call("GET")

    @_operation
    async def best(self) -> Best:
        """The recommended point, with an estimate of its expected value."""
        return read_best(await self._remote.call("GET", "/best"))

    @_operation
    async def front(self) -> Front:
        """With several objectives: the points at which none can be improved without worsening another."""
        return read_front(await self._remote.call("GET", "/front"))

    @_operation
    async def trials(self, *, state: str | None = None, where: str | Sequence[str] = ()) -> list[JSON]:
        """The trials as flat rows, ready for `pandas.DataFrame`. `where` is such as "value<40"."""
        answer = await self._remote.pages("trials", state=state, where=where, limit=PAGE_SIZE)
        return [flatten(trial) for trial in answer["trials"]]

    @_operation
    async def estimates(self) -> JSON:
        """The shrinking-ball `estimates` at the sampled points, and their `radius`."""
        return await self._remote.pages("estimates", limit=PAGE_SIZE)

    @_operation
    async def region(self) -> JSON:
        """The promising region: its `center`, `bounds` and exact `form`."""
        return await self._remote.call("GET", "/region")

    @_operation
    async def surrogate(self) -> JSON:
        """The surrogate's `kind`, `size`, `parameters` and `fit`."""
        return await self._remote.call("GET", "/surrogate")

    @_operation
    async def predict(self, points: Iterable[Params]) -> list[JSON]:
        """The model's `mean` and `sd` at each point."""
        return (await self._remote.call("POST", "/predict", {"points": list(points)}))["predictions"]

    @_operation
    async def importance(self, metric: str | None = None) -> JSON:
        """Each parameter's share of the variation over the whole space, with an interval."""
        return await self._remote.call("GET", "/importance", query={"metric": metric})

    @_operation
    async def sensitivity(self, metric: str | None = None) -> JSON:
        """What a small move of each parameter from the recommendation does, with an interval."""
        return await self._remote.call("GET", "/sensitivity", query={"metric": metric})

    @_operation
    async def validation(self, metric: str | None = None) -> JSON:
        """Predicted against observed values, at points that the model did not see."""
        return await self._remote.call("GET", "/validation", query={"metric": metric})

    @_operation
    async def figure(self, name: str, /, **options: Any) -> Any:
        """One of the dashboard's figures, as a `plotly.graph_objects.Figure`."""
        try:
            from plotly.graph_objects import Figure
        except ImportError as error:
            raise ImportError("figures need Plotly; install it with `pip install plotly`") from error
        return Figure(await self._remote.call("GET", f"/figures/{quote(name, safe='')}", query=options))

    @_operation
    async def progress(self) -> JSON:
        """The recommendation over time."""
        return await self._remote.call("GET", "/progress")

    @_operation
    async def workers(self) -> list[JSON]:
        """The workers that have taken trials."""
        return (await self._remote.call("GET", "/workers"))["workers"]

    @_operation
    async def pause(self) -> JSON:
        """Hand out no trials until `resume`; results are still taken. Returns the status."""
        return await self._remote.call("PATCH", "", {"state": "paused"})

    @_operation
    async def resume(self) -> JSON:
        """Hand out trials again. Returns the status."""
        return await self._remote.call("PATCH", "", {"state": "active"})

    @_operation
    async def finish(self) -> JSON:
        """End the session now. Returns the status."""
        return await self._remote.call("PATCH", "", {"state": "finished"})

    @_operation
    async def set_budget(self, budget: int) -> JSON:
        """Set the total budget. A larger one reopens a finished session. Returns the status."""
        return await self._remote.call("PATCH", "", {"budget": budget})

    @_operation
    async def update(
        self, *, name: str | None = None, description: str | None = None, tags: Sequence[str] | None = None
    ) -> JSON:
        """Rename the session, or replace its description or its tags. Returns the status."""
        labels = {"name": name, "description": description, "tags": tags}
        status = await self._remote.call("PATCH", "", {k: v for k, v in labels.items() if v is not None})
        self._remote.attached.status["name"] = status["name"]
        return status

    @_operation
    async def delete(self) -> None:
        """Delete the session and all of its trials."""
        # A retry finds it gone.
        with contextlib.suppress(NotFound):
            await self._remote.call("DELETE")

    @_operation
    async def close(self) -> None:
        """Hand back the trials that are being kept alive, and close the connections."""
        await self._remote.hand_back()
        await self._remote.connection.wire.close()


def _id(trial: Trial | int) -> int:
    return trial.id if isinstance(trial, Trial) else trial


def _ids(trials: Trials) -> list[int]:
    return [_id(trial) for trial in trials] if isinstance(trials, Iterable) else [_id(trials)]


def _chosen(trials: Trials | None, import_id: int | None) -> JSON:
    return {"trials": None if trials is None else _ids(trials), "import": import_id}
