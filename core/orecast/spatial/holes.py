"""Holes as independent observations."""

import numpy as np


def numbered_holes(codes: np.ndarray) -> np.ndarray:
    """A number from 0 for each sample's hole, in the order of the samples, so that renaming holes changes nothing.

    A sample with the code -1 counts as a hole of its own. So does each sample, if all are of one hole.
    """
    alone = np.arange(len(codes))
    _, first, places = np.unique(np.where(codes < 0, -1 - alone, codes), return_index=True, return_inverse=True)
    return (np.argsort(np.argsort(first))[places] if len(first) > 1 else alone).astype(np.int32)
