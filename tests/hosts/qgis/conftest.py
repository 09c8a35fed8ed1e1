import json
import subprocess
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from orecast import Grid, Samples


class Session:
    """One QGIS for all tests, as each start takes seconds. `call` runs a function of session.py in it."""

    def __init__(self, process):
        self._process = process

    def call(self, name, /, *arguments, **options):
        print(json.dumps([name, arguments, options], default=str), file=self._process.stdin, flush=True)
        line = self._process.stdout.readline()
        assert line, "QGIS has crashed"
        reply = json.loads(line)
        assert "failure" not in reply, reply["failure"]
        return reply["value"]

    def attempt(self, name, **given):
        """Upper-case arguments are the algorithm's parameters, and the others are options of the run."""
        values = {key: value for key, value in given.items() if key.isupper()}
        return SimpleNamespace(**self.call("run", name, values, **{key: given[key] for key in given.keys() - values}))

    def run(self, name, **given):
        outcome = self.attempt(name, **given)
        assert not outcome.errors
        return outcome

    def dialog(self, name, **values):
        outcome = SimpleNamespace(**self.call("run_dialog", name, values))
        assert not outcome.errors
        return outcome

    def refusal(self, name, **given):
        outcome = self.attempt(name, **given)
        (message,) = outcome.errors
        assert "\n" not in message
        assert not outcome.results
        return message

    def raster(self, path):
        found = SimpleNamespace(**self.call("read_raster", path))
        found.bands = {name: np.array(rows) for name, rows in found.bands.items()}
        found.centres = np.array(found.centres)
        return found

    def features(self, path):
        return SimpleNamespace(**self.call("read_features", path))

    def columns(self, path):
        """A layer's fields, or a raster's arrays in the order of Orecast's grids."""
        if Path(path).suffix != ".tif":
            return self.features(path).columns
        levels = {}
        for title, rows in self.raster(path).bands.items():
            levels.setdefault(title.partition(" z=")[0], []).append(rows[::-1])
        return {name: np.ravel(plans) for name, plans in levels.items()}

    def assert_holds(self, path, arrays, realizations=None):
        found, wanted = self.columns(path), dict(arrays)
        for variable, rows in (realizations or {}).items():
            wanted |= {f"{variable}_realization_{number}": row for number, row in enumerate(rows, 1)}
        assert wanted
        for name, array in wanted.items():
            if array.dtype.kind in "OU":
                assert [cell or "" for cell in found[name]] == array.tolist()
            else:
                # Another numpy, scipy and numba computed these.
                error = 1e-3 * np.nanstd(array) if np.isfinite(array).any() else 0
                np.testing.assert_allclose(np.array(found[name], float), array, rtol=1e-3, atol=error, err_msg=name)


@pytest.fixture(scope="session")
def session(qgis):
    command = [qgis.python, Path(__file__).with_name("session.py"), qgis.plugin.parent]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, env=qgis.env, cwd=qgis.env["XDG_RUNTIME_DIR"], **pipes) as process:
        session = Session(process)
        session.modules_at_start = session.call("loaded_modules")
        session.call("declare_probe")
        yield session


@pytest.fixture(scope="session")
def layer(tmp_path_factory):
    """Makes a GeoJSON file. A geometry is its coordinates, whose depth tells its type, or None."""

    def make(geometries, epsg=32633, **columns):
        features = []
        for row, coordinates in enumerate(geometries):
            depth, inner = 0, coordinates
            while np.iterable(inner):
                depth, inner = depth + 1, inner[0]
            kind = (None, "Point", "MultiPoint", "Polygon")[depth]
            properties = {name: values[row] for name, values in columns.items()}
            geometry = kind and {"type": kind, "coordinates": coordinates}
            features.append({"type": "Feature", "geometry": geometry, "properties": properties})
        crs = {"type": "name", "properties": {"name": f"EPSG:{epsg}"}}
        path = tmp_path_factory.mktemp("layer") / "layer.geojson"
        collection = {"type": "FeatureCollection", "crs": crs, "features": features}
        path.write_text(json.dumps(collection, default=lambda array: array.tolist()))
        return path

    return make


@pytest.fixture
def square(layer):
    """Parameters for four samples at the corners of a square of 10."""
    return {"INPUT": layer([(0, 0), (10, 0), (0, 10), (10, 10)], Cu=[1.0, 5.0, 2.0, 4.0]), "VARIABLE": "Cu"}


@pytest.fixture
def holes():
    """The coordinates and columns of twelve vertical holes in UTM."""
    random = np.random.default_rng(5)
    coords = np.column_stack([random.uniform(0, 100, (12, 2)).repeat(5, axis=0), np.tile(np.arange(5) * 4.0, 12)])
    grades = np.exp(np.cos(coords[:, 1] / 30) + random.normal(0, 0.3, 60))
    return np.add(coords.round(2), (512000, 7012000, 300)), {
        "Cu": grades,
        "BHID": [f"H{row // 5}" for row in range(60)],
    }


@pytest.fixture(scope="session")
def deposit(layer):
    """Two parts and three rock types in bands from west to east, with the parameters for cells of 10 over them."""
    random, names = np.random.default_rng(3), ["=1+1", "<script>", "Não Recuperado"]
    places = random.uniform(0, 90, (75, 2)).round(2)
    band = (places[:, 0] // 30).astype(int)
    iron = 20 + 15 * band + 4 * np.sin(places[:, 1] / 15) + random.normal(0, 1, 75)
    columns = {"Fe": iron, "Si": (70 - iron) * random.uniform(0.4, 0.6, 75), "Rock": np.array(names, object)[band]}
    coords = places + (512000, 7012000)
    return SimpleNamespace(
        path=layer(coords, **columns),
        samples=Samples(coords, columns),
        names=names,
        grid=Grid((512000, 7012000), (10, 10), (9, 9)),
        cells={"EXTENT": "512000,512090,7012000,7012090", "CELL_SIZE": "10"},
    )


@pytest.fixture(scope="session")
def ids():
    """Turns a tool's settings into an algorithm's parameters."""
    return lambda settings: {name.upper(): value for name, value in settings.items()}


@pytest.fixture(scope="session")
def process(qgis):
    """Runs the real qgis_process, and gives its reply."""

    def run(algorithm, **values):
        done = qgis.run("--json", "run", algorithm, "--", *(f"{name}={value}" for name, value in values.items()))
        return json.loads(done.stdout)

    return run
