"""Maps of simulated grades."""

from collections.abc import Sequence

import numpy as np

from orecast.data.figures import Layer, Maps, Section
from orecast.data.result import Result
from orecast.errors import counted
from orecast.spatial.ellipsoid import number_text

MAPS = "Maps"


def grade_layers(result: Result, name: str, cutoffs: Sequence[float], always_mean: bool = False) -> list[Layer]:
    """The first realization, the mean and spread of several, and the probabilities above the first three cut-offs."""
    arrays, count = result.arrays, len(result.realizations[name])
    layers = [Layer("Realization 1", name, result.realizations[name][0])]
    if count > 1 or always_mean:
        layers.append(Layer(f"Mean of {counted(count, 'realization')}", name, arrays[f"{name}_mean"]))
        layers.append(Layer("Spread", f"Standard deviation of {name}", np.sqrt(arrays[f"{name}_variance"]), "spread"))
    for cutoff in map(number_text, cutoffs[:3]):
        layers.append(
            Layer(f"Probability above {cutoff}", "Probability", arrays[f"{name}_above_{cutoff}"], "probability")
        )
    return layers


def grade_maps(
    result: Result, name: str, coords: np.ndarray, values: np.ndarray, cutoffs: Sequence[float] = ()
) -> Section:
    text = (
        "A realization is one deposit that fits the samples, and varies as much as they do. The mean is the best "
        "estimate, but smoother than any deposit. The spread shows where the grade is least certain. All are of "
        "sample-sized volumes at the targets' centres; averages over whole blocks vary less."
    )
    return Section(MAPS, text, [Maps(grade_layers(result, name, cutoffs), coords, values)])


def error_layer(title: str, errors: np.ndarray) -> Layer:
    return Layer(title, "Relative error (1 stands for 1 or more)", errors, "probability")
