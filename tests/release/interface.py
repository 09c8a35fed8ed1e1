"""The public interface as plain data, and the rules by which a later one is compatible with it."""

import argparse
import inspect
import json
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch
from xml.etree import ElementTree

import orecast
from orecast import cli, tools

MODULES = ("orecast", *(f"orecast.{name}" for name in ("tools", "filters", "datasets", "report", "io", "cli")))


def _in_order(old, new):
    rest = iter(new)
    return all(each in rest for each in old)


#: How the value under such a key may change. Any other value must stay equal, and a mapping may gain keys.
RULES = {
    "order": _in_order,
    "positions": lambda old, new: new[: len(old)] == old,
    "members": lambda old, new: set(old) <= set(new),
    "needed": lambda old, new: set(new) <= set(old),
    "least": lambda old, new: new <= old,
    "most": lambda old, new: new >= old,
}


def breaches(old, new, place=""):
    """A line for each thing that worked with the interface `old` and may not with `new`."""
    for key, was in old.items():
        here = f"{place}/{key}"
        if key not in new:
            # A keyword that moved into **keywords is still accepted, and so is any value where a limit is gone.
            if key not in ("least", "most") and not (place.endswith("/keywords") and "**" in new):
                yield f"{here} is gone"
        elif isinstance(was, dict):
            yield from breaches(was, new[key], here)
            yield from (f"{here}/{limit} is new" for limit in ("least", "most") if limit in new[key].keys() - was)
        elif "engine" in here.lower() and isinstance(was, str) and was.replace("sequential", "auto") == new[key]:
            continue  # auto is sequential wherever a model is given, as test_outputs.py checks
        elif not RULES.get(key, lambda old, new: old == new)(was, new[key]):
            lost = [each for each in was if each not in new[key]] if isinstance(was, list) else []
            yield f"{here} has lost {lost}" if lost else f"{here} was {was!r} and is {new[key]!r}"


def _public(names):
    return [name for name in names if not name.startswith("_")]


def _signature(function):
    given = [each for each in inspect.signature(function).parameters.values() if each.name != "self"]
    named = [each for each in given if each.kind != each.VAR_KEYWORD and not each.name.startswith("_")]
    defaults = {each.name: "required" if each.default is each.empty else repr(each.default) for each in named}
    return {
        "positions": [each.name for each in named if each.kind != each.KEYWORD_ONLY],
        "needed": [each.name for each in named if each.default is each.empty],
        "keywords": {name: default for name, default in defaults.items() if default != "required"}
        | ({"**": ""} if any(each.kind == each.VAR_KEYWORD for each in given) else {}),
    }


def _object(example):
    names, kind = _public(dir(example)), type(example)
    methods = [name for name in names if inspect.isroutine(getattr(kind, name, None))]
    special = [name for name in ("__contains__", "__getitem__", "__iter__", "__len__") if hasattr(kind, name)]
    return {"members": names + special, "methods": {name: _signature(getattr(example, name)) for name in methods}}


def exports():
    return {name: {"members": sorted(import_module(name).__all__)} for name in MODULES}


def functions():
    modules = [import_module(name) for name in MODULES if name != "orecast.filters"]
    found = {f"{module.__name__}.{name}": getattr(module, name) for module in modules for name in module.__all__}
    return {name: _signature(each) for name, each in found.items() if inspect.isfunction(each)}


def classes():
    samples = orecast.Samples([[0, 0]])
    made = [orecast.Grid((0, 0), 1, (1, 1)), samples, orecast.Surface([[0, 0, 0]] * 3, [[0, 1, 2]])]
    made.append(orecast.Result(tools.BlockModel(), samples))
    found = {type(each).__name__: {"call": _signature(type(each)), **_object(each)} for each in made}
    with TemporaryDirectory() as folder:
        (file := Path(folder, "table.csv")).write_text("x,y\n1,2\n")
        found["what read_table gives"] = _object(orecast.read_table(file))
    found["what parameters gives"] = {"members": _object(tools.BlockModel.parameters()[0])["members"]}
    for error in (orecast.InputError, orecast.Cancelled):
        found[error.__name__] = {"members": [base.__name__ for base in error.__mro__]}
    return found


