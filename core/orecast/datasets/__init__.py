"""Example data. README.md in this folder gives their credit and terms."""

from pathlib import Path

import numpy as np

from orecast.data.grid import FilledGrid, Grid
from orecast.data.samples import Samples
from orecast.io import read_samples

__all__ = ["oil_sands", "synthetic_laterite", "walker_lake", "walker_lake_study"]


def csv_path(name: str) -> Path:
    return Path(__file__).with_name(f"{name}.csv")


def oil_sands() -> Samples:
    """5,808 samples in 280 vertical holes, with Bitumen, Fines, Chlorides and Facies.

    From the Centre for Computational Geostatistics, through pygeostat (MIT licence).
    """
    return read_samples(csv_path("oil_sands"))


def synthetic_laterite(seed: int = 1) -> Samples:
    """6,272 made-up samples in 196 vertical holes, with Ni, Co, Fe, Al and Mg in percent, and four types of Rock.

    It is synthetic: layered like the nickel laterite of Talebi et al. (2019), but with none of its data.
    """
    from orecast.datasets.laterite import drilled

    return drilled(seed)


def walker_lake() -> Samples:
    """470 clustered samples in 2D, with the variables V and U and the type T.

    From Isaaks and Srivastava (1989), through the R package gstat (GPL 2 or later).
    """
    return read_samples(csv_path("walker_lake"))


def walker_lake_study(seed: int = 1) -> tuple[Samples, Samples, FilledGrid]:
    """The 195 hard samples, the 2,925 soft samples and the 1 m grid of Narciso et al. (2019). Grades are V / 100.

    A soft sample is the true grade times 1.25, times 0.9 or 1.1 as `seed` decides. The grid's array `truth` is the
    grade at every node. `paper_truth` gives each 5 m block the grade of its south-west node: those have the
    statistics that the paper gives for its blocks.

    From Isaaks and Srivastava (1989), through the R package gstat (GPL 2 or later).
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
