"""How long a table takes to read, beside pandas, and how time and memory grow with its rows."""

import tempfile
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from measure import in_turn, row, table

from orecast import read_samples, read_table

ROWS = 1_000_000


def assays(count):
    """Holes of 100 samples, with a tenth of the gold missing."""
    random = np.random.default_rng(0)
    return pd.DataFrame(
        {
            "BHID": [f"DH-{number // 100:05}" for number in range(count)],
            "X": random.uniform(500_000, 505_000, count),
            "Y": random.uniform(7_000_000, 7_005_000, count),
            "Z": random.uniform(-200, 400, count),
            "Cu": random.lognormal(-1, 1, count),
            "Au": np.where(random.random(count) < 0.1, np.nan, random.lognormal(-2, 1, count)),
            "Rock": random.choice(["oxide", "transition", "fresh"], count),
        }
    )


def peak_memory(run):
    tracemalloc.start()
    run()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def check(ours, frame):
    for name in frame:
        np.testing.assert_array_equal(ours[name], frame[name].to_numpy(), name)


def main(folder):
    full, path = assays(ROWS), folder / "table.csv"
    rounded = full.round(3)
    numbers = ["X", "Y", "Z", "Cu"]
    table("A million rows", "File", "`read_table`", "pandas", "Ratio")
    for name, frame, style in (
        ("Four numbers", rounded[numbers], {}),
        ("Four numbers of 17 digits", full[numbers], {}),
        ("Hole, five numbers with blanks, rock", rounded, {}),
        ("The same with semicolons and decimal commas", rounded, {"sep": ";", "decimal": ","}),
    ):
        frame.to_csv(path, index=False, **style)
        (ours, theirs), outputs = in_turn(partial(read_table, path), partial(pd.read_csv, path, **style))
        check(outputs[0], frame)
        np.testing.assert_allclose(outputs[1][numbers], frame[numbers], rtol=1e-12)
        row(name, f"{path.stat().st_size / 1e6:.0f} MB", f"{ours:.2f} s", f"{theirs:.2f} s", f"{ours / theirs:.1f}")

    counts = (ROWS // 10, ROWS)
    for count in counts:
        rounded[:count].to_csv(folder / f"{count}.csv", index=False)
    runs = [partial(read_samples, folder / f"{count}.csv") for count in counts]
    times, outputs = in_turn(*runs)
    for count, samples in zip(counts, outputs, strict=True):
        check(samples, rounded[:count])
    peaks = [peak_memory(run) for run in runs]
    table("`read_samples`", *(f"{count:,} rows" for count in counts), "Ratio")
    row("Time", *(f"{time:.2f} s" for time in times), f"{times[1] / times[0]:.1f}")
    row("Peak memory", *(f"{peak:.0f} MB" for peak in peaks), f"{peaks[1] / peaks[0]:.1f}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
