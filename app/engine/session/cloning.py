"""A session's definition with some fields replaced, and which of its results still apply."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from typing import Any

from app.engine.common.errors import InputError, suggest
from app.engine.common.records import Import, Measurement, Params
from app.engine.common.validation import LARGEST_WHOLE, brief
from app.engine.definition import Definition
from app.engine.session.life_cycle import Entry


class Clone:
    """`current` holds what has changed since `old` was defined, such as its budget.

    `fill` among the `changes` gives the value of a parameter that only one of the two sessions has:
    what a new one was all along, or what a removed one is from now on.
    """

    def __init__(self, old: Definition, current: Mapping[str, Any], changes: Mapping[str, Any]) -> None:
        changes = dict(changes)
        fill = changes.pop("fill", None) or {}
        fields = old.model_dump(mode="json") | dict(current) | {"name": None, "start": None}
        # With the same seed, the clone's fresh seeds would be the ones that its results were run on.
        fields["seed"] = ((old.seed or 0) + 1) % LARGEST_WHOLE
        if changes.get("method", old.method) != old.method:
            fields["options"] = {}
        if changes.get("objective", old.objective) not in ("quantile", "cvar"):
            fields["tail"] = None
        self._old, self.definition = old, Definition.parse(fields | changes)
        self._fill = self._check_fill(fill)
        if old.start is not None and "start" not in changes:
            with suppress(InputError):
                start = self.definition.check_params(self._move(old.start), "start")
                self.definition = self.definition.model_copy(update={"start": start})
        self.reasons: Counter[str] = Counter()

    @property
    def left_out(self) -> int:
        return self.reasons.total()

    def carry(self, trials: Iterable[Entry]) -> Iterator[Import]:
        """The completed trials that still apply. The others are counted by reason, as they are passed."""
        new = self.definition
        for trial in (trial for trial in trials if trial.state == "completed"):
            metrics = dict(new.among_metrics(None if self._old.objectives else trial.value, trial.metrics))
            try:
                params = self._move(trial.params)
                for name in (name for name in new.needed_metrics if name not in metrics):
                    role = "constrained metric" if name in new.limits else "objective"
                    raise InputError("", f"the {role} {name!r} was not measured")
                if trial.standard_error is not None and (new.objective != "mean" or new.objectives):
                    raise InputError("", "a mean with a standard error does not suit the new objective")
            except InputError as error:
                self.reasons[error.problem] += 1
            else:
                told = Measurement(
                    new.value_of(trial.value, metrics), metrics, standard_error=trial.standard_error
                )
                yield Import(params, trial.seed or None, told)

    def _move(self, params: Params) -> Params:
        new, moved = self.definition.space, {}
        for name, parameter in self._old.space.items():
            if name in new or (parameter.levels == 1 and name not in self._fill):
                continue
            if name not in self._fill:
                raise InputError("", f"{name!r} is gone; give the value that it now has in `fill`")
            if parameter.number(params[name]) != parameter.number(self._fill[name]):
                raise InputError("", f"{name!r} was not at its value in `fill`")
        known = self._fill | params
        for name, parameter in new.items():
            if name not in known and parameter.levels != 1:
                raise InputError("", f"{name!r} is new; give the value that it had all along in `fill`")
            try:
                moved[name] = parameter.check(known.get(name, self.definition.search_space.defaults[name]))
            except ValueError:
                raise InputError("", f"{name!r} is outside the new space") from None
        return moved

    def _check_fill(self, fill: object) -> Params:
        if not isinstance(fill, Mapping):
            raise InputError("fill", f"must be an object of names and values, not {brief(fill)}")
        old, new = self._old.space, self.definition.space
        open_ones = {name: (old | new)[name] for name in old.keys() ^ new.keys()}
        checked = {}
        for name, value in fill.items():
            if name not in open_ones:
                mend = suggest(str(name), open_ones)
                raise InputError(
                    "fill", f"{brief(name)} is neither a new parameter nor a removed one; {mend}"
                )
            try:
                checked[name] = open_ones[name].check(value)
            except ValueError as error:
                raise InputError(f"fill.{name}", str(error)) from None
        return checked
