"""What the columns are called: the headings that we write, and the ones that we recognise."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from app.engine.common.errors import InputError, suggest
from app.engine.definition import Definition
from app.engine.space import Categorical
from app.engine.tabular.text import fold, is_plain, listed, protect, protected, quoted, trim

DETAILS = ("state", "seed", "source", "worker", "attempt", "started_at", "finished_at", "error")
_OWN = frozenset(map(fold, ("id", "value", "standard_error", "retraction", *DETAILS)))
_PREFIXED = re.compile(r"(params|metrics)\.(.+)", re.IGNORECASE | re.DOTALL)


class Role(NamedTuple):
    """What a column holds: a parameter, a metric, or one of a trial's own fields."""

    group: Literal["params", "metrics", "trial"]
    name: str

    @property
    def qualified(self) -> str:
        if self.group == "trial":
            return self.name
        needs_mark = self.name != trim(self.name) or self.name.startswith("'") or not self.name
        return f"{self.group}.{protect(self.name) if needs_mark else self.name}"

    @property
    def heading(self) -> str:
        """The heading that we write. A metric always has its prefix, so that it is imported again."""
        is_clear = is_plain(self.name) and fold(self.name) not in _OWN and not _PREFIXED.match(self.name)
        return self.name if self.group == "params" and is_clear else self.qualified


VALUE, SEED, ERROR = Role("trial", "value"), Role("trial", "seed"), Role("trial", "standard_error")
STATUSES = tuple(Role("trial", name) for name in ("status", "state", "trial_status", "trial_state"))
RUN, STEP = Role("trial", "[run number]"), Role("trial", "[step]")

# Ray Tune's headings, and NetLogo's once R has read them.
_OTHER_NAMES = {RUN: ("trial_id", "X.run.number."), STEP: ("training_iteration", "X.step.")}
# What Optuna, its dashboard, Ray Tune and Weights & Biases put before a name.
_OTHER_PREFIXES = {
    "params": ("params_", "Param ", "config/", "config."),
    "metrics": ("metrics_", "values_", "user_attrs_", "UserAttribute ", "summary."),
    "trial": ("summary.",),
}


@dataclass(frozen=True, slots=True)
class Expected:
    """The columns that a session asks of a file, and the headings that the user has `named` for some.

    A parameter with only one value may be left out.
    """

    required: Sequence[Role]
    constants: Sequence[Role]
    named: Mapping[Role, str]

    @classmethod
    def of(cls, definition: Definition, columns: Mapping[str, str]) -> Expected:
        varies = {Role("params", name): item.levels != 1 for name, item in definition.space.items()}
        metrics = [Role("metrics", name) for name in definition.needed_metrics]
        value = [] if definition.objectives else [VALUE]
        # Where two share a name, the later one has it.
        roles = [*STATUSES, SEED, ERROR, *metrics, *varies, *value]
        known = {role.name: role for role in roles} | {role.qualified: role for role in [*metrics, *varies]}
        named = {_role_called(ours, known): theirs for ours, theirs in columns.items()}
        required = [*filter(varies.get, varies), *value, *metrics]
        return cls(required, [role for role in varies if not varies[role]], named)


def _role_called(name: str, known: Mapping[str, Role]) -> Role:
    if role := known.get(name) or next(_metrics([name]), None):
        return role
    mend = suggest(name, (role.heading for role in known.values()))
    raise InputError("column", f"{quoted(name)} is neither one of our columns nor metrics.NAME; {mend}")


@dataclass(frozen=True, slots=True)
class Header:
    """A row read as the header. It is the header if it has no `problem`."""

    headings: list[str]
    columns: dict[Role, int]
    problem: str | None
    recognised: int

    def unused(self, roles: Iterable[Role]) -> list[str]:
        """The headings of the columns that serve none of these roles."""
        used = {self.columns.get(role) for role in roles}
        return [heading for index, heading in enumerate(self.headings) if heading and index not in used]


def own_words(definition: Definition) -> list[str]:
    """The text that a session brings to its files: names and choices."""
    categories = (item for item in definition.space.values() if isinstance(item, Categorical))
    texts = (choice for item in categories for choice in item.choices if isinstance(choice, str))
    return [*definition.space, *definition.needed_metrics, *texts]


