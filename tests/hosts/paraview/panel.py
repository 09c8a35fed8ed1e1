"""What the scripts that run inside pvpython share."""

import json
import sys
import traceback
from pathlib import Path

from paraview import servermanager, simple
from vtkmodules.util.numpy_support import vtk_to_numpy


def load(plugin):
    simple.LoadPlugin(str(plugin), ns=vars(simple))


def told(proxy, name="LastError"):
    """An information property, after an update."""
    proxy.UpdatePipeline()
    proxy.UpdatePropertyInformation()
    return proxy.GetPropertyValue(name)


def output(proxy, port=0, time=None):
    proxy.UpdatePipeline(time)
    proxy.UpdatePropertyInformation()
    assert not proxy.GetPropertyValue("LastError"), proxy.GetPropertyValue("LastError")
    return proxy.GetClientSideObject().GetOutputDataObject(port)


def values(dataset, name):
    data = dataset.GetRowData() if dataset.IsA("vtkTable") else dataset.GetCellData()
    array = data.GetArray(name) if data.HasArray(name) else dataset.GetPointData().GetArray(name)
    return vtk_to_numpy(array).copy()


def clear():
    for proxy in reversed(
        [proxy for _, proxy in sorted(simple.GetSources().items(), key=lambda item: int(item[0][1]))]
    ):
        servermanager.ParaViewPipelineController().UnRegisterProxy(proxy)


def run_checks(names):
    """Run every function whose name starts with `check_`, and save its failure, if any, for the test of that name."""
    outcomes = {}
    for name, check in names.items():
        if name.startswith("check_"):
            print(f"== {name}", file=sys.stderr, flush=True)
            try:
                check()
                outcomes[name] = ""
            except Exception:
                outcomes[name] = traceback.format_exc()
            clear()
    Path("outcomes.json").write_text(json.dumps(outcomes))
