"""A filter's settings, worked out from its tool's declaration."""

from dataclasses import replace

from orecast import tools
from orecast.framework.parameters import Parameter
from orecast.framework.tool import Tool
from orecast.io.records.fitted import takes_fitted

SAMPLES, TARGETS = "samples", "targets"
AS_ARRAYS, AS_TIME_STEPS = "arrays", "time-steps"

HOLE = Parameter(
    "hole", "text", "", False, "Holes", "The array that names each sample's hole. Empty: find it by name.", "Data",
    advanced=True,
)  # fmt: skip
REALIZATIONS_AS = Parameter(
    "realizations_as", "choice", AS_ARRAYS, False, "Realizations as",
    "An array for each realization, or one array that changes with the time step.", "Output",
    choices=(AS_ARRAYS, AS_TIME_STEPS),
)  # fmt: skip
REPORT = Parameter("report", "text", "", False, "Report", "An HTML file to write the report to. Empty: none.", "Output")
SAVE_AS = Parameter(
    "save_as", "text", "", False, "Save as",
    "A file for this tool's result, such as .vti, .vts, .vtp or .csv, with any realizations. Empty: none.", "Output",
)  # fmt: skip


def camel_case(name: str) -> str:
    return name.title().replace("_", "")


def time_step_name(variable: str) -> str:
    """The array that holds the realization of the current time step."""
    return f"{variable}_realization"


def own_settings(tool: type[Tool]) -> list[Parameter]:
    """What a filter takes besides its tool's parameters."""
    own = [] if tool.takes_realizations else [HOLE]
    if tool.takes_targets and not takes_fitted(tool):
        cell = next(each for each in tools.BlockModel.parameters() if each.name == "cell")
        own.append(replace(cell, help=f"Used only without targets, for blocks round the samples. {cell.help}"))
    if "realizations" in tool.gives:
        own.append(REALIZATIONS_AS)
    declared = {each.name for each in tool.parameters()}
    return [each for each in (*own, REPORT, SAVE_AS) if each.name not in declared]


def settings(tool: type[Tool]) -> tuple[Parameter, ...]:
    return (*tool.parameters(), *own_settings(tool))


def input_names(tool: type[Tool]) -> list[str]:
    """The input ports: the samples, any targets or simulation, and then the tool's further inputs."""
    # Other samples start at port 2, also in a tool that has no use for port 1.
    second = tool.takes_targets or tool.takes_simulation or takes_other_samples(tool)
    return [SAMPLES, *[TARGETS] * second, *(each.name for each in tool.inputs)]


def takes_other_samples(tool: type[Tool]) -> bool:
    return any(each.kind == "samples" for each in tool.inputs)


def has_targets(tool: type[Tool]) -> bool:
    """Whether the main output lies on targets, given or made, and not on the samples."""
    return tool.takes_targets or "arrays" in tool.gives
