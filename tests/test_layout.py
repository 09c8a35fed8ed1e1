"""The rules of the code's layout that import-linter cannot hold."""

import ast
import dataclasses
import doctest
import inspect
import subprocess
import sys
from pathlib import Path

import pytest

import orecast
from orecast import datasets, report, tools
from orecast.framework.tool import Tool

TOOLS = tools.all_tools()
FUNCTIONS = [
    each
    for module in (orecast, datasets, report)
    for each in map(vars(module).get, module.__all__)
    if inspect.isfunction(each)
]
CLASSES = [orecast.Grid, orecast.Note, orecast.Result, orecast.Samples, orecast.Surface, Tool]


def name(thing):
    return thing.__name__


def test_each_file_among_the_tools_declares_one():
    files = {path.stem for path in Path(tools.__file__).parent.glob("*.py")} - {"__init__"}
    assert sorted(files) == sorted(tool.__module__.rpartition(".")[2] for tool in TOOLS)


@pytest.mark.parametrize("tool", TOOLS, ids=name)
def test_mixins_hold_only_fields_and_are_one_level_deep(tool):
    assert tool.__bases__[-1] is Tool
    for mixin in tool.__bases__[:-1]:
        own = {each for each in vars(mixin) if not each.startswith("__")}
        assert mixin.__bases__ == (object,) and own <= {each.name for each in dataclasses.fields(mixin)}


def test_editors_are_shown_every_tool():
    imports = ast.walk(ast.parse(inspect.getsource(tools)))
    typed = {each.asname for node in imports if isinstance(node, ast.ImportFrom) for each in node.names}
    assert set(map(name, TOOLS)) <= typed, "add the tool to the imports under TYPE_CHECKING in tools/__init__.py"


def test_importing_the_tools_loads_only_numpy():
    script = "import sys, orecast.tools; print(*sorted({'scipy', 'numba', 'vtkmodules'} & sys.modules.keys()))"
    assert not subprocess.check_output([sys.executable, "-c", script], text=True).strip()


@pytest.mark.parametrize("public", [*TOOLS, *FUNCTIONS], ids=name)
def test_public_docstrings_have_parameters_returns_and_an_example(public):
    text, parameters = inspect.getdoc(public), inspect.signature(public).parameters
    assert "\nExamples\n" in text and "\nReturns\n" in text
    assert not parameters or "\nParameters\n" in text


def test_dialogs_get_a_description_without_the_programmers_sections():
    assert [name(tool) for tool in TOOLS if ">>>" in tool.description() or "---" in tool.description()] == []


@pytest.mark.slow
@pytest.mark.parametrize("public", [*TOOLS, *FUNCTIONS, *CLASSES], ids=name)
def test_the_docstrings_examples_run(public, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runner = doctest.DocTestRunner()
    for found in doctest.DocTestFinder().find(public):
        runner.run(found)
    assert runner.tries and not runner.failures
