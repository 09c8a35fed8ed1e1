"""Several variables in one run, each modelled on its own."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import TypeVar

from orecast.compute.job import Job
from orecast.compute.notes import prefixed
from orecast.errors import InputError, near_names, quoted
from orecast.steps.models import model_lines

T = TypeVar("T")


def _label(name: str) -> str:
    """A variable's name before its model, without the marks that part models."""
    return re.sub(r"[|\s]+", " ", name).strip()


def models_by_variable(text: str, names: Sequence[str], in_domains: bool) -> dict[str, str]:
    """Lines such as 'Cu: <model>' or 'Cu: Oxide: <model>' are for that variable, and the rest for the others."""
    lines: dict[str | None, list[str]] = {}
    for line in model_lines(text):
        for name in sorted(names, key=len, reverse=True):
            if own := re.fullmatch(rf"{re.escape(_label(name))}\s*:\s*(.*)", line):
                lines.setdefault(name, []).append(own[1])
                break
        else:
            if ":" in line and not in_domains:
                named = line.rpartition(":")[0]
                raise InputError(
                    f"The model names {quoted(named)}, which is not a variable of this run; use one of "
                    f"{near_names(named, names)}."
                )
            lines.setdefault(None, []).append(line)
    return {name: "\n".join(lines.get(name, lines.get(None, []))) for name in names}


def joined_models(models: Mapping[str, str]) -> str:
    """The models of all variables, in the form that `models_by_variable` reads."""
    if len(models) == 1:
        return next(iter(models.values()))
    return "\n".join(f"{_label(name)}: {line}" for name, text in models.items() for line in text.splitlines())


def in_turn(names: Collection[str], work: Callable[[str, Job], T], job: Job) -> dict[str, T]:
    """Call `work` for each variable. Notes and choices get the variable's name, unless all variables have them."""
    if len(names) == 1:
        return {name: work(name, job) for name in names}
    done, jobs = {}, dict[str, Job]()
    for name, stage in job.over(list(names)):
        jobs[name] = stage.branch()
        try:
            done[name] = work(name, jobs[name])
        except InputError as error:
            raise InputError(f"For {quoted(name)}: {error}") from None
    for name, own in jobs.items():
        for note in own.notes:
            job.add([note] if all(note in other.notes for other in jobs.values()) else prefixed(name, [note]))
        for topic, text in own.choices.items():
            shared = all(other.choices.get(topic) == text for other in jobs.values())
            job.choices[topic if shared else f"{name}: {topic}"] = text
    return done
