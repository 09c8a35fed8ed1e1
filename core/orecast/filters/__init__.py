"""Every tool as a VTK filter of the same name: `filters.Krige(variable="Cu").apply(samples, grid)`."""

from typing import Any

from orecast.filters._filter import ToolFilter, filter_class
from orecast.filters._layout import settings
from orecast.framework.tool import REGISTRY

__all__ = sorted(REGISTRY)


def __getattr__(name: str) -> Any:
    if name in REGISTRY:
        tool: Any = REGISTRY[name]
        return filter_class(tool, settings(tool), ToolFilter, __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(REGISTRY)