def _parameter(declared):
    found = {"kind": declared.kind} | ({} if declared.required else {"default": declared.default})
    limits = {"least": declared.minimum, "most": declared.maximum, "order": declared.choices or None}
    return found | {key: value for key, value in limits.items() if value is not None}


def _tool(tool):
    declared = {each.name: each for each in tool.parameters()}
    # PGSDomains.prepare serves other tools: its arguments are internal objects.
    members = [name for name in _public(dir(tool)) if name not in (*declared, "prepare")]
    return {
        "command": tool.command(),
        "members": members,
        "takes": {"members": [name for name in members if name.startswith("takes_") and getattr(tool, name)]},
        "gives": {"members": tool.gives},
        "tables": {"positions": tool.table_names},
        "run": _signature(tool.run),
        "inputs": {"order": [each.name for each in tool.inputs], **{each.name: each.kind for each in tool.inputs}},
        "order": list(declared),
        "needed": [each.name for each in (*declared.values(), *tool.inputs) if each.required],
        "parameters": {name: _parameter(each) for name, each in declared.items()},
    }


def declared_tools():
    return {tool.__name__: _tool(tool) for tool in tools.all_tools()}


def _counts(action):
    """How many values an option takes; 2 stands for several."""
    return {None: [1], "?": [0, 1], "+": [1, 2], "*": [0, 1, 2]}.get(action.nargs, [action.nargs])


def _command(parser):
    by_counts, choices = {}, {}
    for action in parser._actions:
        for count in _counts(action):
            by_counts.setdefault(count, []).extend(action.option_strings)
        if action.choices:
            choices[(action.option_strings or ["positional"])[-1]] = {"members": list(action.choices)}
    positional = [each for each in parser._actions if not each.option_strings]
    return {
        **{f"flags with {count} values": {"members": flags} for count, flags in by_counts.items() if flags},
        "choices": choices,
        "positional": {"most": len(positional)},
        "needed": [(each.option_strings or ["positional"])[-1] for each in parser._actions if each.required],
    }


def commands():
    class Caught(BaseException):
        pass

    def catch(parser, *_):
        raise Caught(parser)

    with patch.object(argparse.ArgumentParser, "parse_known_args", catch):
        try:
            cli.main(["--help"])
        except Caught as caught:
            (top,) = caught.args
    (below,) = (each.choices for each in top._actions if isinstance(each.choices, dict))
    return {"orecast": _command(top)} | {name: _command(parser) for name, parser in below.items()}


def _filter(kind, base):
    made, own = kind(), _public(sorted(set(dir(kind)) - set(dir(base))))
    return {
        "members": [*own, *_public(vars(made))],
        "call": _signature(kind),
        "apply": _signature(made.apply),
        "inputs": {"positions": kind.input_names()},
        "outputs": {"positions": kind.port_names()},
    }


def vtk_filters():
    from vtkmodules.util.vtkAlgorithm import VTKPythonAlgorithmBase

    from orecast import filters

    return {name: _filter(getattr(filters, name), VTKPythonAlgorithmBase) for name in filters.__all__}


def _proxy(proxy):
    """States hold the names. Scripts use the labels."""
    properties = [each for each in proxy if each.tag.endswith("Property")]
    parts = ("label", "default_values", "port_index")
    return {
        "label": proxy.get("label"),
        "outputs": {"positions": [each.get("name") for each in proxy.findall("OutputPort")]},
        "order": [each.get("name") for each in properties],
        "properties": {
            each.get("name"): "|".join([each.tag, *(each.get(part, "") for part in parts)]) for each in properties
        },
    }


def paraview_proxies():
    from orecast_paraview import plugin_xml

    groups = ElementTree.fromstring(plugin_xml())
    return {f"{group.get('name')}.{proxy.get('name')}": _proxy(proxy) for group in groups for proxy in group}


PARTS = {
    each.__name__: each
    for each in (exports, functions, classes, declared_tools, commands, vtk_filters, paraview_proxies)
}


def described(part):
    return json.loads(json.dumps(PARTS[part]()))
