"""Fit a variogram, krige a rotated and masked block model with it, and save the blocks above a cut-off.

pvpython krige.py PLUGIN oil_sands.csv FOLDER
"""

import sys
from pathlib import Path

from paraview import simple

plugin, table, folder = sys.argv[1:]
simple.LoadPlugin(plugin, ns=vars(simple))

samples = simple.OrecastSamplesReader(FileName=table)
blocks = simple.BlockModel(samples, Cell="100 100 3", Azimuth=30, MaxDistance="300 6")
fitted = simple.Variogram(samples, Variable="Bitumen")
kriged = simple.Krige(fitted, Targets=blocks, Variable="Bitumen")  # finds the fitted model on its input

kriged.UpdatePipeline()
for step in (samples, blocks, fitted, kriged):
    step.UpdatePropertyInformation()
    if error := step.GetPropertyValue("LastError"):
        sys.exit(error)

ore = simple.Threshold(kriged, Scalars=["CELLS", "Bitumen_estimate"], LowerThreshold=8, UpperThreshold=100)
simple.SaveData(str(Path(folder, "ore.vtu")), ore)
