"""QGIS's user profiles, and the one line of their settings that enables a plugin."""

import os
import re
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from orecast.errors import InputError, quoted
from orecast.hosts.folders import user_data
from orecast.io.atomic import replacing, writing

MAJORS = (3, 4)
_SECTION = b"PythonPlugins"


@dataclass(frozen=True)
class Profile:
    folder: Path
    major: int

    @property
    def settings(self) -> Path:
        return self.folder / ("qgis.org" if sys.platform == "darwin" else "QGIS") / f"QGIS{self.major}.ini"

    def plugin_folder(self, plugin: str) -> Path:
        return self.folder / "python" / "plugins" / plugin

    def is_enabled(self, plugin: str) -> bool:
        return _value(self.settings, _SECTION, plugin) == "true"

    def set_enabled(self, plugin: str, enabled: bool) -> None:
        """Add or remove the plugin's line. Every other byte stays, which a parser of INI files would not promise."""
        with writing(self.settings):
            before = _read(self.settings)
            after = _edited(before, plugin.encode(), enabled)
            if after != before:
                self.settings.parent.mkdir(parents=True, exist_ok=True)
                with replacing(self.settings) as temporary:
                    temporary.write_bytes(after)


def _root(major: int) -> Path:
    custom = os.environ.get("QGIS_CUSTOM_CONFIG_PATH")
    return (Path(custom).absolute() if custom else user_data("APPDATA") / "QGIS" / f"QGIS{major}") / "profiles"


def existing() -> list[Profile]:
    return [Profile(folder, major) for major in MAJORS for folder in sorted(_root(major).glob("*")) if folder.is_dir()]


def in_use(major: int) -> list[Profile]:
    """The default profile, which qgis_process takes, and the one last opened, which the desktop may take."""
    root = _root(major)
    default, last = (_value(root / "profiles.ini", b"core", key) for key in ("defaultProfile", "lastProfile"))
    names = [default or "default", *([last] if last and (root / last).is_dir() else [])]
    return [Profile(root / name, major) for name in dict.fromkeys(names)]


def named(name: str, majors: list[int]) -> list[Profile]:
    profiles = [profile for profile in existing() if profile.major in majors]
    if chosen := [profile for profile in profiles if profile.folder.name == name]:
        return chosen
    names = ", ".join(sorted({quoted(profile.folder.name) for profile in profiles}))
    cure = f"choose from {names}" if names else "make it in QGIS first"
    raise InputError(f"QGIS has no profile named {quoted(name)}; {cure}.")


def _read(file: Path) -> bytes:
    return file.read_bytes() if file.exists() else b""


def _lines(text: bytes) -> Iterator[tuple[bytes, bytes | None, bytes]]:
    """Each line's section, its key (None for a heading), and the line."""
    section = b""
    for line in text.splitlines(keepends=True):
        heading = re.match(rb"(?:\xef\xbb\xbf)?\s*\[(.*)\]", line)
        section = heading[1] if heading else section
        yield section, None if heading else line.partition(b"=")[0].strip(), line


def _value(file: Path, section: bytes, key: str) -> str:
    with writing(file):
        lines = [line for *place, line in _lines(_read(file)) if place == [section, key.encode()]]
    text = lines[-1].partition(b"=")[2].strip().strip(b'"').decode(errors="replace") if lines else ""
    # Qt 5 writes what is not ASCII as \xe9.
    return re.sub(r"\\x([0-9a-f]{1,4})", lambda match: chr(int(match[1], 16)), text)


def _edited(text: bytes, plugin: bytes, enabled: bool) -> bytes:
    newline = b"\r\n" if b"\r\n" in text else b"\n"
    heading, entry = b"[" + _SECTION + b"]" + newline, plugin + b"=true" + newline
    lines = [(section, key, line) for section, key, line in _lines(text) if (section, key) != (_SECTION, plugin)]
    kept = [line for *_, line in lines]
    own = [index for index, (section, _, line) in enumerate(lines) if section == _SECTION and line.strip()]
    if not enabled:
        # A heading that held only our line goes with it.
        if len(own) == 1 and len(kept) < len(text.splitlines()):
            del kept[own[0]]
        return b"".join(kept)
    place = own[0] + 1 if own else len(kept)
    start = b"".join(kept[:place])
    start += newline if start and not start.endswith(b"\n") else b""
    return start + (b"" if own else heading) + entry + b"".join(kept[place:])
