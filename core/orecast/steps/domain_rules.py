"""Domains as rules on wireframes, in order of priority, and the domain of any point."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from orecast.compute.job import Job
from orecast.data.categories import UNLOGGED, name_key, read_categories
from orecast.data.crs import shared_crs
from orecast.data.surface import Surface, is_prism
from orecast.errors import InputError, near_names, quoted
from orecast.settings.wireframes import WireframeSettings
from orecast.spatial.piercing import holds
from orecast.spatial.solids import Solid, closed, facing_out, spaces_of

#: What a wireframe encloses: as a solid; or as a surface, what is under it and what is within its edge in plan.
SOLID, UNDER, EDGE = "solid", "under", "edge"
# A state has a bit for each space.
_MOST_SPACES = 62
_SIDES = {
    "inside": {SOLID: True},
    "outside": {SOLID: False},
    "below": {UNDER: True, EDGE: True},
    "under": {UNDER: True, EDGE: True},
    "above": {UNDER: False, EDGE: True},
}
_SIDE = "|".join(_SIDES)

#: A wireframe's name, and one of the three kinds above.
Space = tuple[str, str]


@dataclass(frozen=True)
class Rule:
    """A domain is where all `sides` hold. Each is a word such as inside, and a wireframe's name."""

    domain: str
    sides: tuple[tuple[str, str], ...]

    def __str__(self) -> str:
        return " and ".join(f"{side} {name}" for side, name in self.sides)


@dataclass(frozen=True)
class DomainRules:
    """A *state* is a whole number with a bit for each of the `spaces`, which is set for a place inside it."""

    rules: list[Rule]
    #: The domains in order of priority, with that of the rest. A domain's code is its place here, from 1.
    names: list[str]
    outside: str
    spaces: dict[Space, Solid]

    @property
    def categories(self) -> dict[int, str]:
        return dict(enumerate(self.names, 1))

    def wireframes(self, kind: str) -> list[str]:
        return [name for name, each in self.spaces if each == kind]

    def within(self, states: np.ndarray, name: str, kind: str) -> np.ndarray:
        return states >> list(self.spaces).index((name, kind)) & 1 == 1

    def meets(self, states: np.ndarray, rule: Rule) -> np.ndarray:
        met = np.ones(len(states), bool)
        for side, name in rule.sides:
            for kind, wanted in _SIDES[side].items():
                met &= self.within(states, name, kind) == wanted
        return met

    def codes(self, states: np.ndarray) -> np.ndarray:
        codes = np.full(len(states), self.names.index(self.outside) + 1, np.int16)
        for rule in reversed(self.rules):
            codes[self.meets(states, rule)] = self.names.index(rule.domain) + 1
        return codes

    def states_at(self, coords: np.ndarray, job: Job) -> np.ndarray:
        states = np.zeros(len(coords), np.int64)
        for bit, (solid, stage) in enumerate(job.over(list(self.spaces.values()))):
            states |= holds(solid, coords, stage).astype(np.int64) << bit
        return states

    def described(self, domain: str) -> str:
        own = [str(rule) for rule in self.rules if rule.domain == domain]
        return "; or ".join(own + ["the rest"] * (domain == self.outside))

    def note_surfaces(self, states: np.ndarray, amounts: np.ndarray, what: str, code: str, job: Job) -> None:
        """Say how much of `what` lies beyond a surface's edge, and where two surfaces cross."""
        total = amounts.sum()
        for name in self.wireframes(EDGE):
            if beyond := amounts[~self.within(states, name, EDGE)].sum():
                job.caution(
                    f"Beyond the edge of {name}, and so neither above it nor below it: {100 * beyond / total:.3g}% of "
                    f"{what}; extend the surface, or check the domains there.",
                    f"{code}-beyond-surface",
                    name,
                )
        for pair in combinations(self.wireframes(EDGE), 2):
            covered = self.within(states, pair[0], EDGE) & self.within(states, pair[1], EDGE)
            first, second = (self.within(states, name, UNDER) & covered for name in pair)
            least = min(amounts[first & ~second].sum(), amounts[second & ~first].sum())
            if least > 1e-5 * total and not job.has("surfaces-cross", ", ".join(pair)):
                job.caution(
                    f"The surfaces {pair[0]} and {pair[1]} cross. The earlier rule wins there, so a domain between "
                    "them pinches out.",
                    "surfaces-cross",
                    ", ".join(pair),
                )


