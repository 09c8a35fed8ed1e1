"""Single-precision numbers as text, compiled, for tables of many realizations."""

import numpy as np

from orecast.compute.jit import kernel

_POWERS = 10.0 ** np.arange(13)
_ZERO, _POINT, _MINUS, _COMMA, _NEWLINE, _ODD = b"0.-,\n%"


def single_lines(columns: np.ndarray) -> list[str]:
    """A line for each row of these float32 columns, as the format %.9g gives, with NaN blank."""
    text, odd = np.empty(16 * columns.size, np.uint8), np.empty(columns.size)
    length, count = _spell(columns, _POWERS, text, odd)
    lines = text[:length].tobytes().decode("ascii")
    return (lines % tuple(odd[:count].tolist()) if count else lines).split("\n")[:-1]


@kernel
def _spell(columns: np.ndarray, powers: np.ndarray, text: np.ndarray, odd: np.ndarray) -> tuple[int, int]:
    """The few numbers that need an exponent go into `odd`, and leave a format in the text."""
    end = count = 0
    for row in range(columns.shape[1]):
        for column in range(columns.shape[0]):
            value = np.float64(columns[column, row])
            size = abs(value)
            if size == 0 or 1e-4 <= size < 1e9:
                if np.signbit(value):
                    text[end] = _MINUS
                    end += 1
                decimals = 12
                while size * powers[decimals] >= 1e9:
                    decimals -= 1
                # Exact: the number has 24 bits, and the power at most 28.
                digits = np.int64(np.rint(size * powers[decimals]))
                while decimals and digits % 10 == 0:
                    digits //= 10
                    decimals -= 1
                width = decimals + 1
                while width < 10 and digits >= powers[width]:
                    width += 1
                end += width + (decimals > 0)
                at = end
                for place in range(width):
                    if decimals and place == decimals:
                        at -= 1
                        text[at] = _POINT
                    at -= 1
                    text[at] = _ZERO + digits % 10
                    digits //= 10
            elif size == size:
                text[end], text[end + 1], text[end + 2], text[end + 3] = _ODD, _POINT, _ZERO + 9, 103  # %.9g
                odd[count] = value
                end, count = end + 4, count + 1
            text[end] = _COMMA
            end += 1
        text[end - 1] = _NEWLINE
    return end, count
