"""A loop process: `python -m hil.loop.child`. Its orders come on standard input, and it ends when that closes."""

import _thread
import ctypes
import os
import pickle
import shutil
import signal
import sys
import threading
import time
import traceback
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from pathlib import Path

from hil.errors import BadInput, RunBroke
from hil.loop.job import Ending, Job, Tell
from hil.loop.ledger import open_ledger
from hil.processes import pipe_to_parent, send
from hil.streams import take_streams

GRACE_S = 4.0
_PR_SET_PDEATHSIG = 1


@dataclass(frozen=True)
class Orders:
    job: Job
    is_truth: bool
    scratch: Path
    ledger: Path | int
    terminal: int | None
    import_path: list[str]


def main() -> None:
    tell = partial(send, pipe_to_parent())
    take_streams(is_json=False)
    import_module(f"hil.loop.{sys.argv[1]}_host")  # while the parent is still preparing
    try:
        orders: Orders = pickle.load(sys.stdin.buffer)
    except (EOFError, pickle.UnpicklingError):  # The parent ended while it was preparing.
        return
    sys.path += [entry for entry in orders.import_path if entry not in sys.path]

    parent = os.getppid()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, _interrupt_once)
    threading.Thread(target=_stop_when_told, daemon=True).start()
    try:
        try:
            ending = _host(orders, tell)
        finally:
            _ignore_interruptions()  # The parent answers a refusal by asking to stop, perhaps before `tell` returns.
        tell(ending)
    except BadInput as error:
        tell(error)
    except RunBroke as error:
        tell(Ending(error.status, error.message))
    except KeyboardInterrupt:
        tell(Ending("interrupted"))
    except Exception:
        tell(Ending("link-lost", f"a process of the loop failed:\n{traceback.format_exc(-4)}"))
    if os.getppid() != parent:
        shutil.rmtree(orders.scratch, ignore_errors=True)
    with suppress(OSError):
        sys.stdout.flush()
    os._exit(0)  # A thread that a user's law started must not keep the process.


def _host(orders: Orders, tell: Tell) -> Ending:
    if orders.is_truth:
        from hil.loop.truth_host import TruthHost

        return TruthHost(orders.job, open_ledger(orders.ledger), tell, orders.terminal).run()
    from hil.loop.flight_host import host_flight

    if sys.platform == "linux":  # A law that is stuck in C would never see its input close.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    return host_flight(orders.job, tell)


def _interrupt_once(_number: int, _frame: object) -> None:
    """A second interruption would cut short making the bench safe."""
    _ignore_interruptions()
    raise KeyboardInterrupt


def _ignore_interruptions() -> None:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: None)


def _stop_when_told() -> None:
    os.read(0, 1)
    _thread.interrupt_main()
    time.sleep(GRACE_S)
    os._exit(1)


if __name__ == "__main__":
    from hil.loop.child import main as canonical_main  # so that Orders is the class that the parent pickled

    canonical_main()
