"""Run stores, as a tool's parameter and as an input."""

from pathlib import Path

from orecast import InputError, Result
from orecast.framework.tool import Tool
from orecast.io.atomic import shown_path
from orecast.io.records.run_store import read_store


def has_store(tool: Tool) -> bool:
    return any(getattr(tool, each.name) for each in tool.parameters() if each.kind == "folder")


def open_store(path: str) -> Result:
    folder = Path(path).expanduser()
    if not folder.is_dir():
        raise InputError(f"There is no folder {shown_path(folder)}; give the store of a simulation.")
    return read_store(folder)
