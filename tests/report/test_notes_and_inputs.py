from dataclasses import replace

from doubtful import Doubtful
from orecast import Grid, Samples, tools
from orecast.data.lineage import InputFile, Lineage

GRID = Grid((0, 0), 1, (4, 4))


def simulated(*files, warn=True, **inputs):
    samples = Samples([[0, 0], [1, 1]], {"Cu": [1, 2]}, lineage=Lineage(files))
    return Doubtful(variable="Cu", warn=warn).run(samples, GRID, **inputs)


def test_warnings_head_the_page_and_plain_notes_are_folded(read_report):
    page = read_report(simulated())
    assert next(page.one("body").walk()) is page.one("warnings")
    assert page.one("warnings").one("li").text == "Wrong <b>. wrong"
    assert page.one("caution").one("li").text == "Assumed. assumed"
    assert page.one("info").one("li").text == "It will do. verdict"
    folded = page.one("details")
    assert folded.one("li").text == "Plain. plain" and "open" not in folded.attributes
    assert not read_report(simulated(warn=False)).all("warnings")


def test_the_last_table_shows_the_warnings_cautions_and_files_of_its_chain(read_report):
    file = InputFile("<holes>.csv", 12345, "ab" * 32)
    page = read_report(tools.GradeTonnage().run(tools.Reblock().run(simulated(file))))
    assert "From Doubtful: Wrong <b>." in page.one("warnings").text
    assert page.one("earlier").tag == "details" and "Doubtful: Assumed." in page.one("earlier").text
    assert page.one("files").rows() == [["<holes>.csv", "samples in Doubtful", "12,345", "ab" * 32]]
    assert "memory" not in page.one("files").text


def test_data_from_memory_are_said_to_be(read_report):
    assert "came from memory" in read_report(simulated()).one("files").text
    result = simulated(InputFile("holes.csv", 1, "0" * 64), check_assays=Samples([[5, 5]], {"Cu": [1]}))
    inputs = read_report(result).one("inputs")
    assert "without a file or checksum: check assays." in inputs.text
    assert [row[1] for row in inputs.rows() if row[0] == "Rows"] == ["2, in 2D", "1, in 2D"]
    table = tools.GradeTonnage().run(simulated())
    table = replace(table, input_files=(InputFile("a.vti", 1, "0" * 64, "GradeTonnage", "realizations"),))
    assert "No file of samples is on record" in read_report(replace(table, samples=Samples(GRID.coords[:0]))).text
