import sys
import zipfile
from datetime import datetime

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from orecast import InputError, read_samples, read_table

openpyxl = pytest.importorskip("openpyxl")
COLLARS = [["BHID", "X", "Y"], [1, 10.5, 20], ["002", 30, 40]]


@pytest.fixture
def workbook(tmp_path):
    def save(**sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return save


def edited(path, old, new):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    assert any(old in part for part in parts.values())
    with zipfile.ZipFile(path, "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, part.replace(old, new))
    return path


def test_a_sheet_reads_like_a_clean_table(workbook):
    rows = [
        ["Assays of the north pit"],
        [],
        [None, "Hole", "X", "Y", "<script>alert(1)</script>", "Rock", "Date"],
        [None, None, "m", "m", "g/t"],
        [None, 1, 500000.125, "2,000.5", 1.234, "Não Recuperado", datetime(2024, 2, 3)],
        [None, "002", 10, 20, "<0.01"],
        [None, "002", 10, 30, "#N/A", " =1+1"],
        [None, "Total", None, None, 1.234],
    ]
    samples = read_samples(workbook(Assays=rows))
    assert samples.coords.tolist() == [[500000.125, 2000.5], [10, 20], [10, 30]]
    assert_array_equal(samples["<script>alert(1)</script>"], [1.234, 0.005, np.nan])
    assert list(samples.holes) == ["1", "002", "002"]
    assert list(samples["Rock"]) == ["Não Recuperado", "", "=1+1"]
    assert samples["Date"][0] == "2024-02-03"


def test_a_merged_cell_holds_for_each_of_its_rows(workbook):
    rows = [
        ["Hole", "Place", None, "Cu"],
        [None, "X", "Y"],
        ["A", 1, 2, 5],
        [None, 1, 3],
        [],
        ["B", 4, 2],
        [None, 4, 3],
    ]
    book = openpyxl.load_workbook(path := workbook(A=rows))
    for cells in ("A1:A2", "B1:C1", "D1:D2", "A3:A5", "D3:D4"):
        book.active.merge_cells(cells)
    book.save(path)
    samples = read_samples(path)
    assert list(samples.holes) == ["A", "A", "B", ""]
    assert_array_equal(samples["Cu"], [5, 5, np.nan, np.nan])
    assert "merged over several rows" in samples.notes[1]


def test_true_numbers_are_the_same_whatever_the_decimal_mark_of_the_text(workbook):
    path = workbook(A=[["u", "v"], [1, 1.234], [2, "1.000,5"]])
    with pytest.raises(InputError, match=r"Line 3 .*--decimal"):
        read_table(path)
    assert list(read_table(path, decimal="comma")["v"]) == [1.234, 1000.5]


def test_the_sheet_is_the_only_table_or_must_be_named(workbook):
    table = read_table(workbook(About=[["Drilled in 2024"]], Empty=[], Collars=COLLARS))
    assert (list(table["X"]), "'Collars'" in table.notes[0]) == ([10.5, 30], True)
    path = workbook(Collars=COLLARS, Surveys=[["BHID", "Dip"], [1, -60]])
    assert list(read_table(path, sheet="surveys")["Dip"]) == list(read_table(f"{path}#Surveys")["Dip"]) == [-60]
    for options, words in (({}, "'Collars', 'Surveys'.*--sheet"), ({"sheet": "Survey"}, "'Surveys'")):
        with pytest.raises(InputError, match=words):
            read_table(path, **options)


def test_formulas_give_their_saved_values_and_are_never_worked_out(workbook):
    path = workbook(A=[["u", "v"], [1, "=A2+1"], [2, 5]])
    table = read_table(path)
    assert_array_equal(table["v"], [np.nan, 5])
    assert "no saved value" in table.notes[0]
    table = read_table(edited(path, b"</f>", b"</f><v>7</v>"))
    assert (list(table["v"]), table.notes) == ([7, 5], [])


def test_percentages_are_fractions_and_are_noted(workbook):
    path = workbook(A=[["u", "Cu"], [1, 0.012]])
    book = openpyxl.load_workbook(path)
    book.active["B2"].number_format = "0.0%"
    book.save(path)
    table = read_table(path)
    assert (table["Cu"][0], "0.012 as 1.2%" in table.notes[0]) == (0.012, True)


def test_a_wrongly_stated_extent_loses_no_cell(workbook):
    assert read_samples(edited(workbook(A=COLLARS), b"A1:C3", b"A1:A1")).coords.tolist() == [[10.5, 20], [30, 40]]


def test_a_damaged_workbook_is_read_or_refused(workbook):
    path, random = workbook(A=COLLARS), np.random.default_rng(0)
    whole, refused = path.read_bytes(), 0
    for place in random.integers(len(whole), size=40):
        path.write_bytes(whole[:place] + b"?" + whole[place + 1 :] if place % 2 else whole[:place])
        try:
            assert list(read_table(path)["X"]) == [10.5, 30]
        except InputError:
            refused += 1
    assert refused > 20


def test_a_missing_extra_gets_the_line_that_installs_it(workbook, monkeypatch):
    path = workbook(A=COLLARS)
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(InputError, match=r'pip install "orecast\[excel\]"'):
        read_table(path)
