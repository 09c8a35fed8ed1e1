import pytest

from orecast import InputError
from orecast.data.headers import Header, is_hole_name


@pytest.mark.parametrize(
    ("names", "found"),
    [
        ("BHID,FROM,TO,Top,TOC", {"from": "FROM", "to": "TO", "dip": None}),
        ("Depth_From (m),depth to,Total", {"from": "Depth_From (m)", "to": "depth to", "depth": None}),
        ("Top,Base,mFrom,mTo", {"from": "mFrom", "to": "mTo"}),
        ("AT,AZ,DIP,Inclination", {"depth": "AT", "azimuth": "AZ", "dip": "DIP"}),
        ("Depth_m,Azimuth_Mag,Incl (deg)", {"depth": "Depth_m", "azimuth": "Azimuth_Mag", "dip": "Incl (deg)"}),
        ("Depth,Max_Depth", {"length": "Max_Depth"}),
    ],
)
def test_the_columns_of_intervals_and_surveys_are_found(names, found):
    assert {role: Header(names.split(",")).column(role) for role in found} == found


def test_two_candidates_are_left_to_the_user():
    header = Header(["Azimuth_Mag", "Azimuth_Grid"])
    with pytest.raises(InputError, match="--azimuth-column"):
        header.column("azimuth", option="azimuth_column")
    assert header.column("azimuth", "azimuth_grid") == "Azimuth_Grid"


def test_names_of_holes():
    assert all(map(is_hole_name, ["BHID", "Hole ID", "HOLE_NAME", "DH", "Drillhole Number", "Furo"]))
    assert not any(map(is_hole_name, ["ID", "Sample_ID", "Hole_Type", "Whole"]))
