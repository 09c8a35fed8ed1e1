"""A result laid onto copies of a filter's inputs."""

from dataclasses import replace

import numpy as np
from vtkmodules.vtkCommonDataModel import vtkDataObject

from orecast.errors import quoted
from orecast.filters._chain import remove_superseded, shallow_copy
from orecast.filters._layout import time_step_name
from orecast.filters._realizations import offer
from orecast.filters._runs import Order
from orecast.io.vtk_arrays import XML_MARKUP
from orecast.io.vtk_data import add_realizations
from orecast.io.vtk_record import history, record_result
from orecast.io.vtk_sites import Sites
from orecast.tools._result import Result


def on_targets(
    order: Order, result: Result, given: vtkDataObject, realization: int | None
) -> tuple[vtkDataObject, list[str]]:
    """The targets with the result's arrays, and one realization (counted from 0) or else all. Also all the notes."""
    output = shallow_copy(given)
    sites = Sites.of_targets(output)
    # The samples' history goes along too, but their arrays do not.
    steps = history(given) + [step | {"arrays": [], "realizations": []} for step in history(order.samples)]
    notes = _lay(output, sites, result, result.arrays, list(result.realizations), steps)
    if realization is None:
        add_realizations(output, result)
    elif result.realizations:
        current = {time_step_name(name): values[realization] for name, values in result.realizations.items()}
        sites.add(current)
        sites.show(next(iter(current)))
        offer(sites, result.realizations)
    return output, notes


def on_samples(order: Order, result: Result) -> tuple[vtkDataObject, list[str]]:
    output = shallow_copy(order.samples)
    sites = Sites.of_samples(output, order.columns)
    notes = _lay(output, sites, result, result.sample_arrays, [], history(order.samples))
    return output, notes


def _lay(
    output: vtkDataObject,
    sites: Sites,
    result: Result,
    arrays: dict[str, np.ndarray],
    simulated: list[str],
    steps: list[dict],
) -> list[str]:
    steps, notes = remove_superseded(sites, steps, arrays)
    sites.add(arrays)
    if arrays:
        sites.show(next(iter(arrays)))
    if awkward := next(filter(XML_MARKUP.search, arrays), None):
        notes.append(
            f"VTK's own XML writers make an unreadable file of a name such as {quoted(awkward)}; "
            "save with this filter's save_as, or rename the column."
        )
    result = replace(result, notes=result.notes + notes)
    earlier = [step for place, step in enumerate(steps) if step not in steps[:place]]
    record_result(output, result, arrays=list(arrays), realizations=simulated, earlier=earlier)
    return result.notes
