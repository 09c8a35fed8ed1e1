"""What the commands write and remove. These need no host."""

import configparser
import json
import re
import sys
import zipfile
from importlib import metadata
from pathlib import Path

import pytest

from orecast import __version__
from orecast.hosts import bundles, dependencies, installer, qgis, qgis_profiles, survey

SETTINGS = (
    b"[UI]\r\ngeometry=@ByteArray(\\x1\\xd9%\\0)\r\n; a remark\r\nrecent\\1\\path=C:/S\xc3\xa3o Lu\xeds/a.qgz\r\n\r\n"
    b"[PythonPlugins]\r\nMetaSearch=false\r\n\r\n[Other]\r\norecast_qgis=mine\r\n"
)


@pytest.fixture
def profile(home):
    profile = qgis_profiles.Profile(home / "qgis" / "profiles" / "default", 3)
    profile.settings.parent.mkdir(parents=True)
    return profile


@pytest.mark.parametrize("before", [SETTINGS, b"[UI]\na=1\n", b"", b"\xef\xbb\xbf[PythonPlugins]\nother=true\n"])
def test_qgis_settings_gain_one_line_and_come_back_to_the_byte(orecast, home, profile, contents, before):
    profile.settings.write_bytes(before)
    original = contents(home)
    orecast("install", "qgis")
    orecast("install", "qgis")
    after = profile.settings.read_bytes()
    assert re.search(rb"\[PythonPlugins\]\r?\norecast_qgis=true\r?\n", after)
    assert set(after.splitlines()) - set(before.splitlines()) <= {b"[PythonPlugins]", b"orecast_qgis=true"}
    assert after.count(b"orecast_qgis=true") == 1
    orecast("uninstall", "qgis")
    assert contents(home) == original


@pytest.mark.parametrize(
    ("before", "after"),
    [
        (b"[PythonPlugins]\norecast_qgis=false\nb=true", b"[PythonPlugins]\norecast_qgis=true\nb=true"),
        (b"[UI]\na=1", b"[UI]\na=1\n[PythonPlugins]\norecast_qgis=true\n"),
    ],
)
def test_enabling_a_disabled_plugin_or_after_an_unended_line(profile, before, after):
    profile.settings.write_bytes(before)
    profile.set_enabled("orecast_qgis", True)
    assert profile.settings.read_bytes() == after


def test_the_default_and_last_profiles_are_chosen_unless_one_is_named(orecast, home):
    root = home / "qgis" / "profiles"
    for name in ("default", "Géologie", "pit", "spare"):
        (root / name).mkdir(parents=True)
    (root / "profiles.ini").write_text("[core]\ndefaultProfile=G\\xe9ologie\nlastProfile=pit\n")

    def installed():
        return {path.parents[2].name for path in root.glob("*/python/plugins/orecast_qgis")}

    orecast("install", "qgis")
    assert installed() == {"Géologie", "pit"}
    orecast("install", "qgis", "--profile", "spare")
    orecast("uninstall", "qgis", "--profile", "pit")
    assert installed() == {"Géologie", "spare"}
    assert "'spare'" in orecast("install", "qgis", "--profile", "../spar", status=2)
    orecast("uninstall", "qgis")
    assert not installed()


@pytest.mark.parametrize(
    ("system", "version", "expected"),
    [
        ("linux", "3.40.6", "data/QGIS/QGIS3/profiles/default/QGIS/QGIS3.ini"),
        ("linux", "4.0.0", "data/QGIS/QGIS4/profiles/default/QGIS/QGIS4.ini"),
        ("win32", "3.44.1", "Roaming/QGIS/QGIS3/profiles/default/QGIS/QGIS3.ini"),
        ("darwin", "3.44.1", "Library/Application Support/QGIS/QGIS3/profiles/default/qgis.org/QGIS3.ini"),
    ],
)
def test_where_qgis_keeps_its_settings(home, monkeypatch, system, version, expected):
    monkeypatch.delenv("QGIS_CUSTOM_CONFIG_PATH")
    monkeypatch.setenv("APPDATA", str(home / "Roaming"))
    monkeypatch.setattr(Path, "home", lambda: home)
    monkeypatch.setattr(sys, "platform", system)
    (profile,) = installer.chosen_profiles([survey.HostFindings(Path("qgis_process"), version)])
    assert profile.settings == home / expected


def test_an_upgrade_drops_old_files_and_keeps_the_users(orecast, home, contents):
    folder = home / "data" / "orecast" / "paraview"
    bundles.put(folder, {"lib/orecast/tools/retired.py": b"", "Orecast.xml": b"old"})
    (folder / "my state.pvsm").write_text("mine")
    assert "To do: its files are not those" in orecast("doctor")

    assert orecast("install", "paraview").splitlines()[-1] == str(folder / "Orecast.xml")
    assert not (folder / "lib/orecast/tools/retired.py").exists()
    assert f"Plugin {__version__}, current" in orecast("doctor")

    kernel = folder / "lib/orecast/kriging/__pycache__/solver.nbi"
    kernel.parent.mkdir()
    kernel.touch()
    orecast("install", "paraview")
    assert kernel.exists()

    orecast("uninstall", "paraview")
    assert contents(home) == {folder / "my state.pvsm": b"mine"}
    assert "was not installed" in orecast("uninstall", "paraview")