def read_header(cells: Sequence[str], expected: Expected) -> Header:
    """Gives each role the column whose heading is closest to its name, so `s` and `S` stay apart."""
    matching = _Matching(cells)
    for comparable in (str, trim, fold, _undotted):
        matching.assign(expected.named, lambda role: _prefixed(role, expected.named[role]), comparable)
    unfound = [heading for role, heading in expected.named.items() if role not in matching.columns]
    if VALUE in matching.columns:  # the same column may be a metric as well
        matching.free[matching.columns[VALUE]] = cells[matching.columns[VALUE]]
    wanted = [role for role in (*expected.required, *expected.constants) if role not in expected.named]
    # Optuna's params_number is the parameter, and its number is not; unless a parameter has the longer name.
    names = {trim(role.name) for role in wanted}
    params = (role for role in wanted if role.group == "params")
    prefixed = [role for role in params if names.isdisjoint(map(trim, _foreign(role)))]
    matching.assign(prefixed, _foreign, trim)
    for spellings, normalise in _READINGS:
        matching.assign(wanted, spellings, normalise)
    recognised = len(matching.columns) + len(matching.contested)
    for spellings, normalise in _READINGS:
        optional = [SEED, ERROR, *STATUSES, RUN, STEP, *_metrics(matching.free.values())]
        matching.assign([role for role in optional if role not in expected.named], spellings, normalise)
    spare = [trim(heading) for heading in matching.free.values()]
    problem = next(iter(matching.contested.values()), None)
    if unfound:
        problem = problem or f"there is no column {quoted(unfound[0])}; {suggest(unfound[0], spare)}"
    if missing := [role for role in expected.required if role not in matching.columns]:
        problem = problem or _describe_missing(missing, spare)
    return Header([trim(cell) for cell in cells], matching.columns, problem, recognised)


def _qualified(role: Role) -> list[str]:
    return [] if role.group == "trial" else [role.qualified]


def _bare(role: Role) -> list[str]:
    return [] if role.name == VALUE.name and role != VALUE else [role.name]


def _any(role: Role) -> list[str]:
    return [*_bare(role), *map(protect, _bare(role)), role.qualified]


def _foreign(role: Role) -> list[str]:
    return [*_prefixed(role, role.name)[1:], *_OTHER_NAMES.get(role, ())]


def _prefixed(role: Role, name: str) -> list[str]:
    return [name, *(prefix + name for prefix in _OTHER_PREFIXES[role.group])]


def _undotted(heading: str) -> str:
    """R puts a dot for every sign that it does not allow in a name, so that mean-wait becomes mean.wait."""
    return fold(re.sub(r"\W", "_", trim(heading)))


def _written(role: Role) -> list[str]:
    return [role.heading] if role.heading == role.qualified else []


_Spellings = Callable[[Role], list[str]]

# Ways to compare a role's spellings with a heading, from the strictest to the loosest.
_READINGS: tuple[tuple[_Spellings, Callable[[str], str]], ...] = (
    (_qualified, str),
    (_qualified, trim),
    (_bare, str),
    (_any, trim),
    (_foreign, trim),
    (_written, fold),
    (_any, fold),
    (_foreign, fold),
    (_bare, _undotted),
)


class _Matching:
    def __init__(self, cells: Sequence[str]) -> None:
        self.free = {index: cell for index, cell in enumerate(cells) if trim(cell)}
        self.columns: dict[Role, int] = {}
        self.contested: dict[Role, str] = {}

    def assign(self, roles: Iterable[Role], spellings: _Spellings, normalise: Callable[[str], str]) -> None:
        """Pairs the roles and columns still free that fit each other under one reading."""
        positions: dict[str, list[int]] = {}
        for index, cell in self.free.items():
            positions.setdefault(normalise(cell), []).append(index)
        taken: dict[int, Role] = {}
        for role in roles:
            if role in self.columns or role in self.contested:
                continue
            fits = sorted({index for name in spellings(role) for index in positions.get(normalise(name), [])})
            if len(fits) > 1:
                self.contested[role] = (
                    f"columns {fits[0] + 1} and {fits[1] + 1} could both be {quoted(role.name)}; "
                    "rename or remove one"
                )
            elif fits and (rival := taken.get(fits[0])):
                self.contested[role] = (
                    f"column {fits[0] + 1} could be {quoted(rival.heading)} or {quoted(role.heading)}; "
                    "give each a column with exactly that heading"
                )
            elif fits:
                taken[fits[0]] = role
                self.columns[role] = fits[0]
                del self.free[fits[0]]


def _metrics(headings: Iterable[str]) -> Iterator[Role]:
    """The metrics that columns announce with their prefix."""
    for heading in headings:
        if (match := _PREFIXED.fullmatch(heading.lstrip())) and match[1].lower() == "metrics":
            # Whatever changed the prefix's letter case changed the name's as well.
            name = match[2] if match[1].islower() else match[2].lower()
            yield Role("metrics", protected(name) or trim(name))


def _describe_missing(missing: Sequence[Role], spare: Sequence[str]) -> str:
    wanted = [role.name if role.group == "metrics" else role.heading for role in missing]
    problem = f"there is no column for {listed(wanted)}; add one"
    if not spare:
        return problem
    example = f"column={wanted[0]}=HEADING"
    return f"{problem}, or rename one that is not used: {listed(spare)} (or point to it, with {example})"
