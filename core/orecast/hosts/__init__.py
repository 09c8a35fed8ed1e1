"""Putting Orecast into ParaView and QGIS, and what their plugins call to find the packages that it needs."""

from orecast.hosts.dependencies import activate, require
from orecast.hosts.fetching import set_up

__all__ = ["activate", "require", "set_up"]
