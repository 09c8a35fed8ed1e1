"""All the realizations of a filter's input, whether they are arrays or time steps."""

from typing import Any
from weakref import WeakValueDictionary

import numpy as np
from vtkmodules.vtkCommonDataModel import vtkDataObject
from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline as Pipeline

from orecast.compute.memory import require_memory
from orecast.errors import InputError, counted
from orecast.filters._layout import time_step_name
from orecast.io.vtk_arrays import array_names
from orecast.io.vtk_data import result_from_vtk, same_column
from orecast.io.vtk_sites import Sites
from orecast.tools._result import Result

_SUFFIX = time_step_name("")
# The realizations behind each time step that a filter has put out, for as long as that filter keeps them.
_BEHIND: WeakValueDictionary[tuple[str, tuple], np.ndarray] = WeakValueDictionary()


def _stamps(sites: Sites) -> tuple:
    """No two arrays share a time of change, so equal stamps mean the very same arrays, on the same kind of cells."""
    times = (data.GetAbstractArray(name).GetMTime() for data in sites.data for name in array_names(data))
    return (*times, *(block.GetDataObjectType() for block in sites.blocks))


def offer(sites: Sites, realizations: dict[str, np.ndarray]) -> None:
    """Let a filter that gets these arrays unchanged read all the realizations where they are."""
    for variable, values in realizations.items():
        _BEHIND[variable, _stamps(sites)] = values


class Feed:
    """Reads an input once. A new time step brings nothing new if the time steps are the realizations."""

    def __init__(self) -> None:
        self._held: tuple[tuple, Result] | None = None

    def result(self, dataset: vtkDataObject, connection: Any) -> Result:
        """`connection` is the output port that `dataset` came from, if any."""
        sites = Sites.of_targets(dataset)
        names = dict.fromkeys(name for data in sites.data for name in array_names(data))
        stepped = [name.removesuffix(_SUFFIX) for name in names if name.endswith(_SUFFIX)]
        stamps = _stamps(sites)
        key = () if stepped else stamps
        if self._held is None or self._held[0] != key:
            offered = {name: values for name in stepped if (values := _BEHIND.get((name, stamps))) is not None}
            series, changing = offered, set(map(time_step_name, stepped))
            if len(offered) < len(stepped):
                series, changing = _stepped_through(connection, sites, stepped)
            self._held = key, result_from_vtk(dataset, series, changing)
        return self._held[1]


def _stepped_through(connection: Any, sites: Sites, variables: list[str]) -> tuple[dict[str, np.ndarray], set[str]]:
    """The realizations of every time step, and the arrays that change. A simulation upstream does not run again."""
    info = None if connection is None else connection.GetProducer().GetOutputInformation(connection.GetIndex())
    if info is None or not info.Has(Pipeline.TIME_STEPS()):
        raise InputError(
            "The input holds only the realization of one time step; connect the simulation itself, or save them all "
            "with its save_as."
        )
    key, times, count = Pipeline.UPDATE_TIME_STEP(), info.Get(Pipeline.TIME_STEPS()), sum(sites.counts)
    size = f"{counted(count, 'target')} by {counted(len(times), 'time step')}"
    require_memory(4.0 * count * len(times) * len(variables), size, "connect the simulation itself")
    series = {variable: np.empty((len(times), count), np.float32) for variable in variables}
    first = {name: values.copy() for name, values in sites.columns().items()}
    changing, before = set(map(time_step_name, variables)), info.Get(key) if info.Has(key) else times[0]

    def at(time: float) -> Sites:
        info.Set(key, time)
        connection.GetProducer().Update(connection.GetIndex())
        return Sites.of_targets(info.Get(vtkDataObject.DATA_OBJECT()))

    try:
        for step, time in enumerate(times):
            now = at(time)
            columns = now.columns()
            if sum(now.counts) != count or not columns.keys() >= first.keys():
                raise InputError(
                    "The input's cells change with the time step; choose them by an array that does not, such as "
                    "the mean."
                )
            changing.update(name for name in first.keys() - changing if not same_column(first[name], columns[name]))
            for variable, values in series.items():
                values[step] = columns[time_step_name(variable)]
    finally:
        at(before)
    return series, changing
