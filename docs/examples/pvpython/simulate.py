"""From a CSV of assays to a saved block model, a report and a picture.

pvpython simulate.py PLUGIN samples.csv VARIABLE FOLDER
"""

import sys
from pathlib import Path

from paraview import simple

plugin, table, variable, folder = sys.argv[1:]
simple.LoadPlugin(plugin, ns=vars(simple))

samples = simple.OrecastSamplesReader(FileName=table)
model = simple.SGSSimulate(samples, Variable=variable, Realizations=10, Seed=1)
model.SaveAs = str(Path(folder, "model.vti"))
model.Report = str(Path(folder, "report.html"))

# A filter's error does not stop a script, so ask for it.
model.UpdatePipeline()
model.UpdatePropertyInformation()
if error := model.GetPropertyValue("LastError"):
    sys.exit(error)

view = simple.CreateRenderView(ViewTime=3)  # the third realization
display = simple.Show(model, view)
simple.ColorBy(display, ("CELLS", f"{variable}_realization"))
display.SetScalarBarVisibility(view, True)
simple.ResetCamera(view)
simple.SaveScreenshot(str(Path(folder, "realization.png")), view, ImageResolution=[800, 600])
