"""Runs a designer, in a child process under a time limit if its solver may hang."""

import contextlib
import importlib
import os
import pickle
import queue
import signal
import subprocess
import sys
import tempfile
import threading
import time
from typing import IO, Any, Literal

from flightsw.design.designer import Data, Designer, Progress
from hil.processes import pipe_to_parent, received, send

TIME_LIMIT_S = 300.0
ORPHAN_GRACE_S = 5.0
INSTALL_ADVICE = "synthesis needs the design extra. Install it with: pip install 'adcs-hil[design]'"

Stage = Literal["solve", "analyse"]


def load_designer(name: str) -> Designer:
    """From `package.module:ATTRIBUTE`."""
    module, _, attribute = name.partition(":")
    designer: Designer = getattr(importlib.import_module(module), attribute)
    return designer


def run_stage(
    name: str, stage: Stage, arguments: tuple[Data, ...], progress: Progress, time_limit_s: float = TIME_LIMIT_S
) -> Any:
    """The stage's result. Every way in which it can fail is a ValueError with the reason."""
    if load_designer(name).may_hang:
        return _run_in_child((name, stage, arguments, time_limit_s), progress, time_limit_s)
    return _run_here(name, stage, arguments, progress)


def _run_here(name: str, stage: Stage, arguments: tuple[Data, ...], progress: Progress) -> Any:
    try:
        return getattr(load_designer(name), stage)(*arguments, progress)
    except ModuleNotFoundError as error:
        raise ValueError(INSTALL_ADVICE if error.name == "slycot" else str(error)) from None
    except (ArithmeticError, RuntimeError, MemoryError) as error:
        raise ValueError(f"the solver failed ({type(error).__name__}: {error})") from None


def _run_in_child(request: tuple[Any, ...], progress: Progress, time_limit_s: float) -> Any:
    # multiprocessing would run the caller's script again, and is not allowed inside a pool's worker.
    command = [sys.executable, "-P", "-c", f"import {__name__} as solver; solver.serve()"]
    # The matrices are so small that more threads only slow the solver down.
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "OPENBLAS_NUM_THREADS": "1"}
    deadline, doing = time.monotonic() + time_limit_s, "starting"
    messages: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
    with tempfile.TemporaryFile() as asked, tempfile.TemporaryFile() as log:
        pickle.dump(request, asked)
        asked.seek(0)
        with subprocess.Popen(command, stdin=asked, stdout=subprocess.PIPE, stderr=log, env=environment) as child:
            reader = threading.Thread(target=_relay, args=(child.stdout, messages), daemon=True)
            reader.start()
            try:
                while (message := messages.get(timeout=max(0.0, deadline - time.monotonic())))[0] == "progress":
                    progress(doing := message[1])
                if message[0] == "closed":
                    with contextlib.suppress(subprocess.TimeoutExpired):
                        child.wait(ORPHAN_GRACE_S)
            except queue.Empty:
                raise ValueError(
                    f"the solver was stopped at its time limit of {time_limit_s:g} s ({doing}). Try other weights, or"
                    " hil design --time-limit"
                ) from None
            finally:
                child.kill()
                reader.join(ORPHAN_GRACE_S)
        kind, content = message
        if kind == "result":
            return content
        if kind == "refused":
            raise ValueError(content)
        log.seek(0)
        last_words = log.read().decode(errors="replace").strip().splitlines()[-1:]
        raise ValueError(": ".join([f"the solver ended with status {child.returncode} ({doing})", *last_words]))


def _relay(stream: IO[bytes], messages: "queue.SimpleQueue[tuple[str, Any]]") -> None:
    for message in received(stream):
        messages.put(message or ("closed", None))


def serve() -> None:
    """The child: one request on standard input, messages on standard output."""
    name, stage, arguments, time_limit_s = pickle.load(sys.stdin.buffer)
    # The alarm ends a solver stuck in Fortran even when its parent is gone.
    signal.setitimer(signal.ITIMER_REAL, time_limit_s + ORPHAN_GRACE_S)
    parent = pipe_to_parent()
    try:
        send(parent, ("result", _run_here(name, stage, arguments, lambda text: send(parent, ("progress", text)))))
    except ValueError as error:
        send(parent, ("refused", str(error)))
