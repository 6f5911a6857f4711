"""A day in a call centre, in SimPy. The page "A first study" finds its cheapest roster."""

import random
from collections.abc import Iterator

import simpy

# Times are in hours. The centre is open from 8 to 18, and is busiest before lunch.
CALLS_AN_HOUR = {8: 20, 9: 45, 10: 75, 11: 80, 12: 55, 13: 40, 14: 45, 15: 35, 16: 25, 17: 15}
SHIFTS = {"early": (8, 13), "peak": (10, 13), "middle": (9, 16), "late": (13, 18)}
MEAN_CALL, MEAN_PATIENCE, IN_TIME = 6 / 60, 3 / 60, 20 / 3600
HOURLY_WAGE, LOST_CALL = 25.0, 4.0


def simulate(seed: int, **roster: int) -> tuple[float, dict[str, float]]:
    """The day's cost, and the share of its calls that are answered within 20 seconds."""
    # Every draw is made here, so rosters that share a seed meet the same callers.
    rng, calls = random.Random(seed), []
    for hour, rate in CALLS_AN_HOUR.items():
        arrival = hour
        while (arrival := arrival + rng.expovariate(rate)) < hour + 1:
            calls.append((arrival, rng.expovariate(1 / MEAN_CALL), rng.expovariate(1 / MEAN_PATIENCE)))

    day = simpy.Environment()
    queue, waits = simpy.Store(day), []

    def callers() -> Iterator[simpy.Event]:
        for call in calls:
            yield day.timeout(max(call[0] - day.now, 0))
            queue.put(call)

    def agent(start: float, end: float) -> Iterator[simpy.Event]:
        home_time = day.timeout(end)
        yield day.timeout(start)
        while day.now < end:
            with queue.get() as ringing:
                yield ringing | home_time
            if ringing.triggered:
                arrival, length, patience = ringing.value
                if day.now - arrival <= patience:  # or the caller has hung up
                    waits.append(day.now - arrival)
                    yield day.timeout(length)

    day.process(callers())
    hours = 0
    for shift, (start, end) in SHIFTS.items():
        hours += roster[shift] * (end - start)
        for _ in range(roster[shift]):
            day.process(agent(start, end))
    day.run()
    cost = HOURLY_WAGE * hours + LOST_CALL * (len(calls) - len(waits))
    return cost, {"in_time": sum(wait <= IN_TIME for wait in waits) / len(calls)}
