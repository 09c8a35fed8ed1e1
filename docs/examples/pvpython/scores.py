"""Several grades that keep their relations: transform them, simulate each score, and transform back.

pvpython scores.py PLUGIN samples.csv "CELL SIZES" FOLDER VARIABLE VARIABLE ...
"""

import sys
from pathlib import Path

from paraview import simple

plugin, table, cell, folder, *variables = sys.argv[1:]
simple.LoadPlugin(plugin, ns=vars(simple))

samples = simple.OrecastSamplesReader(FileName=table)
steps = [samples, simple.FlowAnamorphosis(samples, Variables=variables), simple.BlockModel(samples, Cell=cell)]
scores = steps[1]
# Each simulation's output is the targets of the next, and the last has all the scores and the fitted transform.
for number in range(1, len(variables) + 1):
    steps.append(simple.SGSSimulate(scores, Targets=steps[-1], Variable=f"score_{number}", Realizations=10))
steps.append(simple.FlowAnamorphosis(samples, Targets=steps[-1], Inverse=1, SaveAs=str(Path(folder, "grades.vti"))))

# A filter's error does not stop a script, so ask for it.
for step in steps:
    step.UpdatePipeline()
    step.UpdatePropertyInformation()
    if error := step.GetPropertyValue("LastError"):
        sys.exit(error)
