"""What is installed where, and what to do about each problem."""

from collections.abc import Iterator
from pathlib import Path
from types import ModuleType

from orecast.hosts import bundles, dependencies, paraview, qgis
from orecast.hosts.bundles import Bundle
from orecast.hosts.installer import chosen_profiles, examined, headline
from orecast.hosts.survey import HostFindings
from orecast.version import __version__


def diagnosis(host: ModuleType, program: Path | None = None) -> Iterator[str]:
    """Lines about one host. Those that ask for action start with 'To do:'."""
    surveys = examined(host, program)
    install = f"orecast install {host.NAME.lower()}" + (f' --program "{program}"' if program else "")
    if not surveys:
        yield f"{host.NAME} was not found."
        yield f"  If you have it, run: orecast doctor {host.NAME.lower()} --program PATH, with its {host.PROGRAM}."
    for survey in surveys:
        yield headline(host, survey)
        yield from _packages(survey, install)
    if surveys and not any(survey.packages for survey in surveys):
        return
    if host is paraview:
        if surveys or bundles.installed_version(paraview.plugin_folder()):
            yield from _plugin(paraview.plugin_folder(), paraview.installed_bundle(), install, paraview.PLUGIN_FILE)
        return
    for profile in chosen_profiles(surveys):
        folder = profile.plugin_folder(qgis.PACKAGE)
        if surveys or bundles.installed_version(folder):
            yield from _plugin(folder, qgis.installed_bundle(), install)
        if bundles.installed_version(folder) and not profile.is_enabled(qgis.PACKAGE):
            yield f"  To do: the plugin is not enabled in QGIS {profile.major}; run: {install}"
    if surveys:
        yield from (f"  {caution}" for caution in qgis.cautions())


def _packages(survey: HostFindings, install: str) -> Iterator[str]:
    python = survey.packages
    if not python:
        yield f"  To do: {survey.obstacle}."
        return
    private = dependencies.read_record(python.folder).get("kept", ())
    versions = (f"{name} {version}{' (private)' * (name in private)}" for name, version in python.working.items())
    yield "  Packages: " + ", ".join([f"numpy {python.numpy}", *versions])
    if private:
        yield f"  Private packages: {python.folder}"
    if python.faults:
        yield f"  To do: {dependencies.described(python.faults)}; run: {install}"
    if python.lacking:
        yield f"  To do: {python.drawback}; run: {install}"


def _plugin(folder: Path, bundle: Bundle, install: str, file: str = "") -> Iterator[str]:
    version = bundles.installed_version(folder)
    if not version:
        yield f"  To do: the plugin is not in {folder}; run: {install}"
    elif bundles.is_current(folder, bundle):
        yield f"  Plugin {version}, current: {folder / file}"
    else:
        yield f"  Plugin {version}: {folder / file}"
        yield f"  To do: its files are not those of this Orecast {__version__}; run: {install}"
