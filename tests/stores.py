"""Comparing runs, and the folders that they leave."""

import numpy as np


def assert_same(result, expected):
    for part in ("realizations", "arrays"):
        found, wanted = getattr(result, part), getattr(expected, part)
        assert list(found) == list(wanted)
        for name in wanted:
            np.testing.assert_array_equal(found[name], wanted[name])
    np.testing.assert_equal(result.tables, expected.tables)
    assert (result.notes, result.model, result.categories) == (expected.notes, expected.model, expected.categories)


def contents(folder):
    """Every file's bytes and time."""
    return {file: (file.read_bytes(), file.stat().st_mtime_ns) for file in folder.rglob("*") if file.is_file()}
