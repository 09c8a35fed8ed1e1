"""Declared parameters as argparse options."""

import argparse
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NoReturn

from orecast.cli.lists import is_list, list_value, number, taken_file
from orecast.errors import InputError, quoted
from orecast.framework.parameters import Parameter

_PLACEHOLDERS = {
    "column": "COLUMN",
    "columns": "COLUMN",
    "category": "COLUMN",
    "folder": "FOLDER",
    "address": "ADDRESS",
    "fitted": "FILE",
    "text": "TEXT",
    "integer": "N",
    "number": "NUMBER",
    "numbers": "NUMBER",
    "array": "ARRAY",
    "amount": "NUMBER|ARRAY",
}
_FITTED = " Give a saved output that holds it; by default it is the one that --targets holds."


class Parser(argparse.ArgumentParser):
    """Takes no abbreviations, which a new option would break, and refuses in one sentence."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(allow_abbrev=False, **settings)
        self.register("action", None, _StoreOnce)
        # By itself, argparse takes -1e3 for an option.
        self._negative_number_matcher = re.compile(r"-\.?\d")
        self._input: argparse.Action | None = None

    def add_input(self, group: Any, name: str, help: str) -> None:
        """The command's input file, as `_input`. It may follow the words of a list."""
        self._input = group.add_argument("_input", metavar=name, type=Path, help=help)
        self._input.required = False

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message[0].upper()}{message[1:]}; see '{self.prog} --help'.")

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        # Refuse here, so that the message points to the help of the command and not of the program.
        options, unknown = super().parse_known_args(args, namespace)
        if unknown:
            self.error(f"there is no option or place for {quoted(' '.join(unknown))}")
        lists = {
            each.const: words
            for each in self._actions
            if isinstance(each.const, Parameter) and (words := getattr(options, each.dest)) is not None
        }
        if self._input is not None and options._input is None:
            options._input = taken_file(lists.values())
            if options._input is None:
                self.error(f"the following arguments are required: {self._input.metavar}")
        notes = vars(options).setdefault("_notes", [])
        for parameter, words in lists.items():
            try:
                setattr(options, parameter.name, list_value(parameter, words, notes))
            except argparse.ArgumentTypeError as error:
                self.error(f"argument {flag(parameter.name)}: {error}")
        return options, unknown


class _StoreOnce(argparse.Action):
    def __call__(self, parser: Any, namespace: Any, values: Any, option_string: str | None = None) -> None:
        if getattr(namespace, self.dest, None) is not None:
            parser.error(f"{option_string} is given twice, and only one can count")
        setattr(namespace, self.dest, values)


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def value_text(value: Any) -> str:
    """A parameter's value for a help page; empty for a blank."""
    if isinstance(value, bool):
        return "on" if value else "off"
    if isinstance(value, tuple):
        return " ".join(map(value_text, value))
    return "" if value is None else f"{value:g}" if isinstance(value, float) else str(value)


def described(parameter: Parameter) -> str:
    """A parameter's help, with its unit and when it applies."""
    parts = [parameter.help]
    if parameter.unit:
        parts.append(f"Unit: {parameter.unit}.")
    if parameter.needs:
        other, value = parameter.needs
        parts.append(f"Only when {other} is {value_text(value) or 'empty'}.")
    return " ".join(parts)


def add_parameter(group: Any, parameter: Parameter) -> None:
    """Add an option that is None unless given, so that the tool's own default applies."""
    settings: dict[str, Any] = {"metavar": _PLACEHOLDERS.get(parameter.kind)}
    if parameter.kind == "flag":
        settings = {"action": argparse.BooleanOptionalAction}
    elif parameter.kind == "choice":
        settings = {"choices": parameter.choices}
    elif is_list(parameter):
        # The parser reads the words once it has found the input file.
        settings.update(nargs="+", const=parameter)
    elif parameter.kind in ("integer", "number"):
        settings.update(type=number)
    elif parameter.kind == "fitted":
        settings.update(type=Path)
    default = value_text(parameter.default)
    text = described(parameter) + _FITTED * (parameter.kind == "fitted") + (f" Default: {default}." if default else "")
    group.add_argument(flag(parameter.name), required=parameter.required, help=text.replace("%", "%%"), **settings)


def given(options: argparse.Namespace, parameters: Iterable[Parameter]) -> dict[str, Any]:
    """The values that the user gave for these parameters."""
    return {each.name: value for each in parameters if (value := getattr(options, each.name)) is not None}


def add_note_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("Notes", "Warnings and cautions are always shown.")
    group.add_argument("--verbose", dest="_verbose", action="store_true", help="Show every note.")
    text = "End with exit status 3 if there is a warning, also one from an earlier step. Every output is still written."
    group.add_argument("--strict", dest="_strict", action="store_true", help=text)
