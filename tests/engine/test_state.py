"""The codec, the seeds, and the planner as the service uses it."""

import json
import lzma
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pytest

from app.engine import Optimizer, StateError
from app.engine.common import codec, seeds
from app.engine.common.arrays import Matrix
from app.engine.common.records import Result
from app.engine.definition import Definition
from app.engine.session.planner import Planner
from tests.engine.stored import record_kinds
from tests.engine.support import PLANE, bowl, noisy_bowl, run


@dataclass
class Inner:
    lowest: float
    note: str | None


@dataclass
class Outer:
    table: Matrix
    inner: Inner | None
    named: dict[str, list[Matrix]]
    added_later: list[int] = field(default_factory=list)


def test_state_survives_strict_json_exactly():
    table = np.asfortranarray([[0.1, np.nan], [-np.inf, 5e-324]])
    state = Outer(table, Inner(np.inf, "inf"), {"a": [np.array([True]), np.arange(3), np.empty((0, 2))]})
    stored = json.loads(json.dumps(codec.encode(state), allow_nan=False))
    del stored["added_later"]
    back = codec.decode(Outer, stored)
    assert back.table.tobytes() == table.tobytes() and back.inner == state.inner and back.added_later == []
    assert [(a.dtype.kind, a.shape) for a in back.named["a"]] == [("b", (1,)), ("i", (3,)), ("f", (0, 2))]


@pytest.mark.parametrize(
    "path", sorted(Path(__file__).with_name("stored").glob("*.json.xz")), ids=lambda path: path.name
)
def test_an_optimizer_saved_by_an_earlier_release_goes_on(path):
    saved = json.loads(lzma.decompress(path.read_bytes()))
    optimizer = Optimizer.load(saved)
    before = optimizer.trials()
    assert [trial.value for trial in before] == [
        trial["value"] for trial in saved["content"]["ledger"]["trials"]
    ]
    for trial in before:
        if trial.state == "running":
            optimizer.tell(trial, noisy_bowl(trial))
    assert bowl(run(optimizer, noisy_bowl).best().params) < 1 and len(optimizer.trials()) > len(before)


@pytest.mark.parametrize("kind", record_kinds.KINDS)
def test_every_kind_of_saved_state_goes_on(kind):
    path = Path(record_kinds.__file__).with_name("2-kinds.xz")
    saved = json.loads(lzma.decompress(path.read_bytes()))[kind]
    optimizer = Optimizer.load(saved)
    before = optimizer.trials()
    assert [(trial.state, trial.value) for trial in before] == [
        (trial["state"], trial["value"]) for trial in saved["content"]["ledger"]["trials"]
    ]
    record_kinds.work(kind, optimizer, 5)
    *kept, last = optimizer.trials()
    assert kept[: len(before)] == before and optimizer.best().params
    assert (last.source == "comparison") == (kind == "comparison")


def test_an_arbitrary_object_cannot_be_stored():
    with pytest.raises(TypeError, match="Generator"):
        codec.encode([np.random.default_rng()])


def test_seeds_never_repeat_within_or_across_streams():
    streams = seeds.search_seed, seeds.confirmation_seed, seeds.enqueued_seed
    drawn = {stream(2**40, index) for stream in streams for index in range(30_000)}
    assert len(drawn) == 90_000 and min(drawn) >= 1 and max(drawn) < 2**31


def planner_with_results(count=5):
    planner = Planner(Definition.parse({"space": PLANE, "method": "random", "seed": 1}))
    proposals = planner.plan(count, room=None, budget=None).proposals[:count]
    results = [Result(p.params, p.seed, p.source, bowl(p.params)) for p in proposals]
    planner.record(results)
    return planner, results


@pytest.mark.parametrize(
    "damage, says",
    [
        (lambda state: state | {"version": 99}, "format 99"),
        (lambda state: state | {"content": state["content"] | {"method": None}}, "checksum"),
        (lambda state: [], "damaged"),
        (lambda state: codec.seal({"planner": {}}), "does not fit"),
    ],
)
def test_damaged_state_is_recognised(damage, says):
    planner, _ = planner_with_results()
    with pytest.raises(StateError, match=says):
        Planner(planner.definition, damage(planner.state()))


def test_a_planner_that_lost_its_state_does_not_start_over():
    planner, results = planner_with_results()
    fresh = Planner(planner.definition)
    fresh.record(results)
    proposals = fresh.plan(5, room=None, budget=None).proposals
    assert not {p.params["x"] for p in proposals} & {r.params["x"] for r in results}


def test_a_run_reported_twice_is_not_a_replication():
    planner, results = planner_with_results()
    planner.record(results[:2])
    assert len(planner.history) == 5


def test_a_late_result_counts_after_its_run_was_given_up():
    planner, _ = planner_with_results()
    point = {"x": 1.0, "y": 7.0}
    planner.record([Result(point, 9, "search", None), Result(point, 9, "search", -1.0)])
    assert planner.best().best_observed.value == -1
