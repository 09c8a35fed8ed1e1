"""The block model that a tool is given: the runs that made it."""

from typing import Any

from orecast.data.result import Result


def runs_behind(source: Result) -> list[dict[str, Any]]:
    """The records of the runs that made a model, from the latest back to the kriging or the simulation."""
    runs = [source.provenance]
    while isinstance(runs[-1].get("source"), dict):
        runs.append(runs[-1]["source"])
    return runs


def first_parameters(source: Result) -> dict[str, Any]:
    """The parameters of the run that made the grades."""
    return runs_behind(source)[-1].get("parameters") or {}
