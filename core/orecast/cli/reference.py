"""The reference page, from the declarations: `python -m orecast.cli.reference docs/reference/tools.md`."""

import sys

from orecast import tools
from orecast.cli.arguments import described, flag, value_text
from orecast.framework.inputs import Input
from orecast.framework.parameters import Parameter
from orecast.framework.tool import Tool
from orecast.io.atomic import replacing

_INTRODUCTION = """\
# Tool reference

Every tool and parameter, as named in Python and on the [command line](command-line.md).
This page is generated from the tools' declarations: `python -m orecast.cli.reference docs/reference/tools.md`.
"""
_KINDS = {
    "column": "column name",
    "columns": "column names",
    "category": "name of a column of names or codes",
    "address": "scheduler address",
    "fitted": "saved transform",
    "integer": "whole number",
    "flag": "on or off",
    "numbers": "list of numbers",
    "array": "array name",
    "amount": "array name or number",
}


def reference_page() -> str:
    return "\n".join([_INTRODUCTION, *map(_section, tools.all_tools())])


def _section(tool: type[Tool]) -> str:
    run = (
        "run(samples, targets)" if tool.takes_targets else "run(result)" if tool.takes_realizations else "run(samples)"
    )
    others = ", `run(result)` or `run(samples, result)`" if tool.takes_simulation else ""
    lines = [
        f"## {tool.__name__}",
        "",
        tool.description().replace("<", "&lt;"),
        "",
        f"- Python: `tools.{tool.__name__}(...).{run}`{others}",
        f"- Command: `orecast {tool.command()}`",
        *map(_input_line, tool.inputs),
        f"- Fills: {_listed(tool.gives)}",
        *([f"- Tables: {_listed(tool.table_names)}"] if tool.table_names else []),
        "",
        "| Parameter | Option | Takes | Default | Meaning |",
        "|---|---|---|---|---|",
        *map(_row, tool.parameters()),
    ]
    return "\n".join(lines) + "\n"


def _input_line(given: Input) -> str:
    need = "required" if given.required else "optional"
    return f"- Input `{given.name}=` or `{flag(given.name)}` ({need} {given.kind}): {given.help}"


def _listed(names: tuple[str, ...]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def _row(parameter: Parameter) -> str:
    options = (flag(parameter.name), *([flag(f"no_{parameter.name}")] if parameter.kind == "flag" else []))
    takes = _listed(parameter.choices) or _KINDS.get(parameter.kind, parameter.kind)
    for words, bound in (("at least", parameter.minimum), ("at most", parameter.maximum)):
        if bound is not None:
            takes += f", {words} {value_text(bound)}"
    default = "required" if parameter.required else value_text(parameter.default) or "empty"
    meaning = described(parameter).replace("|", "\\|").replace("<", "&lt;")
    return f"| `{parameter.name}` | {_listed(options)} | {takes} | {default} | {meaning} |"


if __name__ == "__main__":
    with replacing(sys.argv[1]) as temporary:
        temporary.write_text(reference_page(), encoding="utf-8", newline="\n")
