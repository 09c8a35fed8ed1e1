"""The cells of a table as places in one run of UTF-8 bytes, so that numpy can work on millions at once."""

import io
import re
from array import array
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from orecast.compute.job import Job, T, available_threads
from orecast.compute.memory import available_bytes

#: Cells up to this many bytes long can be laid side by side.
WIDEST = 32
#: So many cells, and bytes, are worked on at once: enough to keep threads busy, and few enough for the cache.
CHUNK, _BLOCK_BYTES = 66_000, 1 << 20
_MASKS = (np.tri(WIDEST + 1, WIDEST, -1, np.uint8) * np.uint8(255)).view(np.uint64)
# The apostrophe that keeps a spreadsheet from running text as a formula, and the formula that keeps 007 whole.
_GUARD = re.compile(r"""(^|[;\t\n])'(?=[\s"]*[=+\-@])""")
_AS_TEXT = re.compile(r'="([^"]*)"')


def in_chunks(work: Callable[[int, int], T], total: int, size: int = CHUNK) -> Iterator[T]:
    """Run `work` on each chunk, on threads if there are many. More than four would only wait for Python's lock."""
    threaded = total > 4 * size and available_bytes() > 2e9
    return Job(min(available_threads(), 4) if threaded else 1).chunks(work, total, size)


def _text(cell: bytes) -> str:
    text = cell.decode()
    if "'" in text:
        return _GUARD.sub(r"\1", text)
    return kept[1] if text.startswith("=") and (kept := _AS_TEXT.fullmatch(text)) else text


def _windows(data: bytes, width: int) -> np.ndarray:
    return np.ndarray(len(data) - width + 1, f"V{width}", data, strides=(1,))


