"""Convert an earlier release's results.h5 to the present layout, if no checkpoints are left."""

from collections.abc import Iterator
from functools import partial

import h5py

from ..cluster.world import World
from ..dimensions import RESAMPLES, Dimensions
from ..results.reading import read_results
from ..results.records import Record
from ..results.reopening import open_file
from ..storage.store import Store
from ..storage.writer import BOOLEAN_TYPE, Group, ResultsWriter
from .keeping import make_way


def _with_axes(record: Record, stored: h5py.Group) -> Group:
    over = {
        name + suffix: record.dimensions.of[name]
        for name in record
        for suffix in (("", "_err") if name in record.measured else ("",))
    }
    names = [*over, *(RESAMPLES + name for name in record.resampled)]
    datasets = {name: stored[name][...] for name in names}
    return Group(
        record.path, dict(stored.attrs), datasets, Dimensions(over, record.dimensions.axes)
    )


def _groups(records: list[Record], file: h5py.File) -> Iterator[Group]:
    for record in records:
        yield _with_axes(record, file[record.path])
    for path in ("provenance", "/"):
        yield Group(path, dict(file[path].attrs), {})


def mend_without_checkpoints(store: Store) -> None:
    records = [record for study in read_results(store.results).values() for record in study.records]
    with open_file(store.results) as file:
        if BOOLEAN_TYPE in file:
            print(f"there are no checkpoints, so {store.results} is kept as it is")
            return
        print(
            f"there are no checkpoints, so {store.results} is kept as it is, but for its axes and "
            "types, which are named so that netCDF reads them"
        )
        with ResultsWriter(World(), store.results).session(partial(make_way, store)) as writer:
            for group in _groups(records, file):
                writer.write(group)
