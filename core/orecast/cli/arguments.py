"""Declared parameters as argparse options."""

import argparse
import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn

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

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message[0].upper()}{message[1:]}; see '{self.prog} --help'.")

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        # Refuse here, so that the message points to the help of the command and not of the program.
        options, unknown = super().parse_known_args(args, namespace)
        if unknown:
            self.error(f"there is no option or place for {quoted(' '.join(unknown))}")
        return options, unknown


class _StoreOnce(argparse.Action):
    def __call__(self, parser: Any, namespace: Any, values: Any, option_string: str | None = None) -> None:
        if getattr(namespace, self.dest, None) is not None:
            parser.error(f"{option_string} is given twice, and only one can count")
        setattr(namespace, self.dest, values)


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _number(text: str) -> float:
    for kind in (int, float):
        with suppress(ValueError):
            return kind(text)
    raise argparse.ArgumentTypeError(f"{quoted(text)} is not a number such as 2 or 0.5")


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
    elif parameter.kind in ("integer", "number", "numbers"):
        settings.update(type=_number, nargs="+" if parameter.kind == "numbers" else None)
    elif parameter.kind == "columns":
        settings.update(nargs="+")
    elif parameter.kind == "fitted":
        settings.update(type=Path)
    default = value_text(parameter.default)
    text = described(parameter) + _FITTED * (parameter.kind == "fitted") + (f" Default: {default}." if default else "")
    group.add_argument(flag(parameter.name), required=parameter.required, help=text.replace("%", "%%"), **settings)


def given(options: argparse.Namespace, parameters: Iterable[Parameter]) -> dict[str, Any]:
    """The values that the user gave for these parameters."""
    values = {}
    for parameter in parameters:
        if (value := getattr(options, parameter.name)) is not None:
            # One word may be a list of columns, as in Fe,SiO2.
            values[parameter.name] = value[0] if parameter.kind == "columns" and len(value) == 1 else value
    return values
