import os
import signal
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest
from distributed import Client, LocalCluster

WINDOWS = "a1+@0..40 a2+@0..40 a3+@0..40 a6+@0..40 a7+@0..40"


@pytest.mark.parametrize("kind", [ThreadPoolExecutor, ProcessPoolExecutor])
def test_executors_give_the_local_result(c17, kind):
    study = c17.study(stimulus=WINDOWS)
    sweep, behaviours = study.sweep("last(o5)", samples=5000, seed=3), study.explore()
    critical = study.explore(maximize="last(outputs)")
    with kind(2) as executor:
        assert study.sweep("last(o5)", samples=5000, seed=3, executor=executor).data == sweep.data
        assert study.explore(executor=executor, shards=5).data == behaviours.data
        merged = study.explore(maximize="last(outputs)", executor=executor, shards=3)
        assert merged["value"] == pytest.approx(critical["value"], abs=1e-6)


class Saboteur:
    """A Dask client that kills a worker once the first shard is done and more are waiting."""

    def __init__(self, client, shards):
        self.client, self.shards, self.futures = client, shards, []

    def submit(self, function, *args):
        self.futures.append(self.client.submit(function, *args))
        if len(self.futures) == self.shards:
            victim = next(iter(self.client.run(os.getpid).values()))
            self.futures[0].result()
            self.unfinished = sum(not future.done() for future in self.futures)
            os.kill(victim, signal.SIGKILL)
        return self.futures[-1]


def test_a_dask_cluster_survives_the_loss_of_a_worker(c17):
    study = c17.study(stimulus=WINDOWS)
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1"}
    with LocalCluster(dashboard_address=None, **options) as cluster, Client(cluster) as client:
        saboteur = Saboteur(client, 24)
        sweep = study.sweep("last(o5)", samples=1_000_000, executor=saboteur, shards=24)
        behaviours = study.explore(executor=client)
    assert saboteur.unfinished > 0
    assert sweep.data == study.sweep("last(o5)", samples=1_000_000).data
    assert behaviours.data == study.explore().data
