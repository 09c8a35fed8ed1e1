"""What a tool gives back."""

from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from orecast.spatial.grid import Targets
from orecast.spatial.samples import Samples
from orecast.version import __version__

if TYPE_CHECKING:
    from orecast.tools._tool import Tool


@dataclass(repr=False, eq=False)
class Result:
    """The outcome of `tool.run(samples, targets)`."""

    tool: "Tool"
    samples: Samples
    #: Where `arrays` and `realizations` lie: the targets given or made, or None if the tool has none.
    targets: Targets | None = None
    #: A value per target; NaN where it is masked or out of reach.
    arrays: dict[str, np.ndarray] = field(default_factory=dict)
    #: A value per input row; NaN where the row was left out.
    sample_arrays: dict[str, np.ndarray] = field(default_factory=dict)
    #: Per variable, a float32 array of realizations by targets.
    realizations: dict[str, np.ndarray] = field(default_factory=dict)
    #: Per table, its columns.
    tables: dict[str, dict[str, np.ndarray]] = field(default_factory=dict)
    #: The variogram model used, as text.
    model: str = ""
    #: Per categorical variable, its names by code.
    categories: dict[str, dict[int, str]] = field(default_factory=dict)
    #: What was dropped, merged, chosen or doubtful.
    notes: list[str] = field(default_factory=list)
    #: Every choice that shaped the result, by topic, whether given or automatic.
    choices: dict[str, str] = field(default_factory=dict)
    # What the tool's report sections need from the run.
    _workings: Any = None

    @property
    def provenance(self) -> dict[str, Any]:
        """What made this result, ready for JSON. Every output records it."""
        return {
            "version": __version__,
            "tool": type(self.tool).__name__,
            "parameters": asdict(self.tool),
            "model": self.model,
            "choices": dict(self.choices),
            "notes": list(self.notes),
        }

    def __repr__(self) -> str:
        parts = ("arrays", "sample_arrays", "realizations", "tables")
        held = [f"{part} {list(getattr(self, part))}" for part in parts if getattr(self, part)]
        return f"<Result of {type(self.tool).__name__}: {', '.join([*held, f'{len(self.notes)} notes'])}>"
