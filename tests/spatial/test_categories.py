import unicodedata

import numpy as np
import pytest

from orecast import InputError
from orecast.compute.job import Job
from orecast.data.categories import UNKNOWN, UNLOGGED, read_categories


def read(cells, missing="auto"):
    job = Job()
    column = np.array(cells, dtype=object if isinstance(cells[0], str) else float)
    return read_categories(column, "rock", missing, job), " ".join(job.notes)


def test_spellings_are_merged_whatever_the_row_order():
    cells = ["Não Rec", unicodedata.normalize("NFD", "NÃO  REC "), "Não Rec", "=1+1", "ore", "Ore", "", "NA", "-99"]
    found, notes = read(cells)
    assert found.names == {1: "=1+1", 2: "Não Rec", 3: "Ore"}
    assert found.codes.tolist() == [2, 2, 2, 1, 3, 3, -1, -1, -1]
    assert "merged" in notes and "3 of 9 rows" in notes
    backwards, _ = read(cells[::-1])
    assert backwards.names == found.names and backwards.codes.tolist() == found.codes.tolist()[::-1]


def test_whole_numbers_keep_their_codes():
    found, notes = read([70, 0, 20, -9, np.nan, 1e31])
    assert found.names == {0: "0", 20: "20", 70: "70"}
    assert found.codes.tolist() == [70, 0, 20, -1, -1, -1]
    assert "marked -9" in notes
    assert read([70, -9], "none")[0].names == {1: "-9", 2: "70"}


def test_names_can_be_marked_as_missing():
    assert read(["no core", "ore", "0", "lost"], "No Core, 0, lost")[0].names == {1: "ore"}
    assert "unused" in read(["ore"], "5")[1]


def test_another_column_is_matched_by_the_same_rules():
    found, _ = read(["10", "Ore", "1.1"])
    codes = {name: code for code, name in found.names.items()}
    numbers = np.array([10, 1.1, np.nan, 3, -99], np.float32)
    assert found.match(numbers).tolist() == [codes["10"], codes["1.1"], UNLOGGED, UNKNOWN, UNLOGGED]
    texts = np.array([" ORE", "10.0", "", "waste"], object)
    assert found.match(texts).tolist() == [codes["Ore"], codes["10"], UNLOGGED, UNKNOWN]


@pytest.mark.parametrize("cells", [np.linspace(0, 1, 50), ["", "NA"], [f"note {k}" for k in range(300)]])
def test_other_columns_are_refused(cells):
    with pytest.raises(InputError, match="'rock'"):
        read(cells)
