"""Orecast's tools in ParaView, generated from their declarations."""

from orecast_paraview.proxies import plugin_xml

__all__ = ["plugin_xml"]
