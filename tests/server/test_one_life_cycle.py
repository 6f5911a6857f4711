"""Whatever happens, in whatever order, an `Optimizer` and the service agree."""

import asyncio

import pytest
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule, run_state_machine_as_test

from app.engine import Conflict, Optimizer
from app.engine.answers.comparison import Compare
from app.engine.tabular import ImportOptions
from app.service.access import administration
from app.service.access.service import ADMIN
from app.service.service import Service
from app.service.sessions.schemas import Change
from app.service.settings import Settings
from app.service.trials.listing import Listing
from app.service.trials.schemas import Chosen, Enqueue, Observations
from app.service.work.schemas import Ask, Held, Tell
from tests.server.support import SPACE, never_gone, run_out_leases, simulate

POINT = {"x": 1.0, "y": 2.0}
RECENT = st.integers(0, 5)


def is_refused(call):
    try:
        call()
    except Conflict:
        return True
    return False


class Twins(RuleBasedStateMachine):
    def __init__(self, run, service):
        super().__init__()
        self.run, self.service = run, service

    def pick(self, back):
        trials = [trial for trial in self.optimizer.trials() if trial.source != "imported"]
        return trials[-1 - back % len(trials)]

    @initialize(
        method=st.sampled_from(["random", "spsa"]),
        budget=st.integers(4, 14),
        confirm=st.integers(0, 3),
        start=st.sampled_from([None, POINT]),
    )
    def create(self, **fields):
        definition = {"space": SPACE, "seed": 1} | fields
        self.optimizer = Optimizer(definition)
        self.id = self.run(self.service.sessions.create(definition, "", ADMIN))[0].id
        self.ask(2)

    @rule(n=st.integers(1, 4))
    def ask(self, n):
        asked = self.run(self.service.work.ask(self.id, Ask(n=n), "", never_gone))
        assert [trial.id for trial in asked.trials] == [trial.id for trial in self.optimizer.ask(n)]

    @rule(back=RECENT, fails=st.sampled_from([False, False, True]))
    def tell(self, back, fails):
        """The trial may be running, lost, or told before with the same result or another."""
        trial = self.pick(back)
        result = {"error": "crashed"} if fails else {"value": simulate(trial.params, trial.seed)}
        there = self.service.work.tell(self.id, Tell(trial=trial.id, **result), "", never_gone)
        assert is_refused(lambda: self.run(there)) == is_refused(lambda: self.optimizer.tell(trial, **result))

    @rule(n=st.integers(1, 4))
    def work(self, n):
        self.ask(n)
        for back in range(n):
            self.tell(back, fails=False)

    @rule(back=RECENT, released=st.booleans())
    def lose(self, back, released):
        id, service, optimizer = self.pick(back).id, self.service, self.optimizer
        if released:
            self.run(service.work.release(self.id, Held(trials=[id])))
            optimizer.release(id)
        else:
            self.run(service.storage.database.write(lambda c: run_out_leases(c, self.id, [id])))
            self.run(service.upkeep.settle())
            # An Optimizer has no leases, so the event is given to its life cycle directly.
            optimizer._apply(optimizer._life.take_back([optimizer._find(id)], released=False))

    @rule(replications=st.integers(1, 4))
    def enqueue(self, replications):
        self.run(self.service.trials.enqueue(self.id, Enqueue(params=POINT, replications=replications), ""))
        self.optimizer.enqueue(POINT, replications)

    @rule()
    def observe(self):
        body = Observations.model_validate({"observations": [{"params": POINT, "value": 1.0}]})
        self.run(self.service.trials.add(self.id, body, "", ImportOptions(), dry_run=False))
        self.optimizer.observe(POINT, 1.0)

    @rule(budget=st.none() | st.integers(4, 24))
    def set_budget(self, budget):
        self.run(self.service.sessions.change(self.id, Change(budget=budget)))
        self.optimizer.set_budget(budget)

    @rule(terms=st.sampled_from([{"runs": 2}, {"tolerance": 1.0, "budget": 5}]))
    def compare(self, terms):
        points = [POINT, POINT | {"x": 3.0}]
        begun = self.run(self.service.comparisons.begin(self.id, Compare(points=points, **terms), ""))
        assert begun.id == self.optimizer.compare(points, **terms)

    @rule()
    def cancel(self):
        for report in self.optimizer.comparisons()[-1:]:
            assert (
                self.run(self.service.comparisons.page(self.id)).comparisons == self.optimizer.comparisons()
            )
            self.run(self.service.comparisons.cancel(self.id, report.id))
            self.optimizer.cancel_comparison(report.id)

    @rule(back=RECENT, retract=st.sampled_from([True, True, False]))
    def revise(self, back, retract):
        ids, here = [self.pick(back).id], self.optimizer.retract if retract else self.optimizer.restore
        there = self.service.trials.revise(self.id, Chosen(trials=ids), "", retract=retract)
        assert is_refused(lambda: self.run(there)) == is_refused(lambda: here(ids))

    @invariant()
    def they_agree(self):
        def seen(trials):
            return [(t.id, t.params, t.seed or 0, t.source, t.state, t.value, t.error) for t in trials]

        status = self.run(self.service.sessions.status(self.id))
        assert (status.state == "finished", status.reason) == (self.optimizer.finished, self.optimizer.reason)
        page = self.service.trials.page(self.id, Listing(), 1000)
        assert seen(self.run(page).trials) == seen(self.optimizer.trials())

    def teardown(self):
        if hasattr(self, "id"):
            assert self.run(self.service.reports.best(self.id)) == self.optimizer.best()


@pytest.mark.filterwarnings("ignore:The budget has room")
def test_an_optimizer_and_the_service_agree_on_any_events(new_database):
    url = new_database("sqlite")
    how = {
        "derandomize": True,
        "database": None,
        "deadline": None,
        "suppress_health_check": list(HealthCheck),
    }
    with administration.opened(url), asyncio.Runner() as runner:
        service = Service(Settings(database=url))
        try:
            run_state_machine_as_test(
                lambda: Twins(runner.run, service),
                settings=settings(max_examples=12, stateful_step_count=30, **how),
            )
        finally:
            runner.run(service.close())
