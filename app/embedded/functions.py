"""A user's function as an objective, and a space written the short way."""

from __future__ import annotations

import inspect
import math
import signal
import traceback
from collections.abc import Callable, Mapping, Sequence
from numbers import Integral, Real
from typing import Any

from client import Categorical, Float, Int, Trial
from client._records import JSON
from client._results import Outcome, with_value
from client._space import Parameter


def read_space(space: Mapping[str, Any]) -> dict[str, Parameter | JSON]:
    if not isinstance(space, Mapping):
        raise TypeError(
            f'the space must name its parameters, as in {{"x": (0.0, 1.0)}}, not be {space!r:.80}'
        )
    return {name: _read_parameter(name, written) for name, written in space.items()}


def _read_parameter(name: str, written: Any) -> Parameter | JSON:
    if isinstance(written, Parameter | dict):
        return written
    if isinstance(written, range) and written:
        return Int(min(written[0], written[-1]), max(written[0], written[-1]), step=abs(written.step))
    if isinstance(written, tuple) and any(map(_is_number, written)):
        if len(written) != 2 or not all(map(_is_number, written)):
            raise TypeError(f"{name}: a range is (low, high), and choices are a list; {written!r} is neither")
        low, high = written
        whole = isinstance(low, Integral) and isinstance(high, Integral)
        return Int(int(low), int(high)) if whole else Float(float(low), float(high))
    choices = written.tolist() if hasattr(written, "tolist") else written
    if isinstance(choices, list | tuple):
        return Categorical([each.item() if hasattr(each, "item") else each for each in choices])
    if choices is None or isinstance(choices, str | Real):
        return Categorical([choices])  # type: ignore[list-item]
    raise TypeError(f"{name}: give (low, high), a list of choices or one value, not {written!r:.80}")


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def takes_seed(function: Callable[..., Any]) -> bool:
    """Only by name. To a function of `**params`, a seed would pass for one more parameter."""
    try:
        seed = inspect.signature(function).parameters.get("seed")
    except (TypeError, ValueError):  # some compiled functions have no signature
        return False
    return seed is not None and seed.kind in (seed.POSITIONAL_OR_KEYWORD, seed.KEYWORD_ONLY)


class Objective:
    """Calls `simulate` with a trial's parameters by name. It can be pickled if `simulate` can."""

    def __init__(
        self, simulate: Callable[..., Any], parameters: Sequence[str], objectives: Sequence[str]
    ) -> None:
        if not callable(simulate):
            raise TypeError(f"the first argument must be the function to run, not {simulate!r:.80}")
        if inspect.iscoroutinefunction(simulate):
            raise TypeError("an `async def` function needs AsyncSession.optimize")
        self.simulate, self._objectives = simulate, objectives
        self._seeded = takes_seed(simulate) and "seed" not in parameters
        try:
            signature = inspect.signature(simulate, follow_wrapped=False)
        except ValueError:
            return
        try:
            signature.bind(**self._arguments(Trial(0, dict.fromkeys(parameters), 0)))
        except TypeError as error:
            raise TypeError(
                f"the function gets the parameters by name ({', '.join(parameters)}), "
                f"but it takes {signature}: {error}"
            ) from None

    def _arguments(self, trial: Trial) -> JSON:
        return {**trial.params, "seed": trial.seed} if self._seeded else trial.params

    def __call__(self, trial: Trial) -> Outcome:
        try:
            outcome = self.simulate(**self._arguments(trial))
        except SystemExit as exit:  # as a script that was made into a function gives up
            if _is_from_a_signal(exit):
                raise
            return exit
        match outcome:
            case (value, Mapping() as metrics):
                return with_value({"value": value, "metrics": _figures(metrics)}, self._objectives)
            case _ if self._objectives:
                return with_value(outcome, self._objectives)
            case Mapping() if not outcome.keys() & {"metrics", "error"}:
                others = {
                    name: each for name, each in outcome.items() if name not in ("value", "standard_error")
                }
                return {**outcome, "metrics": _figures(others)}
        return outcome


def _figures(outputs: Mapping[str, Any]) -> JSON:
    """A run is not thrown away for a note, a None or a whole series among its outputs."""
    return {
        name: each
        for name, each in outputs.items()
        if hasattr(each, "__float__") and not isinstance(each, str) and _size(each) == 1
    }


def _size(figure: Any) -> int:
    return math.prod(getattr(figure, "shape", ()))


def _is_from_a_signal(exit: SystemExit) -> bool:
    """Whether a signal's handler raised it, in which case the whole program is to end."""
    handlers = [getattr(signal.getsignal(number), "__code__", None) for number in signal.valid_signals()]
    return any(frame.f_code in handlers for frame, _ in traceback.walk_tb(exit.__traceback__))
