"""Keep a Dask cluster full. Only this process talks to the server.

Needs `pip install "dask[distributed]"` and a server. For an existing cluster, replace `LocalCluster(...)`
with its scheduler's address.
"""

import random

import shrinkball
from dask.distributed import Client, LocalCluster


def objective(trial: shrinkball.Trial) -> float:
    noise = random.Random(trial.seed).gauss(0, 0.1)
    return (trial.params["x"] - 1) ** 2 + (trial.params["y"] + 2) ** 2 + noise


if __name__ == "__main__":
    space = {"x": shrinkball.Float(-5, 5), "y": shrinkball.Float(-5, 5)}
    session = shrinkball.Session(space=space, budget=60)
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, dashboard_address=None) as cluster,
        Client(cluster) as dask,
    ):
        threads = sum(dask.nthreads().values())
        best = session.optimize(objective, executor=dask.get_executor(), workers=threads)
    print(best.params, best.estimate)
