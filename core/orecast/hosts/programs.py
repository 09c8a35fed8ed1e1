"""Running another program, with its output line by line, until it ends or the user cancels."""

import os
import queue
import subprocess  # nosec B404
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from orecast.errors import Cancelled

Log = Callable[[str], object]
Cancel = Callable[[], bool]


def run(
    command: Sequence[str | Path],
    environment: Mapping[str, str] | None = None,
    log: Log | None = None,
    cancel: Cancel | None = None,
    seconds: float = float("inf"),
) -> tuple[bool, list[str]]:
    """Whether `command` succeeded in time, and the lines that it printed."""
    try:
        # No shell is used, and the commands are only pip and the hosts.
        process = subprocess.Popen(  # nosec B603
            command,
            env={**(environment or os.environ), "PYTHONIOENCODING": "utf-8", "PYTHONUNBUFFERED": "1"},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
    except OSError as error:
        return False, [str(error)]
    arriving: queue.SimpleQueue[str | None] = queue.SimpleQueue()
    threading.Thread(target=_read, args=(process, arriving), daemon=True).start()
    lines: list[str] = []
    deadline = time.monotonic() + seconds
    try:
        while time.monotonic() < deadline:
            if cancel and cancel():
                raise Cancelled
            with suppress(queue.Empty):
                line = arriving.get(timeout=0.1)
                if line is None:
                    return process.wait() == 0, lines
                lines.append(line)
                if log:
                    log(line)
        return False, [*lines, f"no answer in {seconds:g} seconds"]
    finally:
        process.kill()
        process.wait()


def _read(process: "subprocess.Popen[str]", arriving: "queue.SimpleQueue[str | None]") -> None:
    if process.stdout:
        with process.stdout as output:
            for line in output:
                if line.strip():
                    arriving.put(line.rstrip())
    arriving.put(None)
