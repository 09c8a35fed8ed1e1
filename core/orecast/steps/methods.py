"""Running any grade simulation, or kriging, from a tool that has the parameters of them all, as CrossValidate does."""

from dataclasses import fields, make_dataclass
from typing import Any, get_type_hints

from orecast.compute.job import Job
from orecast.compute.notes import Note
from orecast.data.result import Result
from orecast.errors import InputError, quoted
from orecast.framework.inputs import UNFOLDING, WALLS
from orecast.framework.parameters import parameter
from orecast.framework.tool import REGISTRY, SOFT_INPUT, Tool
from orecast.settings.anisotropy import GUIDE, GUIDED
from orecast.settings.simulation import RUN_ONLY, GradeSettings

DEFAULT = "SGSSimulate"
# Runs at a few samples need no store, and have no targets of the user's.
_NOT_OFFERED = (
    *RUN_ONLY,
    "domain_array",
    "keep_rock_types",
    "block_grades",
    "discretisation",
    "more_variables",
    "diagnostics",
    "check_models",
)


def testable() -> dict[str, type[Tool]]:
    """The grade simulations that are declared so far, with the default first, and then kriging."""
    names = [name for name in (DEFAULT, *sorted(REGISTRY)) if issubclass(REGISTRY[name], GradeSettings)]
    return {name: REGISTRY[name] for name in (*names, "Krige")}


def settings_of_all() -> type:
    """A mixin with each parameter as the first method that has it declares it, and with the choices of all."""
    shared: dict[str, tuple[Any, Any, dict[str, Any]]] = {}
    for method in testable().values():
        hints, declared = get_type_hints(method), {each.name: each for each in method.parameters()}
        for each in (each for each in fields(method) if each.name not in _NOT_OFFERED):
            # What a method requires may also come from a simulation's record.
            blank = () if declared[each.name].kind == "columns" else ""
            default = blank if declared[each.name].required else each.default
            details = shared.setdefault(each.name, (hints[each.name], default, dict(each.metadata)))[2]
            if "choices" in details:
                details["choices"] = tuple(dict.fromkeys([*details["choices"], *declared[each.name].choices]))
    merged = [(name, hint, parameter(default, **details)) for name, (hint, default, details) in shared.items()]
    return make_dataclass("MethodSettings", merged, frozen=True, kw_only=True)


def subject(settings: dict[str, Any]) -> Any:
    """The variable, or else the parts, that these settings simulate."""
    return settings.get("variable") or settings.get("variables")


def recorded_settings(simulation: Result, method: str, given: dict[str, Any]) -> tuple[dict[str, Any], list[Note]]:
    """The simulation's method and settings, except where others are `given`, and notes on what was taken."""
    name, methods = type(simulation.tool).__name__, testable()
    if name not in methods:
        raise InputError(
            f"The input records no simulation's settings; give an output of {' or '.join(methods)} as it was made."
        )
    if method not in (DEFAULT, name):
        raise InputError(f"The method is {method} but the settings are of {name}; leave out one of them.")
    tool, several = simulation.tool, list[Note]()
    if getattr(tool, "more_variables", ()):
        alone = tool.by_variable()
        tool = alone.get(given.get("variable"), alone[tool.variable])
        text = f"Only {tool.variable} is tested; name another variable of the {name} run to test that one."
        several = [Note(text, "one-variable-tested", "caution")] * (len(alone) > 1 and "variable" not in given)
    if GUIDED in simulation.choices and GUIDE.name not in simulation.inputs:
        text = f"The {name} run had a guide surface, which its output lacks; it counts only if given here too."
        several.append(Note(text, "guide-not-saved", "caution"))
    offered = [each for each in tool.parameters() if each.name not in _NOT_OFFERED]
    recorded = {each.name: getattr(tool, each.name) for each in offered}
    own, asked = subject(recorded), given.get("variable" if "variable" in recorded else "variables") or subject(given)
    if asked and asked != own:
        shown = [each if isinstance(each, str) else ", ".join(each) for each in (asked, own)]
        raise InputError(
            f"The variable is {quoted(shown[0])} but the settings are for {quoted(shown[1])}; leave out one of them."
        )
    changed = [each.name for each in offered if recorded[each.name] != each.default]
    taken = ", ".join(f"{key}={recorded[key]!r}" for key in changed if given.get(key, recorded[key]) == recorded[key])
    text = f"Parameters left at their defaults take the values of the {name} run: {taken or 'the same'}."
    notes = [
        Note(text, "settings-taken"),
        *several,
        *(note for note in simulation.samples.notes if note.code == "unknown-parameter"),
    ]
    if simulation.soft is None and SOFT_INPUT in simulation.choices:
        text = f"The {name} run had soft data, which its output lacks; they count only if given here too."
        notes.append(Note(text, "soft-not-saved", "caution"))
    if UNFOLDING in simulation.choices and not any(each.name in simulation.inputs for each in WALLS):
        text = f"The {name} run had walls to unfold, which its output lacks; they count only if given here too."
        notes.append(Note(text, "walls-not-saved", "caution"))
    return {"method": name, **recorded, **given}, notes


def build(name: str, given: dict[str, Any], job: Job) -> Any:
    """The tool of this name with the settings `given`. Parts without a variable choose the one that simulates them."""
    methods = testable()
    method = methods[name]
    if name == DEFAULT and "variables" in given and "variable" not in given:
        method = next(each for each in methods.values() if any(own.name == "variables" for own in fields(each)))
    for each in method.parameters():
        if each.required and each.name not in given:
            raise InputError(
                f"No {each.name} is given; give it with the samples as the input, or give a simulation as well "
                "for its settings."
            )
    own = {each.name for each in method.parameters()}
    for key in given:
        if key not in (*own, "seed"):  # the seed also picks the folds
            job.unused(key, f"{method.__name__} does not have it")
    # Its samples come unfolded, if at all.
    fixed = {"diagnostics": False, "outside": "auto"}
    return method(**{key: value for key, value in (given | fixed).items() if key in own})
