"""Drawing batches into a store, here or on a worker."""

import shutil
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from orecast.compute.job import Job
from orecast.compute.weight_cache import WeightCache
from orecast.runs.budget import WRITTEN
from orecast.runs.chunks import write_chunk
from orecast.runs.store import Receipt, Store
from orecast.simulation.driver import batches, realize
from orecast.simulation.plan import Plan, Tally

# More threads than this compute kriging weights faster than a disk gives them back.
_CACHE_THREADS = 8
# This many targets of a batch fit in the processor's cache while they are transposed.
_TRANSPOSED = 512


@dataclass(frozen=True)
class BatchWriter:
    """What a worker needs to draw batches. Kriging weights are cached only while `reserve` bytes of disk are free."""

    plan: Plan
    seed: int
    store: Store
    reserve: float

    def draw(self, numbers: np.ndarray, job: Job, last: bool = False) -> Receipt:
        """Draw a batch and write it to the store. `last` means that no later batch needs its kriging weights."""
        tally: Tally = Counter()
        if (folder := self._cache_folder(numbers)).is_dir():
            job = replace(job, weight_cache=WeightCache(folder, self.reserve, last))
        drawn = realize(self.plan, self.seed, numbers, tally, job.stage(0.0, 0.85))
        stages = job.stage(0.85, 1.0).over(list(zip(self.store.folders, drawn, strict=True)))
        checksums = [self._write(folder, values, numbers, stage) for (folder, values), stage in stages]
        receipt = Receipt(numbers.tolist(), {name: np.array(count).item() for name, count in tally.items()}, checksums)
        self.store.add(receipt)
        return receipt

    def open_caches(self, parts: Iterable[np.ndarray], threads: int) -> None:
        """Let the batches of a group share their kriging weights, where that pays."""
        for folder, count in Counter(map(self._cache_folder, parts)).items():
            if count > 1 and threads <= _CACHE_THREADS:
                folder.mkdir(exist_ok=True)

    def close_cache(self, numbers: np.ndarray, left: Iterable[np.ndarray]) -> None:
        """Delete the weights of a finished batch, unless one of those `left` needs them."""
        if (folder := self._cache_folder(numbers)).is_dir() and folder not in map(self._cache_folder, left):
            shutil.rmtree(folder, ignore_errors=True)

    def _cache_folder(self, numbers: np.ndarray) -> Path:
        return self.store.scratch / f"weights-{numbers[0] % self.plan.groups}"

    def _write(self, folder: Path, values: np.ndarray, numbers: np.ndarray, job: Job) -> list[list[int]]:
        layout, per_slab = self.store.layout, -(-len(numbers) // WRITTEN)
        checksums = np.empty((len(numbers), layout.slabs), np.int64)

        def work(piece: int, _: int) -> None:
            slab, first = piece // per_slab, piece % per_slab * WRITTEN
            part = values[layout.bounds[slab] : layout.bounds[slab + 1], first : first + WRITTEN]
            rows = np.empty((part.shape[1], layout.size), "<f4")
            rows[:, len(part) :] = np.nan
            for start in range(0, len(part), _TRANSPOSED):
                rows[:, start : min(start + _TRANSPOSED, len(part))] = part[start : start + _TRANSPOSED].T
            for place, row in enumerate(rows, first):
                file = folder / layout.file_name(numbers[place], slab)
                checksums[place, slab] = write_chunk(file, row, self.store.scratch_file())

        job.each(work, layout.slabs * per_slab, 1)
        return checksums.tolist()


def draw_here(batch: int, drawing: BatchWriter, missing: np.ndarray, job: Job) -> list[Receipt]:
    parts = batches(missing, drawing.plan.groups, batch)
    drawing.open_caches(parts, job.workers)
    receipts: list[Receipt] = []
    for numbers, stage in job.over(parts, len):
        following = parts[len(receipts) + 1 : len(receipts) + 2]
        # Several variables may share their weights within a batch.
        receipts.append(drawing.draw(numbers, stage, not following and len(drawing.plan.names) == 1))
        drawing.close_cache(numbers, following)
    return receipts
