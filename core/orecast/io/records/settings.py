"""The tool that a record names, with as many of its parameters as this version of Orecast knows."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from orecast.compute.notes import Note
from orecast.errors import quoted
from orecast.framework.tool import REGISTRY, Tool

_CURE = "the saved numbers are read as they are, but upgrade Orecast to repeat that run."


def recorded_tool(record: Mapping[str, Any]) -> tuple[Tool, dict[str, Any], list[Note]]:
    """The tool; the version, tool and parameters as they were recorded; and a caution if any are passed over."""
    name, given = record.get("tool"), record.get("parameters")
    if not isinstance(name, str) or name == Tool.__name__:
        return Tool(), {}, []
    given = given if isinstance(given, dict) else {}
    recorded = {"version": str(record.get("version", "")), "tool": name, "parameters": given}
    tool, accepted = _with_accepted(REGISTRY[name], given) if name in REGISTRY else (None, {})
    if tool is None:
        unknown = f"these settings of {name}" if name in REGISTRY else f"the tool {quoted(name)}"
        text = f"This version of Orecast does not know {unknown}, so the recorded parameters are passed over"
        return Tool(), recorded, [Note(f"{text}; {_CURE}", "unknown-tool", "caution", name)]
    # JSON has made lists of the tuples.
    recorded["parameters"] = given | {key: each for key, each in tool.recorded_parameters().items() if key in accepted}
    passed_over = ", ".join(quoted(f"{key}={value}") for key, value in given.items() if key not in accepted)
    text = f"This version of Orecast does not know these recorded settings of {name}, and passes over them"
    caution = Note(f"{text}: {passed_over}; {_CURE}", "unknown-parameter", "caution", name)
    return tool, recorded, [caution] * bool(passed_over)


def _with_accepted(kind: type[Tool], given: dict[str, Any]) -> tuple[Tool | None, dict[str, Any]]:
    """The tool with the parameters that it accepts, and those parameters."""
    with suppress(TypeError, ValueError):
        return kind(**given), given
    tool, accepted = None, {each.name: given.get(each.name) for each in kind.parameters() if each.required}
    with suppress(TypeError, ValueError):
        tool = kind(**accepted)
    # Twice, as a value may be valid only together with a later one.
    for key in [*given, *given]:
        with suppress(TypeError, ValueError):
            tool = kind(**accepted | {key: given[key]})
            accepted[key] = given[key]
    return tool, accepted
