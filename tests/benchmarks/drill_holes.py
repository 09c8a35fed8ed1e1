"""DrillHoles on made-up holes, each with 200 assays of three grades, 10 stations and 20 logged beds."""

import numpy as np
from measure import in_turn, row, table

from orecast import Samples
from orecast.tools import DrillHoles


def tables(holes):
    random, names = np.random.default_rng(1), np.array([f"DH{number:05}" for number in range(holes)], object)

    def intervals(count):
        depths = np.sort(random.uniform(0, 300, (holes, count + 1)), axis=1).round(4)
        return {"hole": names.repeat(count), "from": depths[:, :-1].ravel(), "to": depths[:, 1:].ravel()}

    return Samples(random.uniform(0, 5000, (holes, 3)), holes=names), {
        "intervals": intervals(200) | {name: random.lognormal(size=200 * holes) for name in ("Cu", "Ni", "S")},
        "rock_types": intervals(20) | {"rock": random.choice(list("abcd"), 20 * holes)},
        "surveys": {
            "hole": names.repeat(10),
            "depth": np.tile(30.0 * np.arange(10), holes),
            "azimuth": random.normal(90, 2, 10 * holes),
            "dip": random.normal(-60, 2, 10 * holes),
        },
    }


def measure(holes):
    collars, inputs = tables(holes)
    (seconds,), (result,) = in_turn(lambda: DrillHoles(length=2, minimum_share=0).run(collars, **inputs))
    assays, made = inputs["intervals"], result.targets
    metal = np.sum(assays["Cu"] * (assays["to"] - assays["from"]))
    assert abs(np.nansum(made["Cu"] * made["Cu_length"]) / metal - 1) < 1e-5
    row(f"{len(assays['Cu']):,}", f"{len(made):,}", f"{seconds:.2f}")


if __name__ == "__main__":
    table("Assay intervals", "Composites", "Seconds")
    for count in (500, 5000):
        measure(count)
