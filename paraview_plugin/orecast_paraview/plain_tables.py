"""Tables that did not come through Orecast's reader. ParaView's own CSV reader makes 0 of a blank cell."""

from functools import lru_cache
from typing import Any

from orecast import read_table
from orecast.compute.notes import Note
from orecast.data.record import notes_record
from orecast.io.vtk.record import LAYOUT, read_record, write_record
from orecast.io.vtk.tables import table_to_vtk

_READ_AGAIN = Note(
    "The file was read again by Orecast, because ParaView's CSV reader makes 0 of a blank cell.", "csv-read-again"
)
_DOUBT = Note(
    "If this table comes from ParaView's CSV reader, its blank cells have become 0; "
    "open it with the Orecast Table Reader instead.",
    "blanks-may-be-zero",
    "caution",
)


def with_true_blanks(dataset: Any, connection: Any) -> Any:
    """The input to use. A table from another reader is read again from its file, or else gets a caution."""
    if connection is None or not dataset.IsA("vtkTable") or read_record(dataset, LAYOUT):
        return dataset
    source = connection.GetProducer()
    while source.IsA("vtkPVPostFilter"):
        source = source.GetInputAlgorithm()
    if source.IsA("vtkFileSeriesReader") and source.GetReader().IsA("vtkDelimitedTextReader"):
        return _read_again(source.GetFileName(0), source.GetMTime())
    doubted = dataset.NewInstance()
    doubted.ShallowCopy(dataset)
    write_record(doubted, LAYOUT, notes_record([_DOUBT]))
    return doubted


@lru_cache(maxsize=4)
def _read_again(path: str, changed: int) -> Any:
    table = read_table(path)
    table.notes.append(_READ_AGAIN)
    return table_to_vtk(table)
