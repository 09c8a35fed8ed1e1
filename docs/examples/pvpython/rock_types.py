"""From collar, survey and interval tables to composites, simulated rock types, and a picture with their legend.

pvpython rock_types.py PLUGIN collars.csv surveys.csv intervals.csv ROCK_COLUMN "CELL SIZES" FOLDER
"""

import sys
from pathlib import Path

from paraview import simple

plugin, *tables, rock, cell, folder = sys.argv[1:]
simple.LoadPlugin(plugin, ns=vars(simple))

collars, surveys, intervals = (simple.OrecastTableReader(FileName=table) for table in tables)
holes = simple.DrillHoles(collars, Surveys=surveys, Intervals=intervals, RockColumn=rock)
rocks = simple.PGSDomains(holes, Variable=rock, Cell=cell, Realizations=10)
rocks.SaveAs = str(Path(folder, "rocks.vts"))

# A filter's error does not stop a script, so ask for it.
for step in (collars, surveys, intervals, holes, rocks):
    step.UpdatePipeline()
    step.UpdatePropertyInformation()
    if error := step.GetPropertyValue("LastError"):
        sys.exit(error)

view = simple.CreateRenderView()
simple.Show(holes, view).ColorArrayName = [None, ""]
section = simple.Slice(rocks)
display = simple.Show(section, view)
simple.ColorBy(display, ("CELLS", f"{rock}_most_probable"))
display.SetScalarBarVisibility(view, True)
view.CameraFocalPoint, view.CameraPosition, view.CameraViewUp = (0, 0, 0), (3, -1, 1), (0, 0, 1)
simple.ResetCamera(view)
simple.SaveScreenshot(str(Path(folder, "rocks.png")), view, ImageResolution=[800, 600])
