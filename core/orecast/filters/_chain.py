"""Reusing the variogram model of a filter upstream, and removing the arrays that a new run replaces."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

from vtkmodules.vtkCommonDataModel import vtkDataObject

from orecast.compute.notes import Note
from orecast.data.samples import Samples
from orecast.errors import counted, quoted
from orecast.filters._layout import time_step_name
from orecast.framework.chaining import in_frame
from orecast.framework.tool import Tool
from orecast.io.vtk.arrays import array_names
from orecast.io.vtk.data import is_realization
from orecast.io.vtk.record import fingerprint
from orecast.io.vtk.sites import DataSetRows

Step = dict[str, Any]


def with_upstream_model(
    tool: Tool, samples: Samples, from_samples: list[Step], from_targets: list[Step], unfolded: bool = False
) -> tuple[Tool, list[Note]]:
    """The tool with its empty model filled from upstream, if one there suits it, and notes on that.

    A model that comes with the samples was put there on purpose, so it is used even if they were since cut
    down. One that comes with the targets may be left over from any other run, so its samples must be these.
    """
    subject = in_frame(tool.model_subject(), unfolded)
    if subject is None or getattr(tool, "model", None) != "":
        return tool, []
    if any(each.needs == ("model", "") and getattr(tool, each.name) != each.default for each in tool.parameters()):
        # Whoever steers the fit wants a new one.
        return tool, []
    digest = fingerprint(samples, subject[0])
    passed_over = []
    for step, with_samples in [(step, True) for step in from_samples] + [(step, False) for step in from_targets]:
        if step.get("subject", [None])[0] != subject[0]:
            continue
        source = f"The model from {step['tool']} upstream, {step['model']},"
        if tuple(step["subject"]) != subject:
            passed_over.append(f"{source} is not used: it is for the transform {step['subject'][1]}, not {subject[1]}.")
        elif step["samples"] == digest or with_samples:
            changes: dict[str, Any] = {"model": step["model"]}
            if step["samples"] == digest:
                return replace(tool, **changes), [Note(f"{source} is used.", "upstream-model")]
            text = f"{source} is used, but the samples have changed since; check that it suits them."
            return replace(tool, **changes), [Note(text, "upstream-model-other-samples", "caution")]
        else:
            passed_over.append(f"{source} is not used: it is for other samples; give it as the model to use it.")
    return tool, [Note(text, "upstream-model-unused", "caution") for text in passed_over[:1]]


def remove_superseded(
    sites: DataSetRows, steps: list[Step], new_names: Collection[str]
) -> tuple[list[Step], list[Note]]:
    """Remove all arrays of each earlier run that `new_names` partly overwrite. Gives the other runs, and notes.

    Otherwise 100 old realizations, or an old cut-off, would sit beside the mean of 10 new ones.
    """
    kept, notes = [], []
    for step in steps:
        names = step["arrays"]
        if set(names).isdisjoint(new_names):
            kept.append(step)
            continue
        prefixes = set(map(time_step_name, step["realizations"]))
        for data in sites.data:
            for name in array_names(data):
                # A vector goes with its components.
                if name in names or f"{name}_x" in names or name.rstrip("0123456789").removesuffix("_") in prefixes:
                    data.RemoveArray(name)
        text = f"The arrays of an earlier {step['tool']} run, such as {quoted(names[0])}, are replaced."
        notes.append(Note(text, "earlier-run-replaced", subject=names[0]))
    clashes = [name for name in new_names if any(data.HasArray(name) for data in sites.data)]
    if clashes:
        text = f"The output replaces {counted(len(clashes), 'array')} of the input, such as {quoted(clashes[0])}."
        notes.append(Note(text, "arrays-replaced", "caution"))
    return kept, notes


def remove_realizations(sites: DataSetRows, steps: list[Step]) -> list[Step]:
    """Remove the realizations of all earlier runs, and give the runs without them."""
    for data in sites.data:
        for name in filter(is_realization, array_names(data)):
            data.RemoveArray(name)
    return [step | {"realizations": []} for step in steps]


def shallow_copy(dataset: vtkDataObject) -> vtkDataObject:
    """A copy that shares its arrays with `dataset`, and to which arrays can be added without changing that."""
    copy = dataset.NewInstance()
    if not dataset.IsA("vtkCompositeDataSet"):
        copy.ShallowCopy(dataset)
        return copy
    # Whether a multiblock's ShallowCopy shares its blocks depends on the version of VTK.
    copy.CopyStructure(dataset)
    copy.GetFieldData().ShallowCopy(dataset.GetFieldData())
    walk = dataset.NewIterator()
    walk.InitTraversal()
    while not walk.IsDoneWithTraversal():
        copy.SetDataSet(walk, shallow_copy(walk.GetCurrentDataObject()))
        walk.GoToNextItem()
    return copy
