"""Orecast's tools as a QGIS Processing provider."""

import sys
from pathlib import Path
from typing import Any


def classFactory(iface: Any) -> Any:
    """QGIS's entry point. An installed plugin carries its own copy of the core."""
    if sys.version_info < (3, 10):  # noqa: UP036
        raise ImportError("Orecast needs Python 3.10 or later, and this QGIS has an older one; install a newer QGIS.")
    core = Path(__file__).with_name("core")
    if (core / "orecast").is_dir() and str(core) not in sys.path:
        sys.path.insert(0, str(core))
    from .provider import Plugin

    return Plugin(iface)
