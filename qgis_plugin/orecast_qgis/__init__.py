"""Orecast's tools as a QGIS Processing provider."""

import sys
from pathlib import Path
from typing import Any


def classFactory(iface: Any) -> Any:
    """QGIS's entry point. An installed plugin carries its own copy of the core."""
    core = Path(__file__).with_name("core")
    if (core / "orecast").is_dir() and str(core) not in sys.path:
        sys.path.insert(0, str(core))
    from .provider import Plugin

    return Plugin()
