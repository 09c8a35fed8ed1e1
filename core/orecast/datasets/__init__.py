"""Example data. README.md in this folder gives their credit and terms."""

from pathlib import Path

import numpy as np

from orecast.data.grid import FilledGrid, Grid
from orecast.data.samples import Samples
from orecast.data.surface import Surface
from orecast.datasets.laterite import drilled
from orecast.datasets.seam import folded
from orecast.io import read_samples

__all__ = ["oil_sands", "synthetic_laterite", "synthetic_seam", "walker_lake", "walker_lake_study"]


def csv_path(name: str) -> Path:
    """The file of an example data set, for use in a command or another program.

    Parameters
    ----------
    name : {"oil_sands", "walker_lake"}
        The data set.

    Returns
    -------
    pathlib.Path

    Examples
    --------
    >>> csv_path("walker_lake").is_file()
    True
    """
    return Path(__file__).with_name(f"{name}.csv")


def oil_sands() -> Samples:
    """Drill-hole samples of an oil sands deposit.

    From the Centre for Computational Geostatistics, through pygeostat (MIT licence).

    Returns
    -------
    Samples
        5,808 samples in 280 vertical holes, with Bitumen, Fines, Chlorides and Facies.

    Examples
    --------
    >>> samples = oil_sands()
    >>> len(samples), samples.dims, "Bitumen" in samples
    (5808, 3, True)
    """
    return read_samples(csv_path("oil_sands"))


def synthetic_laterite(seed: int = 1) -> Samples:
    """Synthetic drill-hole samples of a nickel laterite.

    It is layered like the deposit of Talebi et al. (2019), but holds none of its data.

    Parameters
    ----------
    seed : int, optional
        Each seed gives another deposit.

    Returns
    -------
    Samples
        6,272 samples in 196 vertical holes, with Ni, Co, Fe, Al and Mg in percent, and four types of Rock.

    Examples
    --------
    >>> sorted(set(synthetic_laterite()["Rock"]))
    ['Ferruginous', 'Saprolite', 'Smectite', 'Ultramafic']
    """
    return drilled(seed)


def synthetic_seam(seed: int = 1) -> tuple[Samples, Surface, Surface]:
    """Synthetic drill-hole samples of a folded seam of varying thickness, and its two walls.

    Parameters
    ----------
    seed : int, optional
        Each seed gives other holes and grades in the same seam.

    Returns
    -------
    samples : Samples
        Samples of 1 m in 105 vertical holes, with Cu in percent.
    footwall, hanging_wall : Surface
        The base and the top of the seam.

    Examples
    --------
    >>> samples, footwall, hanging_wall = synthetic_seam()
    >>> len(set(samples.holes)), footwall
    (105, <Surface: 14,400 triangles>)
    """
    return folded(seed)


def walker_lake() -> Samples:
    """The Walker Lake samples.

    From Isaaks and Srivastava (1989), through the R package gstat (GPL 2 or later).

    Returns
    -------
    Samples
        470 clustered samples in 2D, with the variables V and U and the type T.

    Examples
    --------
    >>> samples = walker_lake()
    >>> len(samples), round(float(samples["V"].mean()))
    (470, 435)
    """
    return read_samples(csv_path("walker_lake"))


def walker_lake_study(seed: int = 1) -> tuple[Samples, Samples, FilledGrid]:
    """The hard samples, soft samples and grid of Narciso et al. (2019). Grades are Walker Lake's V / 100.

    From Isaaks and Srivastava (1989), through the R package gstat (GPL 2 or later).

    Parameters
    ----------
    seed : int, optional
        Decides the error of each soft sample.

    Returns
    -------
    hard : Samples
        195 samples with the true grade.
    soft : Samples
        2,925 samples, each the true grade times 1.25, times 0.9 or 1.1 at random.
    grid : Grid
        The 1 m grid. Its array `truth` is the grade at every node. `paper_truth` gives each 5 m block the grade of its
        south-west node: those have the statistics that the paper gives for its blocks.

    Examples
    --------
    >>> hard, soft, grid = walker_lake_study()
    >>> len(hard), len(soft), grid.shape
    (195, 2925, (260, 300))
    """
    plan = np.loadtxt(Path(__file__).with_name("walker_lake_exhaustive.txt")) / 10_000
    grid, truth = Grid((0.5, 0.5), 1, plan.shape[::-1]), plan.ravel()
    nodes = grid.coords
    hard = (nodes % 20 == 10).all(axis=1)
    soft = (nodes % 5 == 0).all(axis=1) & ~hard
    # Unlike a Generator's, this stream is the same in every numpy.
    errors = 1.25 * np.random.RandomState(seed).choice((0.9, 1.1), np.count_nonzero(soft))
    references = {"truth": truth, "paper_truth": plan[::5, ::5].repeat(5, axis=0).repeat(5, axis=1).ravel()}
    return (
        Samples(nodes[hard], {"V": truth[hard]}),
        Samples(nodes[soft], {"V": truth[soft] * errors}),
        FilledGrid(grid, references),
    )
