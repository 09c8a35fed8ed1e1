"""Runs inside pvpython: a tool that no plugin code knows, through the `.py` plugin."""

import hashlib
import inspect
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from panel import load, output, run_checks, told, values
from paraview import simple
from vtkmodules.vtkCommonCore import vtkOutputWindow

sys.path.append(str(Path("lib").resolve()))

from orecast.framework.parameters import parameter
from orecast.framework.tool import Tool

sys.path.pop()  # the plugin must find its own package


@dataclass(frozen=True, kw_only=True)
class ScaleGrades(Tool):
    """Multiply a column by <factor> & more."""

    label = "Scale grades"
    takes_targets = True
    gives = ("arrays", "sample_arrays", "tables")
    table_names = ("steps",)

    variable: str = parameter(label="Variable", help="A column.", group="Data", kind="column")
    factor: float = parameter(2.0, label="Factor", help='Say "two".', group="Scaling")
    offset: float | None = parameter(None, label="Offset", help="Added.", group="Scaling", needs=("negate", True))
    negate: bool = parameter(False, label="Negate", help="Flip the sign.", group="Scaling", advanced=True)
    way: str = parameter("slow", label="Way", help="How.", group="Scaling", choices=("fast", "slow"))
    step_sizes: tuple[float, ...] = parameter((1.0, 0.5), label="Steps", help="Sizes.", group="Scaling")
    remark: str = parameter('a "b" <c>', label="Remark", help="Text.", group="Scaling")

    def compute(self, result, job):
        result.arrays["factor"] = np.full(len(result.targets), self.factor)
        result.sample_arrays["scaled"] = result.samples[self.variable] * self.factor
        if self.remark == "doubt":
            job.note("Plain.", "plain")
            job.caution("Assumed.", "assumed")
            job.warn("Doubtful.", "doubtful")
        result.tables["steps"] = {"size": np.array(self.step_sizes)}


# ParaView 5.11's loader of Python plugins needs this on Python 3.11.
inspect.getargspec = inspect.getfullargspec
load(sys.argv[1])


def scaling(**settings):
    Path("rows.csv").write_text("X,Y,Cu,Rock\n0,0,1,a\n10,5,3,b\n")
    samples = simple.OrecastSamplesReader(FileName="rows.csv")
    samples.UpdatePipeline()
    return simple.ScaleGrades(samples, Targets=samples, Variable="Cu", **settings)


def check_a_new_tool_runs_with_its_own_defaults():
    proxy = scaling()
    assert values(output(proxy), "factor").tolist() == [2, 2]
    assert values(output(proxy, 1), "size").tolist() == [1, 0.5]
    assert values(output(proxy, 3), "scaled").tolist() == [2, 6]
    assert proxy.GetClientSideObject().result.tool == ScaleGrades(variable="Cu")


def check_every_kind_of_parameter_reaches_a_new_tool():
    proxy = scaling(Factor=0.1, Offset="1e3", Negate=1, Way="fast", StepSizes="3, 4 5", Remark="")
    output(proxy)
    expected = ScaleGrades(
        variable="Cu", factor=0.1, offset=1e3, negate=True, way="fast", step_sizes=(3, 4, 5), remark=""
    )
    assert proxy.GetClientSideObject().result.tool == expected


def check_a_new_tool_has_its_menu_entry_help_groups_and_drop_down():
    proxy = scaling().SMProxy
    assert proxy.GetHints().FindNestedElementByName("ShowInMenu").GetAttribute("category") == "Geostatistics"
    assert proxy.GetDocumentation().GetLongHelp() == "Multiply a column by <factor> & more."
    assert 'Say "two".' in proxy.GetProperty("Factor").GetDocumentation().GetDescription()
    assert proxy.GetProperty("Negate").GetPanelVisibility() == "advanced"
    groups = [proxy.GetPropertyGroup(index).GetXMLLabel() for index in range(proxy.GetNumberOfPropertyGroups())]
    assert groups == ["Data", "Blocks", "Scaling", "Output", "Last run"]
    for name, expected in (("Variable", {"(none)", "X", "Y", "Cu"}), ("Hole", {"(automatic)", "X", "Y", "Cu", "Rock"})):
        arrays = proxy.GetProperty(name).GetDomain("arrays")
        listed = {arrays.GetString(index) for index in range(arrays.GetNumberOfStrings())}
        assert listed == expected, listed


def check_a_warning_is_one_of_paraviews_and_reaches_the_next_filter_with_the_file():
    warned, window = [], vtkOutputWindow.GetInstance()

    def keep(caller, event, text):
        warned.append(text)

    keep.CallDataType = "string0"
    observer = window.AddObserver("WarningEvent", keep)
    first = scaling(Remark="doubt")
    assert told(first, "Messages").split("\n\n")[:2] == ["WARNING: Doubtful.", "Caution: Assumed."]
    second = simple.ScaleGrades(first, Variable="Cu", Cell="5")
    assert told(second, "Warnings") == "From ScaleGrades: Doubtful."
    window.RemoveObserver(observer)
    assert warned == ["ScaleGrades: WARNING: Doubtful.\n", "ScaleGrades: WARNING: From ScaleGrades: Doubtful.\n"]
    files = {(each.name, each.sha256) for each in second.GetClientSideObject().result.input_files}
    assert files == {("rows.csv", hashlib.sha256(Path("rows.csv").read_bytes()).hexdigest())}


def check_the_readers_bring_a_saved_outputs_warning_and_file():
    output(scaling(Remark="doubt", SaveAs="saved.csv"))
    for reader in (simple.OrecastModelReader, simple.OrecastSamplesReader):
        saved = reader(FileName="saved.csv")
        assert "Doubtful." in told(saved, "Warnings")
        later = simple.ScaleGrades(saved, Variable="factor", Cell="5")
        assert told(later, "Warnings") == "From ScaleGrades: Doubtful."
        assert {"rows.csv", "saved.csv"} <= {each.name for each in later.GetClientSideObject().result.input_files}


run_checks(dict(globals()))
