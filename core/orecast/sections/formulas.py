"""The report on calculated columns."""

from collections.abc import Mapping, Sequence

import numpy as np

from orecast.data.figures import Chart, Section, Series, Table
from orecast.expressions.tree import Formula
from orecast.expressions.values import Values

_MOST_DRAWN = 6


def formula_section(formulas: Sequence[Formula], made: Mapping[str, Values], noun: str, text: str) -> Section:
    """`made` has each formula's values in the rows that are kept, under the name that the output has for them."""
    given = {name: each.data[~np.isnan(each.data)] for name, each in made.items()}
    numbers = {name: values for name, values in given.items() if made[name].kind != "text" and len(values)}
    table: dict[str, Sequence[object]] = {
        "Result": list(made),
        "Formula": [each.text for each in formulas],
        noun: [len(each) for each in given.values()],
        "Blank": [len(made[name].data) - len(each) for name, each in given.items()],
        **{
            head: [float(measure(numbers[name])) if name in numbers else np.nan for name in made]
            for head, measure in (("Minimum", np.min), ("Mean", np.mean), ("Maximum", np.max))
        },
    }
    items: list[Chart | Table] = [Table("", table)] * bool(made)
    for name, values in list(numbers.items())[:_MOST_DRAWN]:
        # A few outliers would leave one bar.
        top = np.quantile(values, 0.995) if np.ptp(np.quantile(values, [0, 0.995])) else values.max()
        counts, edges = np.histogram(np.minimum(values, top), 30)
        label = name + " (the last bar takes in all higher values)" * bool(top < values.max())
        items.append(Chart(f"Histogram of {name}", label, noun, [Series("", "bars", edges, counts)]))
    for name in (name for name in made if made[name].kind == "text"):
        places, counts = np.unique(given[name].astype(np.int64), return_counts=True)
        items.append(Table("", {name: [made[name].labels[place] for place in places], noun: counts}))
    return Section("Calculated", text, items)
