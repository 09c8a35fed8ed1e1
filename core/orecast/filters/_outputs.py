"""A filter's outputs: copies of its inputs, with the result's arrays and record added."""

from dataclasses import replace

import numpy as np
from vtkmodules.vtkCommonDataModel import vtkDataObject

from orecast.compute.notes import Note
from orecast.data.grid import KEPT_SHARE, Grid
from orecast.data.result import Result
from orecast.errors import quoted
from orecast.filters._call import FilterCall
from orecast.filters._chain import remove_realizations, remove_superseded, shallow_copy
from orecast.filters._realizations import offer, offered, show_realization
from orecast.io.records.fitted import takes_fitted
from orecast.io.vtk.arrays import XML_MARKUP, axis_vectors
from orecast.io.vtk.data import add_realizations
from orecast.io.vtk.grids import hide_masked
from orecast.io.vtk.record import history, record_result
from orecast.io.vtk.sites import DataSetRows, blocks_of
from orecast.runs.realizations import store_of


def on_targets(
    call: FilterCall, result: Result, given: vtkDataObject, realization: int | None
) -> tuple[vtkDataObject, list[Note]]:
    """The targets with the result's arrays, and one realization (counted from 0) or else all. Also all the notes.

    Realizations in a store stay there, and reach the next filter all the same.
    """
    output = shallow_copy(given)
    if KEPT_SHARE in result.arrays and call.targets is not None and isinstance(result.targets, Grid):
        hide_masked(blocks_of(output)[0], result.targets)
    sites = DataSetRows.of_targets(output)
    # The samples' history goes along too, but their arrays do not.
    steps = history(given) + [step | {"arrays": [], "realizations": []} for step in history(call.samples)]
    if call.stale or takes_fitted(call.tool):
        steps = remove_realizations(sites, steps)
    notes = _add_arrays(output, sites, result, result.arrays, list(result.realizations), steps)
    kept = {variable for step in history(output)[1:] for variable in step["realizations"]} - set(result.realizations)
    not_in_arrays = {variable: rows for variable, rows in offered(given).items() if variable in kept}
    if realization is not None and result.realizations:
        show_realization(sites, result.realizations, realization)
        if call.tool.adds_to_model:
            sites.show(next(iter(result.arrays)))
    if realization is None and not store_of(result.realizations):
        add_realizations(output, result)
    else:
        not_in_arrays |= result.realizations
    offer(sites, not_in_arrays)
    return output, notes


def on_samples(call: FilterCall, result: Result) -> tuple[vtkDataObject, list[Note]]:
    output = shallow_copy(call.samples)
    sites = DataSetRows.of_samples(output, call.columns)
    notes = _add_arrays(output, sites, result, result.sample_arrays, [], history(call.samples))
    return output, notes


def _add_arrays(
    output: vtkDataObject,
    sites: DataSetRows,
    result: Result,
    arrays: dict[str, np.ndarray],
    simulated: list[str],
    steps: list[dict],
) -> list[Note]:
    steps, notes = remove_superseded(sites, steps, arrays)
    sites.add(arrays | axis_vectors(arrays))
    if arrays:
        sites.show(next(iter(arrays)))
    if awkward := next(filter(XML_MARKUP.search, arrays), None):
        text = (
            f"VTK's own XML writers make an unreadable file of a name such as {quoted(awkward)}; "
            "save with this filter's save_as, or rename the column."
        )
        notes.append(Note(text, "name-breaks-vtk-xml", "caution"))
    result = replace(result, notes=result.notes + notes)
    # One copy of a fitted transform is enough: it holds every sample.
    steps = [{key: value for key, value in step.items() if key != "fitted"} for step in steps]
    earlier = [step for place, step in enumerate(steps) if step not in steps[:place]]
    record_result(output, result, arrays=list(arrays), realizations=simulated, earlier=earlier)
    return result.notes
