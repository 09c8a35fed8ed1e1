"""Statistics of the simulated rock types at each target."""

from collections.abc import Sequence

import numpy as np
from scipy.special import entr


class TypeSummaries:
    """The probability of each type, the most probable (in a tie, the lowest code), and the entropy from 0 to 1."""

    def __init__(self, codes: np.ndarray, names: Sequence[str]) -> None:
        self.names = [*(f"probability_{name}" for name in names), "most_probable", "entropy"]
        self._codes = codes.astype(np.float32)

    def fill(self, values: np.ndarray, start: int, summaries: np.ndarray) -> None:
        shares = np.array([(values == code).sum(axis=1, dtype=np.int32) for code in self._codes]) / values.shape[1]
        into = summaries[:, start : start + len(values)]
        into[:-2], into[-2] = shares, self._codes[shares.argmax(axis=0)]
        into[-1] = entr(shares).sum(axis=0) / np.log(max(len(shares), 2))
        into[:, np.isnan(values[:, 0])] = np.nan
