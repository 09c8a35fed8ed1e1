"""Krige along a guide surface, and draw the normals of the layers as glyphs.

pvpython glyphs.py PLUGIN holes.csv VARIABLE guide.stl FOLDER
"""

import sys
from pathlib import Path

from paraview import simple

plugin, table, variable, mesh, folder = sys.argv[1:]
simple.LoadPlugin(plugin, ns=vars(simple))

samples = simple.OrecastSamplesReader(FileName=table)
blocks = simple.BlockModel(samples, Cell="20 40 4", MaxDistance="30 4")
# Without a guide, the angles are inferred from the samples.
kriged = simple.Krige(samples, Targets=blocks, Guide=simple.OpenDataFile(mesh), Variable=variable, Anisotropy="local")

kriged.UpdatePipeline()
kriged.UpdatePropertyInformation()
if error := kriged.GetPropertyValue("LastError"):
    sys.exit(error)

# Scaling by the vector hides the blocks that have no estimate.
pole = ["CELLS", f"{variable}_pole"]
glyphs = simple.Glyph(kriged, GlyphType="Line", OrientationArray=pole, ScaleArray=pole, ScaleFactor=10)
glyphs.GlyphType.Resolution = 1
glyphs.GlyphMode = "All Points"
simple.SaveData(str(Path(folder, "glyphs.vtp")), glyphs)
simple.Show(glyphs)
simple.ResetCamera()
simple.SaveScreenshot(str(Path(folder, "glyphs.png")), ImageResolution=(800, 600))
