"""The shape of the sampling pattern, and windows that are wide enough for both it and a model."""

import numpy as np

from orecast.compute.job import Job
from orecast.spatial.assays import Assays
from orecast.spatial.ellipsoid import Ellipsoid, angles_of
from orecast.spatial.search import Neighbourhood, Search, nearest_others
from orecast.variogram.model import Model

_PROBES = 96
# A window reaches this many sample spacings along a hole. Its other samples come from other holes.
_RUN = 6.0


def spread_over(count: int, among: int) -> np.ndarray:
    """At most `count` evenly spaced indices."""
    count = min(count, among)
    return (2 * np.arange(count) + 1) * among // (2 * count)


def nearest_around(
    assays: Assays, shape: Ellipsoid, count: int, centres: int, job: Job
) -> tuple[np.ndarray, np.ndarray]:
    """For samples spread evenly over the deposit, their `count` nearest by `shape`, nearest first; and how far."""
    near = Neighbourhood(Search(count, shape), assays.coords, job)
    targets = np.ascontiguousarray(near.points[:, spread_over(centres, len(assays))])
    found, _ = near.find(targets, 0, targets.shape[1])
    distances = np.linalg.norm(near.points[:, found] - targets[:, :, None], axis=0)
    order = np.argsort(distances.astype(np.float32), axis=1, kind="stable")  # rounded, so that noise breaks no tie
    return near.order[np.take_along_axis(found, order, 1)], np.take_along_axis(distances, order, 1)


def sampling_pattern(assays: Assays, count: int, job: Job) -> Ellipsoid:
    """The ellipsoid that holds about `count` samples, flattened along holes or lines until it spans several."""
    probes = spread_over(4 * _PROBES, len(assays))
    steps = (assays.coords[nearest_others(assays.coords, 2, job, probes)] - assays.coords[probes, None]).reshape(-1, 3)
    lengths = np.linalg.norm(steps, axis=1)
    spacing = float(np.median(lengths.reshape(len(probes), -1).max(axis=1)))
    shares, vectors = np.linalg.eigh(np.einsum("ni,nj,n->ij", steps, steps, lengths**-2.0) / len(steps))
    line = vectors[:, 2]
    flat_lines = shares[2] > 0.8 and abs(line[2]) < 0.5
    angles = (round(angles_of(vectors.T[::-1])[0]), 0, 0) if flat_lines else (0, 0, 0)
    along = 0 if flat_lines else 2
    spans = np.ptp(assays.coords @ Ellipsoid.of([1], angles).axes.T, axis=0)
    widest = max(np.delete(spans, along).max() / (_RUN * spacing), 1.0) if flat_lines or assays.dims == 3 else 1.0
    stretch = 1.0
    for _ in range(8):
        shape = Ellipsoid.of(np.where(np.arange(3) == along, 1.0, stretch), angles)
        radius = float(np.median(nearest_around(assays, shape, count, _PROBES, job)[1][:, -1]))
        if radius < 1.1 * _RUN * spacing or stretch >= widest:
            break
        stretch = min(float(f"{stretch * radius / (_RUN * spacing):.2g}"), widest)
    return shape.scaled(radius)


def window(assays: Assays, pattern: Ellipsoid, model: Model, ranges: float, share: float) -> Ellipsoid:
    """An ellipsoid of `ranges` times the model's ranges, at most `share` of the samples' span, at least `pattern`."""
    shape = model.anisotropy
    if not model.structures:
        return pattern
    spans = np.ptp(assays.coords @ shape.axes.T, axis=0)
    wanted = np.minimum([ranges * model.reach(axis) for axis in shape.axes], share * spans)
    # In the space where the pattern is a sphere, lengthen the axes that fall short of it.
    turn, radii, _ = np.linalg.svd(pattern.matrix @ shape.axes.T * wanted)
    half_axes = (pattern.axes.T * pattern.ranges) @ turn * np.maximum(radii, 1.0)
    return ellipsoid_of(half_axes @ half_axes.T, assays.dims)


def ellipsoid_of(squared: np.ndarray, dims: int) -> Ellipsoid:
    """The ellipsoid whose squared ranges and axes are the eigenvalues and eigenvectors of a matrix."""
    upright = dims == 2 or np.abs(squared[2, :2]).max() < 1e-9 * np.trace(squared)
    if upright:
        (east, mixed), (_, north) = squared[:2, :2]
        half = np.hypot((north - east) / 2, mixed)
        azimuth = np.degrees(np.arctan2(2 * mixed, north - east)) / 2 % 180 if half > 1e-9 * (north + east) else 0.0
        squares = np.array([(north + east) / 2 + half, (north + east) / 2 - half, squared[2, 2]])
        return Ellipsoid.of(np.sqrt(squares[:dims]), [azimuth])
    squares, vectors = np.linalg.eigh(squared)
    return Ellipsoid.of(np.sqrt(squares[::-1]), angles_of(vectors.T[::-1]))
