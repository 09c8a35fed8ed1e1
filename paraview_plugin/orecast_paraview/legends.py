"""Rock types and classes in ParaView's legends: by name, and in the colours of the report."""

from contextlib import suppress
from typing import Any

from vtkmodules.vtkCommonDataModel import vtkDataObject

from orecast import InputError
from orecast.data.colours import category_colours
from orecast.data.realizations import realization_name
from orecast.filters._layout import time_step_name
from orecast.io.vtk.record import categories_of, realization_counts
from orecast_paraview.colouring import proxy_manager

_TABLES, _SUFFIX = "lookup_tables", ".PVLookupTable"
# The names last put in each colour map. While they stay the same, the user's own changes stay too.
_named: dict[Any, dict[int, str]] = {}
_watched: set[Any] = set()


def keep_legends() -> None:
    """From now on, fill each new colour map of an array of codes, whichever filter or reader gave that array."""
    manager = proxy_manager()
    if manager and manager not in _watched:
        _watched.add(manager)
        manager.AddObserver("RegisterEvent", _on_new_proxy)


def name_categories(dataset: Any) -> None:
    """Fill the colour maps that ParaView has for the data set's arrays of codes. It keeps one for each name."""
    if manager := proxy_manager():
        _fill(dataset, _tables(manager))


def _on_new_proxy(manager: Any, event: str) -> None:
    new = {name: table for name, table in _tables(manager).items() if table not in _named}
    _named.update({table: {} for table in new.values()})
    # A saved state brings its own colours.
    if new and not manager.GetInLoadXMLState():
        sources = _proxies(manager, "sources")
        for _, source in sorted(sources, key=lambda each: each[1].GetGlobalID()):
            algorithm = source.GetClientSideObject()
            if algorithm is not None and algorithm.GetNumberOfOutputPorts():
                _fill(algorithm.GetExecutive().GetOutputInformation(0).Get(vtkDataObject.DATA_OBJECT()), new)


def _proxies(manager: Any, group: str) -> list[tuple[str, Any]]:
    from paraview.modules.vtkRemotingServerManager import vtkSMProxyIterator

    walk, found = vtkSMProxyIterator(), []
    walk.SetSessionProxyManager(manager)
    walk.Begin(group)
    while not walk.IsAtEnd() and walk.GetGroup() == group:
        found.append((walk.GetKey(), walk.GetProxy()))
        walk.Next()
    return found


def _tables(manager: Any) -> dict[str, Any]:
    return {name.removesuffix(_SUFFIX): table for name, table in _proxies(manager, _TABLES)}


def _fill(dataset: Any, tables: dict[str, Any]) -> None:
    from paraview.modules.vtkRemotingServerManager import vtkSMCoreUtilities

    if dataset is None or not tables:
        return
    with suppress(InputError):
        for array, names in _coded_arrays(dataset).items():
            table = tables.get(array) or tables.get(vtkSMCoreUtilities.SanitizeName(array))
            if table is not None and _named.get(table) != names:
                _named[table] = names
                _annotate(table, names)


def _coded_arrays(dataset: Any) -> dict[str, dict[int, str]]:
    coded, counts = categories_of(dataset), realization_counts(dataset)
    for variable, names in categories_of(dataset, "realizations").items():
        numbered = (realization_name(variable, number + 1) for number in range(counts.get(variable, 0)))
        coded |= dict.fromkeys((time_step_name(variable), *numbered), names)
    return coded


def _annotate(table: Any, names: dict[int, str]) -> None:
    annotations, colours = table.GetProperty("Annotations"), table.GetProperty("IndexedColors")
    texts = [text for code in sorted(names) for text in (str(code), names[code])]
    if texts == [annotations.GetElement(place) for place in range(annotations.GetNumberOfElements())]:
        return
    shares = [byte / 255 for colour in category_colours(names).values() for byte in bytes.fromhex(colour[1:])]
    for target, values in ((annotations, texts), (colours, shares), (table.GetProperty("IndexedLookup"), [1])):
        target.SetNumberOfElements(len(values))
        for place, value in enumerate(values):
            target.SetElement(place, value)
    table.UpdateVTKObjects()
