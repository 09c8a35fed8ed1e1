"""Log-ratios of compositions (Aitchison, 1986; Egozcue et al., 2003). Parts lie along the last axis."""

import numpy as np


def summed(parts: np.ndarray) -> np.ndarray:
    """The sum of the parts, added from the smallest up so that their order changes no digit."""
    return np.sort(parts, axis=-1).sum(axis=-1)


def closed(parts: np.ndarray, total: float = 1.0) -> np.ndarray:
    """Scaled to sum to `total`."""
    return parts * (total / summed(parts)[..., None])


def centred(parts: np.ndarray) -> np.ndarray:
    """The logarithm of each part over the geometric mean of them all."""
    logs = np.log(parts)
    return logs - logs.mean(axis=-1, keepdims=True)


def from_centred(ratios: np.ndarray, total: float = 1.0) -> np.ndarray:
    return closed(np.exp(ratios - ratios.max(axis=-1, keepdims=True)), total)


def additive(parts: np.ndarray) -> np.ndarray:
    """The logarithm of each part over the last."""
    return np.log(parts[..., :-1] / parts[..., -1:])


def pairwise(parts: np.ndarray) -> np.ndarray:
    """A matrix per composition: the logarithm of part i over part j."""
    logs = np.log(parts)
    return logs[..., :, None] - logs[..., None, :]


def isometric(parts: np.ndarray) -> np.ndarray:
    """Coordinates in an orthonormal basis, each of which sets a part against all those before it."""
    size = parts.shape[-1]
    earlier = np.arange(1, size)[:, None]
    basis = (np.tri(size - 1, size) - earlier * np.eye(size - 1, size, 1)) / np.sqrt(earlier * (earlier + 1))
    return centred(parts) @ basis.T
