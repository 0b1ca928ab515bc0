"""The example for Dask, on two workers of this machine."""

import os
import runpy
import shutil

from conftest import ROOT
from distributed import Client, LocalCluster
from test_frames import assert_alike, book


def test_two_workers_get_the_totals_of_one_process(spec, folder):
    points = book(6000).drop("duration")
    points[:3000].write_parquet("book/with_their_keys", partition_by=["sex", "term"], mkdir=True)
    points[3000:].to_pandas().to_parquet("book/without", partition_cols=["sex", "term"])
    alone = spec.project(points, by="sex").totals
    shutil.rmtree("common")
    os.remove("factors.csv")

    project_book = runpy.run_path(str(ROOT / "python/examples/project_on_dask.py"))["project_book"]
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(**options) as cluster, Client(cluster) as client:
        together = project_book(client, spec, folder / "book", by="sex")
        assert all(client.run(lambda dask_worker: dask_worker.state.executed_count).values())
    assert_alike(together, alone)