def test_a_plugin_from_elsewhere_is_left_alone(orecast, home, profile, contents):
    folder = profile.plugin_folder("orecast_qgis")
    folder.mkdir(parents=True)
    (folder / "__init__.py").write_text("# a developer's own copy")
    profile.set_enabled("orecast_qgis", True)
    before = contents(home)
    assert "not put there by Orecast" in orecast("install", "qgis", status=2)
    orecast("uninstall", "qgis")
    assert contents(home) == before


def test_an_interrupted_upgrade_leaves_the_old_plugin(orecast, home, contents, monkeypatch):
    bundles.put(home / "data" / "orecast" / "paraview", {"Orecast.xml": b"old"})
    before, rename = contents(home), Path.rename

    def interrupted(source, target):
        if source.name == "new":
            raise KeyboardInterrupt
        return rename(source, target)

    monkeypatch.setattr(Path, "rename", interrupted)
    orecast("install", "paraview", status=130)
    assert contents(home) == before


def test_downloaded_packages_go_with_the_last_plugin(orecast, home):
    orecast("install", "qgis")
    orecast("install", "paraview")
    private = dependencies.packages_folder() / "python3.12-win-amd64-numpy1.26"
    private.mkdir(parents=True)
    (private / dependencies.RECORD).write_text('{"format": 1}')
    orecast("uninstall", "paraview")
    assert private.exists()
    orecast("uninstall", "qgis")
    assert not (home / "data" / "orecast").exists()


def test_doctor_notices_a_disabled_plugin(orecast, profile):
    orecast("install", "qgis")
    assert "To do" not in orecast("doctor")
    profile.settings.write_text("[PythonPlugins]\norecast_qgis=false\n")
    assert "not enabled in QGIS 3; run: orecast install qgis" in orecast("doctor")


@pytest.mark.skipif(sys.platform == "win32", reason="the stand-in for pvpython is a shell script")
@pytest.mark.parametrize(
    ("answer", "expected"),
    [
        ({"version": "5.11.2", "python": "3.9.13", "error": "syntax"}, "its Python is too old (3.9.13, not 3.10"),
        ({"version": "5.9.1", "python": "3.10.1"}, "it is too old (5.9.1, not 5.11"),
        ({"version": "6.0.0", "python": "3.12.7"}, "it crashed on importing"),
        (None, "it did not run Python (it said 'no libGL')"),
    ],
)
def test_a_host_that_cannot_run_orecast_is_named_with_the_cure(orecast, home, contents, answer, expected):
    program = home / "pvpython"
    body = f"echo '{json.dumps(answer)}' > \"$ORECAST_PROBE_ANSWER\"" if answer else "echo no libGL"
    program.write_text(f"#!/bin/sh\n{body}\n")
    program.chmod(0o755)
    assert expected in orecast("install", "paraview", "--program", program, status=2)
    assert f"To do: {expected}" in orecast("doctor", "paraview", "--program", program)
    assert list(contents(home)) == [program]


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (("install", "qgis", "--program", "nowhere/qgis_process"), "is no program"),
        (("install", "paraview", "--profile", "default"), "Only QGIS has profiles"),
        (("doctor", "--program", "pvpython"), "belongs to one host"),
        (("plugin-zips", "-o", "zips", "--email", "a@example.org\nname=x"), "no email address"),
    ],
)
def test_bad_options_are_refused(orecast, home, monkeypatch, arguments, expected):
    monkeypatch.chdir(home)
    assert expected in orecast(*arguments, status=2)
    assert not list(home.iterdir())


def test_the_qgis_zip_meets_the_plugin_repositorys_rules(orecast, home):
    orecast("plugin-zips", "-o", home / "zips", "--url", "https://example.org/a%20b", "--email", "me@example.org")
    file = home / "zips" / f"{qgis.PACKAGE}-{__version__}.zip"
    assert file.stat().st_size < 25e6
    with zipfile.ZipFile(file) as archive:
        files = {name: archive.read(name) for name in archive.namelist()}
    assert {name.split("/")[0] for name in files} == {"orecast_qgis"}
    assert not [name for name in files if re.search(r"/\.|__pycache__", name) or b"\0" in files[name]]
    assert files["orecast_qgis/LICENSE"].startswith(b"MIT License")
    assert {"orecast_qgis/__init__.py", "orecast_qgis/core/orecast/report/templates/page.html"} <= files.keys()
    parser = configparser.ConfigParser()
    parser.read_string(files["orecast_qgis/metadata.txt"].decode())
    general = parser["general"]
    assert all(general[key] for key in ("name", "description", "qgisMinimumVersion", "author", "homepage", "tracker"))
    assert (general["version"], general["email"]) == (__version__, "me@example.org")
    assert general["repository"] == "https://example.org/a%20b"
    assert f"orecast_qgis/{general['icon']}" in files
    assert all(package.name in general["about"].lower() for package in dependencies.PACKAGES)


def test_hosts_are_held_to_the_oldest_versions_that_the_package_declares():
    expected = {f"{package.name}>={package.oldest}" for package in dependencies.PACKAGES}
    assert expected | {f"numpy>={survey.OLDEST_NUMPY}"} <= set(metadata.requires("orecast"))
    assert metadata.metadata("orecast")["Requires-Python"] == f">={survey.OLDEST_PYTHON}"
