"""The cells of a table as places in one run of UTF-8 bytes, so that numpy can work on millions at once."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

#: Cells up to this many bytes long can be laid side by side.
WIDEST = 32
_BLOCK_BYTES = 1 << 20
# The apostrophe that keeps a spreadsheet from running text as a formula, and the formula that keeps 007 whole.
_GUARD = re.compile(r"""(^|[;\t\n])'(?=[\s"]*[=+\-@])""")
_AS_TEXT = re.compile(r'="([^"]*)"')


def _text(cell: bytes) -> str:
    text = cell.decode()
    if "'" in text:
        return _GUARD.sub(r"\1", text)
    return kept[1] if text.startswith("=") and (kept := _AS_TEXT.fullmatch(text)) else text


@dataclass(frozen=True)
class Cells:
    """`data` goes on for at least `WIDEST` bytes after the last cell."""

    data: bytes
    starts: np.ndarray
    lengths: np.ndarray

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, which: slice | np.ndarray) -> "Cells":
        return Cells(self.data, self.starts[which], self.lengths[which])

    def text(self, index: int) -> str:
        return _text(self.data[self.starts[index] : self.starts[index] + self.lengths[index]])

    def padded(self) -> np.ndarray:
        """A row of bytes per cell, cut at `WIDEST` or filled up with zeros."""
        width = int(np.clip(self.lengths.max(initial=1), 1, WIDEST))
        # Copying each cell as one item is several times quicker than copying its bytes.
        windows = sliding_window_view(np.frombuffer(self.data, np.uint8), width).view(f"V{width}")[:, 0]
        masks = np.tri(width + 1, width, -1, np.uint8).view(f"V{width}")[:, 0]
        cells, kept = windows[self.starts], masks[np.minimum(self.lengths, width)]
        return (cells.view(np.uint8) * kept.view(np.uint8)).reshape(len(self), width)

    def texts(self) -> np.ndarray:
        """As str objects, of which equal cells share one."""
        new = np.ones(len(self), bool)
        if self.lengths.max(initial=0) <= WIDEST:
            padded = self.padded()
            fixed = padded.view(f"S{padded.shape[1]}")[:, 0]
            new[1:] = fixed[1:] != fixed[:-1]
            cells = fixed[new].tolist()
        else:
            places = zip(self.starts.tolist(), self.lengths.tolist(), strict=True)
            cells = [self.data[start : start + length] for start, length in places]
        known = {cell: _text(cell) for cell in set(cells)}
        return np.fromiter(map(known.__getitem__, cells), object, len(cells))[np.cumsum(new) - 1]


@dataclass(frozen=True)
class Rows:
    """The rows that are not empty: each one's first cell, its count of cells, and its line in the file."""

    cells: Cells
    firsts: np.ndarray
    counts: np.ndarray
    lines: np.ndarray

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, which: slice | np.ndarray) -> "Rows":
        return Rows(self.cells, self.firsts[which], self.counts[which], self.lines[which])

    def texts(self, row: int) -> list[str]:
        return [self.cells.text(index) for index in range(self.firsts[row], self.firsts[row] + self.counts[row])]

    def column(self, place: int) -> Cells:
        """Blank in the rows that are too short."""
        short = self.counts <= place
        cells = self.cells[np.where(short, 0, self.firsts + place) if short.any() else self.firsts + place]
        cells.lengths[short] = 0
        return cells


def split_rows(data: bytes, separator: str) -> Rows:
    """Split at every line feed and separator, and trim the cells. A space stands for any run of spaces and tabs."""
    index = np.int32 if len(data) < 2**31 - WIDEST else np.int64
    every, parts, start = np.frombuffer(data, np.uint8), [], 0
    while start < len(data):
        end = data.find(b"\n", min(start + _BLOCK_BYTES, len(data) - 1)) + 1
        block = every[start:end]
        starts, ends, counts = _words(block) if separator == " " else _between(block, ord(separator))
        parts.append(((starts + start).astype(index), (ends - starts).astype(index), counts.astype(index)))
        start = end
    starts, lengths, counts = (np.concatenate(each) for each in zip(*parts, strict=True))
    return _filled(Cells(data + bytes(WIDEST), starts, lengths), counts, np.arange(1, len(counts) + 1))


def _words(block: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    edges = np.flatnonzero(np.diff(block > 32, prepend=False))
    return edges[::2], edges[1::2], np.diff(np.searchsorted(edges[::2], np.flatnonzero(block == 10)), prepend=0)


def _between(block: np.ndarray, separator: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    stops = (block == separator) | (block == 10)
    ends = np.flatnonzero(stops)
    starts = np.concatenate([[0], ends[:-1] + 1])
    counts = np.diff(np.flatnonzero(block[ends] == 10), prepend=-1)
    blank = (block <= 32) & ~stops
    if blank.any():
        solid = np.flatnonzero(~blank)
        late = blank[starts]
        starts[late] = solid[np.searchsorted(solid, starts[late])]
        early = blank[ends - 1] & (ends > starts)
        ends[early] = solid[np.searchsorted(solid, ends[early]) - 1] + 1
    return starts, ends, counts


def unquoted(rows: Rows) -> Rows | None:
    """The rows without their quotation marks, if all stand round whole cells that need no trimming."""
    every, cells = np.frombuffer(rows.cells.data, np.uint8), rows.cells
    which = np.flatnonzero((every[cells.starts] == ord('"')) & (cells.lengths > 1))
    first, last = cells.starts[which], cells.starts[which] + cells.lengths[which] - 1
    whole = (every[last] == ord('"')) & (every[first + 1] > 32) & (every[last - 1] > 32)
    if not whole.all() or 2 * len(which) != cells.data.count(b'"'):
        return None
    cells.starts[which] += 1
    cells.lengths[which] -= 2
    return rows[np.logical_or.reduceat(cells.lengths > 0, rows.firsts)]


def joined_rows(numbered: Iterable[tuple[int, Sequence[str]]]) -> Rows:
    """Rows from the line and the cells of each."""
    lines, counts, parts = [], [], []
    for line, cells in numbered:
        if cells:
            lines.append(line)
            counts.append(len(cells))
            parts.append("\0".join(map(str.strip, cells)))
    data = "\0".join([*parts, ""]).encode(errors="replace")
    ends = np.flatnonzero(np.frombuffer(data, np.uint8) == 0)
    lengths = np.diff(ends, prepend=-1) - 1
    return _filled(Cells(data + bytes(WIDEST), ends - lengths, lengths), np.array(counts, int), np.array(lines, int))


def _filled(cells: Cells, counts: np.ndarray, lines: np.ndarray) -> Rows:
    rows = Rows(cells, np.cumsum(counts) - counts, counts, lines)[counts > 0]
    return rows[np.logical_or.reduceat(cells.lengths > 0, rows.firsts)] if len(rows) else rows
