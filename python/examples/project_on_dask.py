"""Projects a partitioned Parquet book on Dask's distributed scheduler.

    python project_on_dask.py SPEC FOLDER [SCHEDULER]

Without the address of a scheduler, it starts two workers on this machine. The workers need the package `tetens` and the
book. They need none of the spec's files, which travel with it.
"""

import sys
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import pyarrow.parquet
from distributed import Client

import tetens


def project_part(spec: tetens.Spec, folder: Path, file: Path, options: dict[str, Any]) -> tetens.Totals:
    """Runs on a worker, which holds one file in memory at a time. Only the totals travel back."""
    part = pyarrow.parquet.ParquetFile(file).read()
    # Some writers keep a column only in the names of the folders, as in `branch=north`.
    for name, _, value in (own.partition("=") for own in file.parent.relative_to(folder).parts if "=" in own):
        if name not in part.column_names:
            cell = None if value == "__HIVE_DEFAULT_PARTITION__" else unquote(value)
            part = part.append_column(name, pyarrow.repeat(pyarrow.scalar(cell, pyarrow.string()), len(part)))
    return spec.project(part, threads=1, **options).totals


def project_book(client: Client, spec: tetens.Spec, folder: Path, **options: Any) -> tetens.Totals:
    """The options are those of `Spec.project`."""
    shared = client.scatter(spec, broadcast=True, hash=False)
    files = sorted(folder.rglob("*.parquet"))
    futures = [client.submit(project_part, shared, folder, file, options, pure=False) for file in files]
    return tetens.Totals.merge(client.gather(futures))


def main(spec: str, folder: str, scheduler: str | None = None) -> None:
    local = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with Client(scheduler) if scheduler else Client(**local) as client:
        totals = project_book(client, tetens.Spec(spec), Path(folder).absolute())
    print(totals, totals.rows, sep="\n\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
