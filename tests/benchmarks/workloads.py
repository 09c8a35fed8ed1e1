"""The benchmark's workloads, and how Orecast and its peer each run them through their public interfaces."""

from dataclasses import dataclass, replace

import numpy as np

from orecast import Grid, Samples, datasets, tools

NEIGHBOURS = 24
POINTS = (4, 4, 2)
#: What block kriging gives, by Orecast's name and by boitata's.
BLOCK_FIGURES = {name: name for name in ("variance", "slope", "efficiency", "pass")}
BLOCK_FIGURES |= {"estimate": "value", "samples": "n_samples", "holes": "n_holes", "distance": "mean_distance"}


@dataclass(frozen=True)
class Workload:
    """Seeded standard-normal samples, their targets, and `0.1 nugget + 0.9 spherical(ranges; azimuth)`."""

    samples: Samples
    targets: Grid | Samples
    ranges: tuple
    azimuth: float = 0

    @property
    def model(self):
        return f"0.1 nugget + 0.9 spherical({', '.join(map(str, self.ranges))}; {self.azimuth})"


def flat():
    coords = datasets.walker_lake().coords
    samples = Samples(coords, {"v": np.random.default_rng(0).normal(size=len(coords))})
    return Workload(samples, Grid((0, 0), (1, 1), (260, 300)), (80, 40), 157.5)


def graded():
    """The 2D workload with Walker Lake's grades, scaled to the model's sill of 1."""
    samples = datasets.walker_lake()
    return replace(flat(), samples=Samples(samples.coords, {"v": samples["V"] / samples["V"].std()}))


def drilled(holes=200, grid=None):
    rng = np.random.default_rng(0)
    names = np.repeat(np.arange(holes), 50)
    coords = np.column_stack([rng.uniform(0, 1000, (holes, 2))[names], np.tile(np.arange(50) + 0.5, holes)])
    samples = Samples(coords, {"v": rng.normal(size=len(coords))}, names)
    return Workload(samples, grid or Grid((0, 0, 0), (10, 10, 1), (100, 100, 50)), (130, 75, 7))


def rotated_and_masked():
    """As many blocks as the 3D workload's: a disc out of a turned grid."""
    grid = Grid((-272, 293, 0), (10, 10, 1), (113, 113, 50), azimuth=30)
    return drilled(grid=grid.with_mask(np.hypot(*(grid.coords[:, :2] - 500).T) < 564))


def scattered():
    return replace(drilled(), targets=Samples(np.random.default_rng(1).uniform(0, (1000, 1000, 50), (500_000, 3))))


def more_blocks():
    return drilled(grid=Grid((0, 0, 0), (4, 5, 0.5), (250, 200, 100)))


def more_samples():
    return drilled(holes=2000)


def orecast(work, realizations, direct=False, **options):
    """The realizations by targets; or with none asked for, the ordinary kriging estimates."""
    shared = {"variable": "v", "model": work.model, "neighbours": NEIGHBOURS, **options}
    if not realizations:
        return tools.Krige(**shared).run(work.samples, work.targets).arrays["v_estimate"]
    tool = tools.DSSLocalPDF if direct else tools.SGSSimulate
    return tool(realizations=realizations, **shared).run(work.samples, work.targets).realizations["v"]


def orecast_blocks(work):
    """Block kriging, with each of BLOCK_FIGURES."""
    tool = tools.Krige(variable="v", model=work.model, neighbours=NEIGHBOURS, discretisation=POINTS)
    arrays = tool.run(work.samples, work.targets).arrays
    return {name: arrays[f"v_{name}"] for name in BLOCK_FIGURES}


def _for_peer(work):
    """The model, the search, the targets and the data, as boitata takes them."""
    import boitata

    major, *others = (*work.ranges, work.ranges[-1])[:3]
    model = boitata.Variogram(
        [boitata.Structure("spherical", 0.9, major)],
        nugget=0.1,
        rotation=(work.azimuth, 0, 0),
        ratios=tuple(length / major for length in others),
    )
    # It needs a radius. Three ranges find the 24 neighbours that Orecast's unlimited search does.
    search, targets = boitata.Search(3 * major, max_samples=NEIGHBOURS), work.targets
    if isinstance(targets, Grid):
        index = None if targets.mask is None else np.flatnonzero(targets.mask).astype(np.uint64)
        targets = boitata.BlockModel(
            targets.origin, targets.cell, targets.shape, rotation=(targets.azimuth, 0, 0), index=index
        )
    else:
        targets = targets.coords
    # Its 2D blocks are one unit thick, so the samples go at half that height.
    coords = np.pad(work.samples.coords, ((0, 0), (0, 3 - work.samples.dims)), constant_values=0.5)
    return model, search, targets, (coords, work.samples["v"])


def peer_blocks(work):
    import boitata

    model, search, targets, data = _for_peer(work)
    kriging = boitata.BlockKriging(model, search, work.targets.cell, discretization=POINTS)
    found = kriging.fit(*data, holes=work.samples.holes).predict(targets, diagnostics=True)
    return {name: np.asarray(found[theirs]) for name, theirs in BLOCK_FIGURES.items()}


def peer(work, realizations, direct=False):
    """The same from boitata, with its default path. Unlike Orecast, it is not asked to decluster or for quantiles."""
    import boitata

    model, search, targets, data = _for_peer(work)
    if not realizations:
        return boitata.OrdinaryKriging(model, search).fit(*data).predict(targets, return_variance=True)[0]
    method = boitata.DSS if direct else boitata.SGS
    return method(model, search).fit(*data).simulate(targets, n=realizations, keep=True).realizations
