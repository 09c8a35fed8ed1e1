"""`orecast demo`: two simulations of the example data, from nothing but samples and a variable's name."""

import argparse
from pathlib import Path
from typing import Any

from orecast import datasets, tools
from orecast.cli.running import Outputs, run_and_save
from orecast.cli.terminal import Interrupt, say
from orecast.errors import InputError
from orecast.io import read_samples
from orecast.io.atomic import replacing, shown_path, writing

# The data set, a title, the variable and the blocks.
_EXAMPLES = (
    ("oil_sands", "Oil sands: bitumen in 3D", "Bitumen", {"cell": (80, 80, 3), "max_distance": (250, 3)}),
    ("walker_lake", "Walker Lake: V in 2D", "V", {"cell": (2, 2), "origin": (0, 0), "shape": (130, 150)}),
)


def add_commands(commands: Any) -> None:
    text = "Simulate two example deposits, and write their block models and reports."
    parser = commands.add_parser("demo", help=text, description=text)
    parser.add_argument("-o", "--output", metavar="FOLDER", type=Path, required=True, help="Made if it is missing.")
    parser.set_defaults(_run=_run)


def _run(options: argparse.Namespace, interrupt: Interrupt) -> None:
    folder = options.output
    with writing(folder):
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{shown_path(folder)} is a file; give the name of a folder.")
        folder.mkdir(parents=True, exist_ok=True)
    say("The first run after installing also compiles the numerics, which takes a little while.")
    for name, title, variable, blocks in _EXAMPLES:
        tool = tools.SGSSimulate(variable=variable, realizations=100)
        say()
        say(f"{title}, {tool.realizations} realizations")
        table = folder / f"{name}.csv"
        outputs = Outputs(table.with_suffix(".vti"), table.with_suffix(".html"))
        outputs.check([])
        with replacing(table) as temporary:
            temporary.write_bytes(datasets.csv_path(name).read_bytes())
        say(f"Wrote {table}")
        run_and_save(tool, read_samples(table), tools.BlockModel(**blocks), outputs, interrupt)
    say()
    say("Open the reports in a web browser:")
    for name, *_ in _EXAMPLES:
        say(f"  {(folder / f'{name}.html').resolve().as_uri()}")
    say("Open the .vti block models in ParaView (File > Open, then Apply), choose Surface, and colour by an array.")
    say("For your own samples, start from: orecast sgs-simulate --help")
