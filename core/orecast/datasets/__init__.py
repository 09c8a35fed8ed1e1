"""Example data. README.md in this folder gives their credit and terms."""

from pathlib import Path

from orecast.io import read_samples
from orecast.spatial.samples import Samples

__all__ = ["oil_sands", "walker_lake"]


def csv_path(name: str) -> Path:
    return Path(__file__).with_name(f"{name}.csv")


def oil_sands() -> Samples:
    """5,808 samples in 280 vertical holes, with Bitumen, Fines, Chlorides and Facies.

    From the Centre for Computational Geostatistics, through pygeostat (MIT licence).
    """
    return read_samples(csv_path("oil_sands"))


def walker_lake() -> Samples:
    """470 clustered samples in 2D, with the variables V and U and the type T.

    From Isaaks and Srivastava (1989), through the R package gstat (GPL 2 or later).
    """
    return read_samples(csv_path("walker_lake"))
