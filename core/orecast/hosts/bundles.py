"""A plugin as a set of files, which can be put in a folder or a zip, compared with a folder, and taken out again."""

import importlib.util
import json
import shutil
import time
import zipfile
from collections.abc import Iterator
from importlib import metadata
from pathlib import Path

from orecast.errors import InputError
from orecast.hosts.folders import remove_folder, replacing_folder
from orecast.io.atomic import replacing, shown_path, writing
from orecast.version import __version__

# Lists the files that we put in a folder. Nothing else there is ever removed.
MANIFEST = "orecast-files.json"

# Contents, by path inside the plugin's folder.
Bundle = dict[str, bytes]


def package_folder(name: str) -> Path:
    spec = importlib.util.find_spec(name)
    if not spec or not spec.origin:
        raise InputError(f"The package {name} is missing from this Python; install Orecast again with pip.")
    return Path(spec.origin).parent


def package_files(name: str, under: str) -> Bundle:
    folder = package_folder(name)
    shown = (path for path in _files(folder) if not any(part.startswith(".") for part in path.parts))
    return {(under / path).as_posix(): (folder / path).read_bytes() for path in shown}


def licence(distribution: str) -> bytes:
    for file in metadata.files(distribution) or ():
        if file.parts[0].endswith(".dist-info") and file.stem == "LICENSE" and len(file.parts) <= 3:
            return file.read_binary()
    raise InputError(f"The licence of {distribution} is missing from this Python; install it again with pip.")


def _files(folder: Path) -> Iterator[Path]:
    for path in sorted(folder.rglob("*")):
        inside = path.relative_to(folder)
        if (path.is_file() or path.is_symlink()) and "__pycache__" not in inside.parts:
            yield inside


def _with_manifest(bundle: Bundle) -> Bundle:
    manifest = {"format": 1, "version": __version__, "files": sorted(bundle)}
    return {**bundle, MANIFEST: json.dumps(manifest, indent=1).encode()}


def _manifest(folder: Path) -> dict:
    try:
        manifest = json.loads((folder / MANIFEST).read_bytes())
    except (OSError, ValueError):
        return {}
    return manifest if isinstance(manifest, dict) and {"version", "files"} <= manifest.keys() else {}


def installed_version(folder: Path) -> str:
    """The version of the plugin in `folder`, or empty if Orecast installed none there."""
    return _manifest(folder).get("version", "")


def is_current(folder: Path, bundle: Bundle) -> bool:
    try:
        return all((folder / name).read_bytes() == data for name, data in _with_manifest(bundle).items())
    except OSError:
        return False


def put(folder: Path, bundle: Bundle) -> None:
    # Leaving a current plugin alone keeps its compiled kernels.
    if is_current(folder, bundle):
        return
    if folder.is_symlink() or folder.is_file():
        raise InputError(f"{shown_path(folder)} is a link or a file that Orecast did not make; move it away first.")
    with replacing_folder(folder) as new:
        for name, data in _with_manifest(bundle).items():
            (new / name).parent.mkdir(parents=True, exist_ok=True)
            (new / name).write_bytes(data)
        others = _others(folder)
        # A damaged manifest does not stop a repair.
        if not (folder / MANIFEST).exists() and (clash := next((p for p in others if (new / p).exists()), None)):
            raise InputError(f"{shown_path(folder / clash)} was not put there by Orecast; move its folder away first.")
        _copy([path for path in others if not (new / path).exists()], folder, new)


def take_out(folder: Path) -> bool:
    """Remove the plugin in `folder`, and say whether there was one."""
    if folder.is_symlink() or not installed_version(folder):
        return False
    if others := _others(folder):
        with replacing_folder(folder) as new:
            _copy(others, folder, new)
    else:
        remove_folder(folder)
    return True


def _others(folder: Path) -> list[Path]:
    ours = {MANIFEST, *_manifest(folder).get("files", ())}
    return [path for path in _files(folder) if path.as_posix() not in ours]


def _copy(paths: list[Path], source: Path, target: Path) -> None:
    for path in paths:
        (target / path).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy2(source / path, target / path, follow_symlinks=False)


def write_zip(path: Path, top: str, bundle: Bundle) -> None:
    """Write the bundle under the one folder `top`."""
    with writing(path.parent):
        path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as temporary, zipfile.ZipFile(temporary, "w") as archive:
        for name, data in sorted(_with_manifest(bundle).items()):
            entry = zipfile.ZipInfo(f"{top}/{name}", time.localtime()[:6])
            entry.external_attr = 0o100644 << 16
            archive.writestr(entry, data, zipfile.ZIP_DEFLATED)
