"""The tools. Each public file of this folder declares one; the files with an underscore serve them."""

import pkgutil
from importlib import import_module
from typing import Any

from orecast.framework.tool import REGISTRY, Tool

for _module in pkgutil.iter_modules(__path__):
    if not _module.name.startswith("_"):
        import_module(f"{__name__}.{_module.name}")

__all__ = ["all_tools", *sorted(REGISTRY)]


def all_tools() -> list[type[Tool]]:
    """Every tool, by name."""
    return [REGISTRY[name] for name in sorted(REGISTRY)]


def __getattr__(name: str) -> Any:
    if name in REGISTRY:
        return REGISTRY[name]
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
