"""Starts Python children that import this same copy of the project, wherever it is, and talks to them."""

import os
import pickle
import signal
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

SOURCE_ROOT = Path(__file__).resolve().parent.parent


def python_module(module: str) -> list[str]:
    """-P keeps the working folder off the path, where a user's `random.py` would break the child."""
    return [sys.executable, "-P", "-m", module]


def child_environment() -> dict[str, str]:
    """One BLAS thread: no child needs more, and idle ones would spin on the loop's cores."""
    inherited = [os.environ["PYTHONPATH"]] if os.environ.get("PYTHONPATH") else []
    installed = SOURCE_ROOT.name in ("site-packages", "dist-packages")
    path = os.pathsep.join(inherited if installed else [str(SOURCE_ROOT), *inherited])
    return {**os.environ, "PYTHONPATH": path, "OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}


def import_path() -> list[str]:
    """This process's own, for a child that must find a user's modules."""
    return [os.path.abspath(entry) for entry in sys.path]  # noqa: PTH100


def pipe_to_parent() -> IO[bytes]:
    """In a child: its standard output, for messages alone. What a law or a library prints goes to standard error."""
    pipe = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    return pipe


def send(pipe: IO[bytes] | None, message: Any) -> None:
    """A pipe that has closed is no error: `received` at the other end shows who has gone."""
    assert pipe
    with suppress(OSError, ValueError):
        pipe.write(pickle.dumps(message))
        pipe.flush()


def received(pipe: IO[bytes] | None) -> Iterator[Any]:
    """Each message, and then None once the pipe has closed."""
    assert pipe
    with pipe, suppress(EOFError, pickle.UnpicklingError, OSError):
        while True:
            yield pickle.load(pipe)
    yield None


def how_it_ended(code: int) -> str:
    return f"was killed by {signal.Signals(-code).name}" if -32 < code < 0 else f"exited with status {code}"
