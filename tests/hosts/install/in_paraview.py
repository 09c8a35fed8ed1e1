"""Run by pvpython with the plugin's file and a folder: kriges, and goes through the set-up step if that fails."""

import json
import sys
from pathlib import Path

from paraview import servermanager, simple

plugin, folder = sys.argv[1], Path(sys.argv[2])
simple.LoadPlugin(plugin, ns=vars(simple))


def told(proxy, name):
    proxy.UpdatePropertyInformation()
    return proxy.GetPropertyValue(name)


def krige():
    samples = simple.OrecastSamplesReader(FileName=str(folder / "samples.csv"))
    samples.UpdatePipeline()
    kriged = simple.Krige(Input=samples, Targets=samples, Variable="V", Model="1 spherical(30)")
    kriged.Report = str(folder / "report.html")
    kriged.UpdatePipeline()
    return kriged


found = {}
kriged = krige()
if told(kriged, "LastError"):
    step = simple.OrecastSetUp()
    step.UpdatePipeline()
    found = {"refusal": told(kriged, "LastError"), "status": told(step, "Status")}
    found["downloaded_unasked"] = sys.modules["orecast.hosts.dependencies"].packages_folder().exists()
    step.Install()
    assert not told(step, "LastError"), told(step, "LastError")
    kriged = krige()
assert not told(kriged, "LastError"), told(kriged, "LastError")
estimates = servermanager.Fetch(kriged).GetPointData().GetArray("V_estimate")
found["estimates"] = [estimates.GetValue(row) for row in range(estimates.GetNumberOfValues())]
if sys.argv[3:]:
    from orecast import Samples, read_result, tools

    samples = Samples([(0, 0), (10, 0), (0, 10)], {"V": [1, 5, 2]})
    tools.SGSSimulate(variable="V", model="1 spherical(30)", store=folder / sys.argv[3]).run(samples, samples)
    found["stored"] = read_result(folder / sys.argv[3]).realizations["V"][99].tolist()
found["files"] = {name: module.__file__ for name, module in sys.modules.items() if getattr(module, "__file__", None)}
(folder / "found.json").write_text(json.dumps(found))
