"""Questions about a saved output that do not need its arrays."""

from contextlib import suppress
from pathlib import Path

from orecast.errors import InputError
from orecast.io.atomic import shown_path
from orecast.io.formats import format_of
from orecast.io.reading import read_result, read_sidecar
from orecast.io.records.fitted import Fitted, fitted_in


def is_saved(path: Path) -> bool:
    """Whether this is a store, a VTK file, or a file with the record of a run beside it."""
    return path.is_dir() or format_of(path).record == "field data" or bool(read_sidecar(path))


def saved_fitted(path: Path) -> Fitted:
    """The fitted transform in a saved output's record, if it has one."""
    kind = format_of(path)
    if path.is_dir() or kind.record == "metadata":
        with suppress(InputError):
            return read_result(path).fitted
        return None
    if kind.record == "field data":
        return fitted_in(kind.function(kind.reader, "read_history")(path))
    return fitted_in([read_sidecar(path)])


def named_fitted(path: Path) -> Fitted:
    """The fitted transform in a file that the user gave for that purpose."""
    if not path.exists():
        raise InputError(f"There is no file {shown_path(path)}; check its name and folder.")
    if (fitted := saved_fitted(path)) is None:
        raise InputError(
            f"{shown_path(path)} holds no fitted transform; give the output that made one: "
            "a VTK file, or a CSV table with its .json file."
        )
    return fitted
