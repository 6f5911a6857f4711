"""Any order of calls and expiries leaves the trials as a simple model of the rules says it should."""

import asyncio
from collections import Counter
from dataclasses import dataclass

import pytest
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

from app.engine.common.errors import Conflict
from app.service.access import administration
from app.service.access.service import ADMIN
from app.service.service import Service
from app.service.sessions.schemas import Change
from app.service.settings import Settings
from app.service.trials.listing import Listing
from app.service.work.schemas import Ask, Held, Tell
from tests.server.support import SPACE, never_gone, run_out_leases

WORKERS = st.sampled_from(["ada", None])  # with two names, either might be set aside
ANY = st.integers(0, 7)


@dataclass
class Modelled:
    seed: int
    worker: str
    attempt: int
    state: str = "running"
    value: float | None = None


class LifeCycle(RuleBasedStateMachine):
    """Drives two replicas' services with their upkeep off, so that time passes only when a rule says so."""

    def __init__(self, run, replicas):
        super().__init__()
        self.run, self.replicas = run, replicas
        self.trials: dict[int, Modelled] = {}
        self.owed: dict[int, int] = {}  # seed to attempt, of the runs to be offered again, in order
        self.asks = []
        self.state = "active"

    @property
    def service(self):
        self.replicas.reverse()
        return self.replicas[0]

    def count(self, state):
        return sum(trial.state == state for trial in self.trials.values())

    def pick(self, index):
        """Counting back from the latest, where most of the life is."""
        return len(self.trials) - index % len(self.trials)

    @initialize(budget=st.integers(2, 8))
    def create(self, budget):
        definition = {"space": SPACE, "method": "random", "seed": 1, "budget": budget, "confirm": 0}
        self.id, self.budget = self.run(self.service.sessions.create(definition, "", ADMIN))[0].id, budget
        self.ask(2, "ada")

    @rule(n=st.integers(1, 3), worker=WORKERS)
    def ask(self, n, worker):
        call = self.id, Ask(n=n, worker=worker), f"key {len(self.asks)}", never_gone
        asked = self.run(self.service.work.ask(*call))
        room = self.budget - self.count("completed") - self.count("running")
        size = min(n, max(room, 0)) if self.state == "active" else 0
        assert len(asked.trials) == size
        assert asked.status == ("ok" if size else "wait" if self.state == "active" else self.state)
        for trial in asked.trials:
            assert trial.id == len(self.trials) + 1
            if self.owed:
                assert trial.seed == next(iter(self.owed))
            else:
                assert trial.seed not in {known.seed for known in self.trials.values()}
            self.trials[trial.id] = Modelled(trial.seed, worker, self.owed.pop(trial.seed, 1))
        if size:
            self.asks.append((call, [trial.id for trial in asked.trials]))

    @rule(index=ANY)
    def repeat_an_ask(self, index):
        call, ids = self.asks[index % len(self.asks)]
        assert [trial.id for trial in self.run(self.service.work.ask(*call)).trials] == ids

    @rule(results=st.lists(st.tuples(ANY, st.sampled_from([1.0, 1.0, 2.0, None])), min_size=1, max_size=2))
    def tell(self, results):
        told = [(self.pick(index), value) for index, value in results]
        body = [{"trial": id} | ({"value": value} if value else {"error": "crashed"}) for id, value in told]
        call = self.service.work.tell(self.id, Tell.model_validate({"results": body}), "", never_gone)
        known = {
            id: trial.value for id, trial in self.trials.items() if trial.state in ("completed", "failed")
        }
        if any(known.setdefault(id, value) != value for id, value in told):
            with pytest.raises(Conflict):
                self.run(call)
            return
        self.run(call)
        for id, value in told:
            self.trials[id].state, self.trials[id].value = "completed" if value else "failed", value
            self.owed.pop(self.trials[id].seed, None)
        if self.count("completed") >= self.budget:
            self.state = "finished"

    @rule(index=ANY, released=st.booleans())
    def lose(self, index, released):
        id, service = self.pick(index), self.service
        if released:
            self.run(service.work.release(self.id, Held(trials=[id])))
        else:
            self.run(
                service.storage.database.write(lambda connection: run_out_leases(connection, self.id, [id]))
            )
            self.run(service.upkeep.settle())
        if (trial := self.trials[id]).state == "running":
            trial.state, attempt = "expired", trial.attempt + (not released)
            answered = any(
                t.seed == trial.seed and t.state in ("completed", "failed") for t in self.trials.values()
            )
            if attempt <= 3 and not answered:
                self.owed[trial.seed] = attempt

    @rule()
    def heartbeat(self):
        leases = self.run(self.service.work.heartbeat(self.id, Held(trials=list(self.trials)))).leases
        assert [lease.trial for lease in leases] == [
            id for id, t in self.trials.items() if t.state == "running"
        ]

    @precondition(lambda self: self.state != "finished")
    @rule()
    def pause_or_resume(self):
        self.state = "paused" if self.state == "active" else "active"
        self.run(self.service.sessions.change(self.id, Change(state=self.state)))

    @precondition(lambda self: self.state == "finished")
    @rule(more=st.integers(1, 4))
    def extend(self, more):
        self.budget, self.state = self.count("completed") + more, "active"
        self.run(self.service.sessions.change(self.id, Change(budget=self.budget)))

    @invariant()
    def the_store_agrees(self):
        service = self.replicas[1]
        status = self.run(service.sessions.status(self.id))
        assert status.state == self.state
        assert +Counter(status.counts.model_dump()) == Counter(trial.state for trial in self.trials.values())
        page = self.run(service.trials.page(self.id, Listing(), 1000))
        assert {
            t.id: Modelled(t.seed, t.worker, t.attempt, t.state, t.value) for t in page.trials
        } == self.trials

    def teardown(self):
        if not self.trials:
            return
        workers = self.run(self.service.work.workers(self.id)).workers
        counted = {
            (w.name, s): getattr(w, s) for w in workers for s in ("running", "completed", "failed", "expired")
        }
        assert +Counter(counted) == Counter(
            (trial.worker, trial.state) for trial in self.trials.values() if trial.worker
        )
        samples = self.run(self.service.reports.progress(self.id)).observations
        assert sorted((s.trial, s.value) for s in samples) == [
            (i, t.value) for i, t in self.trials.items() if t.value
        ]


def test_the_life_cycle_of_trials(database_url):
    with administration.opened(database_url), asyncio.Runner() as runner:
        replicas = [Service(Settings(database=database_url)) for _ in range(2)]
        try:
            run_state_machine_as_test(
                lambda: LifeCycle(runner.run, replicas),
                settings=settings(
                    max_examples=15,
                    stateful_step_count=30,
                    derandomize=True,
                    database=None,
                    deadline=None,
                    suppress_health_check=list(HealthCheck),
                ),
            )
        finally:
            for replica in replicas:
                runner.run(replica.close())
