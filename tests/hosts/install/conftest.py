import pytest

from orecast.cli import main
from orecast.hosts import paraview, qgis


@pytest.fixture
def home(tmp_path, monkeypatch):
    """A user's folders, on a machine that has neither host."""
    home = tmp_path / "Zoë's files"
    home.mkdir()
    monkeypatch.setenv("XDG_DATA_HOME", str(home / "data"))
    monkeypatch.setenv("QGIS_CUSTOM_CONFIG_PATH", str(home / "qgis"))
    for host in (paraview, qgis):
        monkeypatch.setattr(host, "programs", list)
    return home


@pytest.fixture
def orecast(home, capsys):
    """Runs a command, and gives what it printed."""

    def run(*arguments, status=0):
        returned = main(list(map(str, arguments)))
        printed = capsys.readouterr()
        assert returned == status, printed
        return printed.err if status else printed.out

    return run


@pytest.fixture
def contents():
    return lambda folder: {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