@dataclass(frozen=True)
class Cells:
    """Cells as starts and lengths in `data`, which is at least `WIDEST` bytes long and goes on after the last."""

    data: bytes
    starts: np.ndarray
    lengths: np.ndarray

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, which: slice | np.ndarray) -> "Cells":
        return Cells(self.data, self.starts[which], self.lengths[which])

    def text(self, index: int) -> str:
        return _text(self.data[self.starts[index] : self.starts[index] + self.lengths[index]])

    def initials(self) -> np.ndarray:
        """The first byte of each, or zero."""
        return np.frombuffer(self.data, np.uint8)[self.starts] * (self.lengths > 0)

    def leading(self, longest: int) -> np.ndarray:
        """A row of 8, 16, 24 or 32 bytes from the start of each cell, which may run on into the next."""
        width = min(-(-longest // 8) * 8, WIDEST)
        starts, last = self.starts.astype(np.intp), len(self.data) - width
        late = np.flatnonzero(starts > last)
        starts[late] = last
        # Copying each cell as one item is several times quicker than copying its bytes.
        items = _windows(self.data, width)[starts]
        items[late] = _windows(self.data[last:] + bytes(width), width)[self.starts[late] - last]
        return items.view(np.uint8).reshape(len(self), width)

    def padded(self) -> np.ndarray:
        """As `leading`, with zeros after the end of each cell."""
        padded = self.leading(int(self.lengths.max(initial=1))).view(np.uint64)
        padded &= _MASKS[:, : padded.shape[1]].take(self.lengths, axis=0, mode="clip")
        return padded.view(np.uint8)

    def distinct(self) -> tuple[list[str], np.ndarray]:
        """A list of texts with few repeats, and each cell's index in that list."""
        words, rows = self.padded().view(np.uint64), np.arange(len(self))
        mixed = np.zeros(len(self), np.uint64)
        for word in words.T:
            mixed = (mixed ^ word) * np.uint64(0x9E3779B97F4A7C15)
        # Each cell is compared with one other of its hash, and stands for itself if they differ.
        slots, table = (mixed >> np.uint64(48)).astype(np.intp), np.empty(1 << 16, np.intp)
        table[slots] = rows
        twins = table[slots]
        differs = (self.lengths >= WIDEST) | (self.lengths != self.lengths[twins])
        for word in words.T:
            differs |= word != word[twins]
        twins[differs] = rows[differs]
        own = np.flatnonzero(twins == rows)
        rows[own] = np.arange(len(own))
        places = zip(self.starts[own].tolist(), self.lengths[own].tolist(), strict=True)
        return [_text(self.data[start : start + length]) for start, length in places], rows[twins]

    def texts(self) -> np.ndarray:
        """As str objects."""
        texts = np.empty(len(self), object)
        for start in range(0, len(self), CHUNK):
            distinct, places = self[start : start + CHUNK].distinct()
            texts[start : start + CHUNK] = np.array(distinct, object)[places]
        return texts


@dataclass(frozen=True)
class CellRows:
    """The rows that are not empty: each one's first cell, its count of cells, and its line in the file."""

    cells: Cells
    firsts: np.ndarray
    counts: np.ndarray
    lines: np.ndarray

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, which: slice | np.ndarray) -> "CellRows":
        return CellRows(self.cells, self.firsts[which], self.counts[which], self.lines[which])

    def texts(self, row: int, most: int | None = None) -> list[str]:
        return [self.cells.text(self.firsts[row] + place) for place in range(self.counts[row])[:most]]

    def column(self, place: int) -> Cells:
        """Blank in the rows that are too short."""
        if self._stride and place < self._stride:
            return self.cells[self.firsts[0] + place : self.firsts[-1] + place + 1 : self._stride]
        short = self.counts <= place
        cells = self.cells[np.where(short, 0, self.firsts + place)]
        cells.lengths[short] = 0
        return cells

    @cached_property
    def _stride(self) -> int:
        """The count of cells, if every row has it and none lie between the rows, so that columns need no copy."""
        regular = len(self) and not np.ptp(self.counts) and np.ptp(self.firsts) == (len(self) - 1) * int(self.counts[0])
        return int(self.counts[0]) if regular else 0


def split_rows(data: bytes, separator: str) -> CellRows:
    """Split at every line feed and separator, and trim the cells. A space stands for any run of spaces and tabs."""
    index = _index_type(data)
    every, edges = np.frombuffer(data, np.uint8), [0]
    while edges[-1] < len(data):
        edges.append(data.find(b"\n", min(edges[-1] + _BLOCK_BYTES, len(data) - 1)) + 1)

    def split(place: int, _: int) -> tuple[np.ndarray, ...]:
        block = every[edges[place] : edges[place + 1]]
        starts, ends, counts = _words(block) if separator == " " else _between(block, ord(separator))
        return np.add(starts, edges[place], dtype=index), np.subtract(ends, starts, dtype=index), counts.astype(index)

    starts, lengths, counts = map(np.concatenate, zip(*in_chunks(split, len(edges) - 1, 1), strict=True))
    return _rows(Cells(data.ljust(WIDEST, b"\0"), starts, lengths), counts, np.arange(1, len(counts) + 1))


def _words(block: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    edges = np.flatnonzero(np.diff(block > 32, prepend=False))
    return edges[::2], edges[1::2], np.diff(np.searchsorted(edges[::2], np.flatnonzero(block == 10)), prepend=0)


def _between(block: np.ndarray, separator: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    # In one pass, as a comma or a tab comes before any character of a number.
    marked = np.flatnonzero(block <= 44 if separator <= 44 else (block <= 32) | (block == separator))
    marks = block[marked]
    stops = (marks == separator) | (marks == 10)
    ends = marked if stops.all() else marked[stops]
    starts = np.zeros_like(ends)
    np.add(ends[:-1], 1, out=starts[1:])
    counts = np.diff(np.flatnonzero(marks[stops] == 10), prepend=-1)
    if ((marks <= 32) & ~stops).any():
        blank = block <= 32
        blank[ends] = False
        solid = np.flatnonzero(~blank)
        late = blank[starts]
        starts[late] = solid[np.searchsorted(solid, starts[late])]
        early = blank[ends - 1] & (ends > starts)
        ends[early] = solid[np.searchsorted(solid, ends[early]) - 1] + 1
    return starts, ends, counts


def unquoted(rows: CellRows) -> CellRows | None:
    """The rows without their quotation marks, if all stand round whole cells that need no trimming."""
    every, cells = np.frombuffer(rows.cells.data, np.uint8), rows.cells
    which = np.flatnonzero((cells.initials() == ord('"')) & (cells.lengths > 1))
    first, last = cells.starts[which], cells.starts[which] + cells.lengths[which] - 1
    whole = (every[last] == ord('"')) & (every[first + 1] > 32) & (every[last - 1] > 32)
    if not whole.all() or 2 * len(which) != cells.data.count(b'"'):
        return None
    cells.starts[which] += 1
    cells.lengths[which] -= 2
    return _filled(rows)


def joined_rows(numbered: Iterable[tuple[int, Sequence[str]]]) -> CellRows:
    """Rows from the line and the cells of each."""
    lines, counts, text = array("q"), array("q"), io.BytesIO()
    for line, cells in numbered:
        if cells:
            lines.append(line)
            counts.append(len(cells))
            text.write("\0".join([*map(str.strip, cells), ""]).encode(errors="replace"))
    size = text.tell()
    text.write(bytes(WIDEST))
    data = text.getvalue()
    ends = np.flatnonzero(np.frombuffer(data, np.uint8, size) == 0).astype(_index_type(data))
    lengths = np.diff(ends, prepend=ends.dtype.type(-1)) - 1
    return _rows(Cells(data, ends - lengths, lengths), np.array(counts, int), np.array(lines, int))


def _index_type(data: bytes) -> type[np.signedinteger]:
    return np.int32 if len(data) < 2**31 - WIDEST else np.int64


def _rows(cells: Cells, counts: np.ndarray, lines: np.ndarray) -> CellRows:
    rows = CellRows(cells, np.cumsum(counts, dtype=counts.dtype) - counts, counts, lines)
    return _filled(rows if counts.all() else rows[counts > 0])


def _filled(rows: CellRows) -> CellRows:
    lengths = rows.cells.lengths
    return rows if lengths[rows.firsts].all() else rows[np.logical_or.reduceat(lengths > 0, rows.firsts)]
