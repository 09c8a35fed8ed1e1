"""The rule that turns Gaussian fields into rock types: nested cuts, and their thresholds."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

MOST_FIELDS = 8
MOST_TYPES = 64
#: In the place of a field: the parts are layers, from the top down.
LAYERS = -1


class Cut(NamedTuple):
    """Cuts `field`, counted from 0, into a slice for each of `parts`, from low values to high."""

    field: int
    parts: tuple["Cut | int", ...]


#: A split, or one type by its place among the codes.
Part = Cut | int


def split(field: int, *parts: Part) -> Part:
    """A cut in canonical form, so that equal rules compare equal: nested cuts of the same field are flattened."""
    flat: list[Part] = []
    for part in parts:
        flat += part.parts if isinstance(part, Cut) and part.field == field else [part]
    return Cut(field, tuple(flat)) if len(flat) > 1 else flat[0]


def walk(part: Part) -> Iterator[Part]:
    """The part and all within it, each before its own parts."""
    yield part
    if isinstance(part, Cut):
        for each in part.parts:
            yield from walk(each)


def types_in(part: Part) -> list[int]:
    return [each for each in walk(part) if not isinstance(each, Cut)]


def fields_in(part: Part) -> list[int]:
    """The fields of a rule, in the order in which they are first cut."""
    return list(dict.fromkeys(each.field for each in walk(part) if isinstance(each, Cut)))


def relabelled(part: Part, fields: dict[int, int]) -> Part:
    if not isinstance(part, Cut):
        return part
    return Cut(fields[part.field], tuple(relabelled(each, fields) for each in part.parts))


def without(part: Cut, gone: Part) -> Part:
    """The rule with one of its parts taken out."""
    kept = (without(each, gone) if isinstance(each, Cut) else each for each in part.parts if each != gone)
    return split(part.field, *kept)


def layers_in(part: Part) -> tuple[int, ...]:
    """The layers of a rule from the top down, if it has any."""
    return next((tuple(types_in(each)) for each in walk(part) if isinstance(each, Cut) and each.field == LAYERS), ())


def substituted(part: Part, new: Mapping[Part, Part]) -> Part:
    """The rule with other parts in the place of some."""
    if part in new or not isinstance(part, Cut):
        return new[part]
    return Cut(part.field, tuple(substituted(each, new) for each in part.parts))


class Rule:
    """A rule as a tree of two-way cuts, each listed before those within it.

    Thresholds have a column for each cut, and then one each for the low and the high end of a field.
    """

    def __init__(self, root: Part, types: int) -> None:
        self.root, self.types = root, types
        self.fields = max(fields_in(root), default=-1) + 1
        #: For each type and field, the columns of its low and its high threshold.
        self.sides = np.tile([-2, -1], (types, self.fields, 1))
        self._cuts: list[list[int]] = []
        self._ends: list[tuple[int, int]] = []
        self._add(root, [(-2, -1)] * self.fields)
        #: For each cut, its field and what lies below and above it: a later cut, or -1 minus a type.
        self.cuts = np.array(self._cuts, np.int64).reshape(-1, 3)

    def _add(self, part: Part, box: list[tuple[int, int]]) -> int:
        if not isinstance(part, Cut):
            self.sides[part] = np.reshape(box, (-1, 2))
            return -1 - part
        field, (first, *rest), cut = part.field, part.parts, len(self._cuts)
        low, high = box[field]
        self._cuts.append([field])
        self._ends.append((low, high))
        for inner, ends in ((first, (low, cut)), (split(field, *rest), (cut, high))):
            self._cuts[cut].append(self._add(inner, [*box[:field], ends, *box[field + 1 :]]))
        return cut

    def levels(self, proportions: np.ndarray) -> np.ndarray:
        """The thresholds as cumulative probabilities, for each row of proportions."""
        count = len(self._cuts)
        masses = {-1 - place: proportions[:, place] for place in range(self.types)}
        for cut in reversed(range(count)):
            masses[cut] = masses[self._cuts[cut][1]] + masses[self._cuts[cut][2]]
        levels = np.zeros((count + 2, len(proportions)))
        levels[-1] = 1.0
        for cut, (low, high) in enumerate(self._ends):
            # The fields are independent, so a slice's share of its box is its share of that side.
            share = masses[self._cuts[cut][1]] / np.maximum(masses[cut], 1e-300)
            levels[cut] = np.where(share < 1, levels[low] + share * (levels[high] - levels[low]), levels[high])
        return levels.T

    def thresholds(self, proportions: np.ndarray) -> np.ndarray:
        """The Gaussian thresholds for each row of proportions, in single precision like the fields."""
        return np.ascontiguousarray(ndtri(self.levels(proportions)), np.float32)

    def intervals(self, thresholds: np.ndarray, types: np.ndarray, field: int) -> np.ndarray:
        """The low and the high value that a field may have at samples, each with its row of `thresholds`."""
        return thresholds[np.arange(len(types))[:, None], self.sides[types, field]]
