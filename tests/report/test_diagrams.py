import numpy as np

from orecast import Grid
from orecast.data.colours import category_colours
from orecast.data.figures import Chart, Layer, Maps, Section, Series, Table


def area_of(pixels, colour):
    return np.count_nonzero((pixels == list(bytes.fromhex(colour[1:]))).all(axis=-1))


def test_classes_keep_their_colours_and_names_whatever_their_codes(make_result, read_report):
    names = {0: "<b>$x$</b>", 40: "Não Recuperado", 700: "absent"}
    layer = Layer("Rock", "Rock", np.repeat([0.0, 40.0, 40.0, np.nan], 25), "class", names)
    section = Section("Maps", "", [Maps([layer], np.empty((0, 2)))])
    drawn = read_report(make_result([section], Grid((0, 0), (1, 1), (10, 10)))).one("layer")
    colours = category_colours(names)
    first, second, third = (area_of(drawn.pixels(), colour) for colour in colours.values())
    assert abs(second / first - 2) < 0.1 and third == 0
    keys = {key.text: key.one("svg").attributes["color"] for key in drawn.all("li")}
    assert keys == {names[code]: colour for code, colour in colours.items()}


def test_a_diagram_is_true_to_shape_and_its_labels_are_text(make_result, read_report):
    box = Series("Box", "area", np.array([0, 2, 2, 0.0]), np.array([0, 0, 1, 1.0]), colour="#123456")
    cloud = Series("Cloud", "cloud", *np.random.default_rng(0).uniform(0.4, 0.5, (2, 2000)))
    chart = Chart("Diagram", "", "", [box, cloud], axes=False, labels=[(1, 0.5, "<i>$a$"), (0, 1, "corner")])
    picture = read_report(make_result([Section("", "", [chart])])).one("picture")
    filled = (picture.pixels() == (0x12, 0x34, 0x56)).all(axis=-1)
    assert abs(filled.any(axis=0).sum() / filled.any(axis=1).sum() - 2) < 0.03
    places = {
        label.text: [float(part.split()[-1][:-1]) for part in label.attributes["style"].split(";")]
        for label in picture.all("span")
    }
    corner = 100 * np.argwhere(filled)[0][::-1] / filled.shape[::-1]
    assert np.allclose(places["corner"], corner, atol=1) and np.allclose(places["<i>$a$"], 50, atol=4)


def test_a_matrix_shades_its_cells(make_result, read_report):
    table = Table("Contacts", {"": ["a", "b"], "a": [0, 7], "b": [7, 0]}, np.array([[0, 1.0], [1, 0]]))
    cells = read_report(make_result([Section("", "", [table])])).one("matrix").all("td")
    assert [cell.text for cell in cells if "style" in cell.attributes] == ["7", "7"]
