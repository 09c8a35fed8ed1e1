"""Orecast's plugin for ParaView: load this file in Tools > Manage Plugins."""

import sys
from pathlib import Path

_here = Path(__file__).resolve().parent
_packages = str(_here / "lib" if (_here / "lib").is_dir() else _here)
if _packages not in sys.path:
    # Last, so that nothing of ParaView's own is shadowed.
    sys.path.append(_packages)

import orecast_paraview  # noqa: E402

import orecast  # noqa: E402

paraview_plugin_name = "Orecast"
paraview_plugin_version = orecast.__version__


class Proxies:
    _pvsm_proxy_xml = orecast_paraview.plugin_xml()
