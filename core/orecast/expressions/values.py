"""What an expression works on and gives: numbers, conditions or text, with NaN for blanks."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from orecast.data.categories import Key, name_key


@dataclass(frozen=True)
class Values:
    """A condition is 1 or 0. Text is held as places among its `labels`, so that realizations of it stay small."""

    data: np.ndarray
    kind: Literal["number", "condition", "text"] = "number"
    labels: tuple[str, ...] = ()
    #: Gives the number that each label stands for, or refuses. A column of assays is text if it holds a <0.01.
    as_numbers: Callable[[], np.ndarray] | None = None

    def looked_up(self, per_label: Sequence[float] | np.ndarray) -> np.ndarray:
        """For text, the number that is given for each row's label."""
        return np.append(per_label, np.nan)[np.nan_to_num(self.data, nan=len(self.labels)).astype(np.int64)]

    def texts(self) -> np.ndarray:
        return np.array([*self.labels, ""], object)[np.nan_to_num(self.data, nan=len(self.labels)).astype(np.int64)]

    def part(self, rows: slice) -> "Values":
        return replace(self, data=self.data[..., rows])


def on_common_labels(texts: Sequence[Values]) -> tuple[list[np.ndarray], tuple[str, ...]]:
    """The places of several texts among the labels of all. Spellings that differ in case or spaces are one label."""
    labels: dict[Key, str] = {}
    for label in (label for each in texts for label in each.labels):
        labels.setdefault(name_key(label), label)
    places = {key: place for place, key in enumerate(labels)}
    return [each.looked_up([places[name_key(label)] for label in each.labels]) for each in texts], (*labels.values(),)
