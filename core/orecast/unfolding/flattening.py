"""Laying a surface flat so that lengths along it change as little as they can."""

import numpy as np
from scipy.fft import dctn, idctn

_MOST_ROUNDS = 12


def slopes(values: np.ndarray, step: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The gradient in each cell of a lattice, from the values at its four corners."""
    first, second = np.diff(values, axis=0) / step[0], np.diff(values, axis=1) / step[1]
    return (first[:, 1:] + first[:, :-1]) / 2, (second[1:] + second[:-1]) / 2


def flatten(heights: np.ndarray, step: np.ndarray, known: np.ndarray) -> tuple[np.ndarray, float]:
    """The flat place of each node of a lattice of heights, as a complex number, and the typical error of lengths.

    Each round turns the true shape of every `known` cell to fit its present one, and then finds the places that best
    fit all those shapes. A cylindrical fold is unrolled exactly. A dome cannot be, and its error is spread over it.
    """
    p, q = slopes(heights, step)
    stretch = 1 / (1 + np.sqrt(1 + p * p + q * q))
    # What a unit step along each axis becomes when the cell is tipped flat about its own strike.
    true = np.array([1 + stretch * p * (p + 1j * q), 1j + stretch * q * (p + 1j * q)])
    wanted, error = true, np.inf
    for _ in range(_MOST_ROUNDS):
        places = _integrated(wanted, step)
        found = np.array(slopes(places, step))
        turns = (found * true.conj()).sum(axis=0)
        wanted = np.where(known, true * (turns / np.abs(turns)), found)
        before, error = error, float(np.linalg.norm(found - wanted) / np.linalg.norm(true[:, known]))
        if error < 2e-3 or error > 0.97 * before:
            break
    return places, error


def _integrated(gradients: np.ndarray, step: np.ndarray) -> np.ndarray:
    """The values, with a mean of zero, whose gradients are nearest to these: Poisson's equation, by cosines."""
    shape = np.add(gradients.shape[1:], 1)
    sources = np.zeros(shape, complex)
    for along, into, length in ((gradients[0], sources, step[0]), (gradients[1].T, sources.T, step[1])):
        padded = np.pad(along, ((0, 0), (1, 1)), mode="edge")
        on_edges = (padded[:, 1:] + padded[:, :-1]) / (2 * length)
        into[1:] += on_edges
        into[:-1] -= on_edges
    first, second = (
        (2 * np.sin(np.pi * np.arange(n) / (2 * n)) / each) ** 2 for n, each in zip(shape, step, strict=True)
    )
    stiffness = first[:, None] + second
    stiffness[0, 0] = np.inf
    return np.asarray(idctn(dctn(sources) / stiffness))
