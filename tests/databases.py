"""Small synthetic drill-hole databases, and the notes that they get."""

import numpy as np

from orecast import Samples, tools
from orecast.compute.job import Job
from orecast.data.missing import usable_values

UTM = np.array([512000.125, 7301000.25, 300.0])


def codes(notes, level="warning"):
    return {note.code for note in notes if note.level == level}


def text_of(notes, code):
    return next(note for note in notes if note.code == code)


def written(folder, name, *lines):
    (folder / name).write_text("\n".join(lines) + "\n", encoding="utf-8")
    return folder / name


def pattern(count, origin=UTM):
    return origin + np.array([(40.5 * (at % 5), 40.25 * (at // 5 + at % 2), at % 3) for at in range(count)])


def drilled(collars, names=None, depths=(0, 2, 4, 6), **grades):
    """Collars, and three assays in each hole."""
    names = np.array(names or [f"A{at + 1}" for at in range(len(collars))], object)
    tops, bottoms = np.tile(depths[:-1], len(names)), np.tile(depths[1:], len(names))
    grades = grades or {"Cu": np.repeat(np.arange(len(names)) + 1.0, 3) + tops / 20}
    return Samples(collars, holes=names), {"hole": names.repeat(len(depths) - 1), "from": tops, "to": bottoms, **grades}


def composites(collars, intervals, **parameters):
    return tools.DrillHoles(**parameters).run(collars, intervals=intervals)


def read_as(values, name="grade", missing="auto", holes=None):
    job = Job()
    return usable_values(Samples(np.zeros((len(values), 2)), {name: values}, holes), name, missing, job), job.notes