def read_rules(settings: WireframeSettings, wireframes: Mapping[str, Surface], job: Job) -> DomainRules:
    shared_crs({f"wireframe {name}": each for name, each in wireframes.items()}, job)
    if not settings.flag_column.strip():
        raise InputError("The flag_column is empty; give a name for the column of domains.")
    lines = [line.strip() for line in re.split(r"[;\n]", settings.domains) if line.strip()]
    rules = [_rule(line, wireframes) for line in lines] or [Rule(name, (("inside", name),)) for name in wireframes]
    spelt: dict[object, str] = {}
    rules = [Rule(spelt.setdefault(name_key(rule.domain), rule.domain), rule.sides) for rule in rules]
    outside = spelt.setdefault(name_key(settings.outside), settings.outside.strip())
    names = list(spelt.values())
    read = read_categories(np.array(["rock", *names], object), "domains", "auto", job.branch()).codes[1:]
    if (read == UNLOGGED).any():
        blank = quoted(names[np.argmin(read)])
        raise InputError(f"Other tools would read the name {blank} as a blank; use another in domains or outside.")

    wanted = dict.fromkeys((name, kind) for rule in rules for side, name in rule.sides for kind in _SIDES[side])
    if len(wanted) > _MOST_SPACES:
        raise InputError(
            f"The domains use more than {_MOST_SPACES} wireframes, with each surface counted twice; put the solids "
            "of one domain in one file."
        )
    spaces: dict[Space, Solid] = {}
    for name, surface in wireframes.items():
        job.advance(0.0)
        if (name, SOLID) in wanted:
            cure = f"if it is a surface, name it in domains with a side, as in 'oxide = above {name}'"
            spaces[name, SOLID] = facing_out(closed(surface, job, f"The solid {name}", cure))
        if (name, EDGE) in wanted:
            if is_prism(surface):
                raise InputError(
                    f"{quoted(name)} is a boundary in plan, with no above or below; use inside or outside."
                )
            spaces[name, UNDER], spaces[name, EDGE] = spaces_of(surface)
            if not len(spaces[name, UNDER].triangles):
                raise InputError(f"The surface {name} is upright, with no above or below; make a solid of one side.")
        if (name, SOLID) not in wanted and (name, EDGE) not in wanted:
            job.caution(f"The wireframe {name} is unused: no rule in domains names it.", "unused-input", name)
    made = DomainRules(rules, names, outside, spaces)
    job.choices["Domains, by priority"] = ". ".join(f"{name}: {made.described(name)}" for name in names)
    return made


def _rule(line: str, wireframes: Mapping[str, Surface]) -> Rule:
    """As in 'oxide = inside lode and above base'. A solid's name alone is the domain inside it."""
    known = {name_key(name): name for name in wireframes}
    if name_key(line) in known:
        return Rule(known[name_key(line)], (("inside", known[name_key(line)]),))
    domain, _, text = (each.strip() for each in line.partition("="))
    sides = []
    for part in re.split(rf"\s+and\s+(?=(?:{_SIDE})\b)", text, flags=re.IGNORECASE):
        found = re.fullmatch(rf"({_SIDE})(?:\s+(.*))?", part, re.IGNORECASE)
        if not (domain and found):
            raise InputError(
                f"The rule {quoted(line)} in domains cannot be read; write a name, a side and a wireframe, as in "
                f"'ore = inside {next(iter(wireframes))}', with semicolons between rules."
            )
        name = found[2] or (next(iter(wireframes)) if len(wireframes) == 1 else "")
        if name_key(name) not in known:
            raise InputError(
                f"The rule {quoted(line)} in domains names no wireframe that is given; use one of "
                f"{near_names(name, wireframes)}, with semicolons between rules."
            )
        sides.append((found[1].lower(), known[name_key(name)]))
    return Rule(" ".join(domain.split()), tuple(sides))
