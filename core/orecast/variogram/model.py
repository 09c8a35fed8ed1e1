"""The variogram model and its text form."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from orecast.errors import InputError, near_names, quoted
from orecast.spatial.ellipsoid import NUMBER, Ellipsoid, number_text


def _spherical(lag: np.ndarray) -> np.ndarray:
    inside = np.minimum(lag, 1.0)
    return inside * (1.5 - 0.5 * inside * inside)


def _cubic(lag: np.ndarray) -> np.ndarray:
    inside = np.minimum(lag, 1.0)
    square = inside * inside
    return square * (7 - inside * (8.75 - square * (3.5 - 0.75 * square)))


# Variograms of unit sill and unit practical range. The solver knows them by their place here.
SHAPES: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "spherical": _spherical,
    "exponential": lambda lag: -np.expm1(-3 * lag),
    "gaussian": lambda lag: -np.expm1(-3 * lag * lag),
    "cubic": _cubic,
}

_TERM = re.compile(rf"\s*({NUMBER})\s*(?:\*\s*)?([A-Za-z]+)\s*(?:\(([^()]*)\)\s*)?(\+|\Z)")
_EXAMPLE = "'0.1 nugget + 0.9 spherical(130, 75, 7; 90, -20, 0)'"


@dataclass(frozen=True)
class Structure:
    """`sill` is this structure's own share of the total."""

    shape: str
    sill: float
    ellipsoid: Ellipsoid


@dataclass(frozen=True)
class Model:
    """A nugget and nested structures."""

    nugget: float
    structures: tuple[Structure, ...] = ()

    @classmethod
    def parse(cls, text: str) -> "Model":
        nugget, structures, position, more = 0.0, [], 0, True
        while more:
            term = _TERM.match(text, position)
            if term is None:
                where = f"at {quoted(text[position:].strip())}" if text[position:].strip() else "at its end"
                raise InputError(f"Cannot read the model {where}; write it as in {_EXAMPLE}.")
            sill, shape, inside = float(term[1]), term[2].lower(), term[3]
            position, more = term.end(), bool(term[4])
            if shape not in (*SHAPES, "nugget"):
                raise InputError(
                    f"The model has no shape {quoted(shape)}; use {near_names(shape, [*SHAPES, 'nugget'])}."
                )
            if not 0 <= sill < 1e100:
                raise InputError(f"The sill {quoted(term[1])} in the model is negative or absurd; give zero or more.")
            if (shape == "nugget") != (inside is None):
                raise InputError(f"A nugget takes no range and every other shape needs one; write it as in {_EXAMPLE}.")
            if shape == "nugget":
                nugget += sill
            else:
                structures.append(Structure(shape, sill, Ellipsoid.parse(inside)))
        model = cls(nugget, tuple(structure for structure in structures if structure.sill > 0))
        if model.sill < 1e-100:
            raise InputError("The model's total sill is zero; give at least one part a sill above zero.")
        return model

    def __str__(self) -> str:
        terms = [f"{number_text(each.sill)} {each.shape}({each.ellipsoid})" for each in self.structures]
        return " + ".join([f"{number_text(self.nugget)} nugget", *terms] if self.nugget else terms)

    @property
    def sill(self) -> float:
        """The total sill, nugget included."""
        return self.nugget + sum(structure.sill for structure in self.structures)

    def gamma(self, lags: np.ndarray) -> np.ndarray:
        """The variogram at lag vectors, given along the last axis as x, y, z."""
        gamma = np.where(np.any(lags != 0, axis=-1), self.nugget, 0.0)
        for structure in self.structures:
            gamma = gamma + structure.sill * SHAPES[structure.shape](structure.ellipsoid.distance(lags))
        return gamma

    def scaled(self, factor: float, digits: int = 17) -> "Model":
        """The same shape with every sill multiplied, and rounded to significant `digits`."""

        def sill(value: float) -> float:
            return float(f"{value * factor:.{digits}g}")

        structures = tuple(Structure(each.shape, sill(each.sill), each.ellipsoid) for each in self.structures)
        return Model(sill(self.nugget), structures)

    @property
    def anisotropy(self) -> Ellipsoid:
        """One ellipsoid for all structures: the axes of the largest, and ranges averaged by sill (geometrically)."""
        if len(self.structures) < 2:
            return self.structures[0].ellipsoid if self.structures else Ellipsoid()
        main = max(self.structures, key=lambda each: each.sill * (np.ptp(each.ellipsoid.ranges) > 0)).ellipsoid
        logs = [-np.log(each.ellipsoid.distance(main.axes)) for each in self.structures]
        ranges = np.exp(np.average(logs, axis=0, weights=[each.sill for each in self.structures]))
        return Ellipsoid.of([float(f"{length:.4g}") for length in ranges], main.angles)

    def reach(self, direction: np.ndarray) -> float:
        """The longest range along a unit vector; zero for a pure nugget."""
        return max((1 / float(each.ellipsoid.distance(direction)) for each in self.structures), default=0.0)
