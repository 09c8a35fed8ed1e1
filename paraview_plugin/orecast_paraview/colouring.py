"""Colouring a block model when it is first shown. ParaView leaves 3D grids grey, whatever their active scalars."""

import weakref
from typing import Any

from vtkmodules.vtkCommonDataModel import vtkDataObject


def proxy_manager() -> Any:
    """The session's proxy manager, or None on a remote server, which has no displays."""
    from paraview.modules.vtkRemotingServerManager import vtkSMProxyManager

    if not vtkSMProxyManager.IsInitialized():
        return None
    return vtkSMProxyManager.GetProxyManager().GetActiveSessionProxyManager()


def colour_when_shown(algorithm: Any) -> None:
    """Colour the first display of the algorithm's main output by its active cell scalars."""
    from paraview.modules.vtkRemotingServerManager import vtkSMPropertyHelper

    manager = proxy_manager()
    if not manager:
        return
    reference = weakref.ref(algorithm)

    def on_new_proxy(manager: Any, event: str) -> None:
        owner = reference()
        display = None if owner is None else _display(manager, owner)
        if owner is None or display is not None:
            manager.RemoveObserver(observer)
        # A saved state brings its own colours.
        if owner is not None and display is not None and not manager.GetInLoadXMLState():
            cells = owner.GetOutputDataObject(0).GetAttributes(vtkDataObject.CELL)
            if cells is not None and cells.GetScalars() is not None:
                colour = vtkSMPropertyHelper(display, "ColorArrayName")
                colour.SetInputArrayToProcess(vtkDataObject.CELL, cells.GetScalars().GetName())

    observer = manager.AddObserver("RegisterEvent", on_new_proxy)


def _display(manager: Any, algorithm: Any) -> Any:
    for index in range(manager.GetNumberOfProxies("representations")):
        display = manager.GetProxy("representations", manager.GetProxyName("representations", index))
        shown = display.GetProperty("Input")
        if display.GetProperty("ColorArrayName") is None or shown is None or not shown.GetNumberOfProxies():
            continue
        if shown.GetProxy(0).GetClientSideObject() is algorithm and shown.GetOutputPortForConnection(0) == 0:
            return display
    return None
