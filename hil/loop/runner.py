"""From a job to a run folder."""

import _thread
import math
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from flightsw.core.kernel import Program
from groundsim.faults.timing import TimingFault
from hil.analysis.timing import TIMING_SIGNALS
from hil.design.prepare import prepare
from hil.errors import BadInput, RunBroke
from hil.link.transport import Endpoint
from hil.loop.checking import check
from hil.loop.express import express_steps
from hil.loop.flight_side import build_flight
from hil.loop.job import CLOCKS, LINKS, Ending, Job, Tell
from hil.loop.ledger import Layout, Ledger, open_ledger, shared_place
from hil.loop.placement import place, spare_cores
from hil.loop.spares import load_spares
from hil.loop.supervisor import Supervisor
from hil.loop.truth_side import TruthSide
from hil.native.linker import link
from hil.record.folder import RunFolder, refuse_used
from hil.record.recording import Recording
from hil.record.run import REPORT_FILE, Run
from hil.watch.registry import listed

_MAX_IPC_PATH = 100
_STARTUP_S = 120.0


@dataclass(frozen=True)
class Listener:
    """Whoever shows a run to the user."""

    notify: Callable[[str], None] = lambda _: None
    progress: Callable[[float], None] = lambda _: None
    opened: Callable[[Path], None] = lambda _: None  # the run folder, before the first tick; it may raise BadInput


def run_job(job: Job, out: Path | None, listener: Listener) -> Run:
    """A run that breaks or is interrupted is returned too. With an endpoint, the user starts the flight software."""
    _check_options(job)
    refuse_used(out)
    job = replace(job, tuning=place(job.tuning, job.is_realtime))
    with ExitStack() as stack:
        scratch = (
            None if job.link == "direct" else Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="hil-")))
        )
        shared = stack.enter_context(shared_place(scratch)) if scratch else None
        ledger = open_ledger(shared)

        def tell(report: Any) -> None:
            (recording.begin if isinstance(report, Layout) else listener.notify)(report)

        # Before anything is started, so that bad input costs nothing.
        has_flight = job.endpoint is None
        job = replace(job, labels=check(job.scenario, has_flight).labels)
        if has_flight:
            job = replace(job, design=prepare(job.scenario, listener.notify))
        for warning in (*job.scenario.warnings, *_unmeasured(job)):
            listener.notify(f"Warning: {warning}")
        supervisor = None
        if scratch and shared is not None:
            job, terminal = stack.enter_context(_private_link(job, scratch)) if has_flight else (job, None)
            supervisor = stack.enter_context(closing(Supervisor(job, shared, tell, has_flight, terminal)))
            _compile(job, has_flight, listener)

        folder = RunFolder(job.scenario, out, job.files)
        board, board_path = stack.enter_context(listed(folder.path, job.tuning.cpus))
        job = replace(job, board=board_path)
        board.takes_timing_faults = job.is_watched or any(
            isinstance(one, TimingFault) for one in job.scenario.world.faults
        )
        recording = Recording(job, ledger, board, folder, listener.progress)
        recording.cores = spare_cores(job.tuning)
        recording.on_failure = supervisor.stop if supervisor else lambda _: _thread.interrupt_main()
        try:
            listener.opened(folder.path)
            if supervisor and scratch:
                ending = supervisor.run(job, scratch, lambda: bool(board.wants_stop))
            else:
                ending = _run_here(job, ledger, tell)
        except BadInput:
            folder.discard()
            raise
        if board.wants_stop and ending.status == "interrupted":
            ending.message = "stopped from the live page"
        return recording.finish(ending)


def add_report(run: Run, notify: Callable[[str], None]) -> Path | None:
    from hil.view.report import write_report

    assert run.folder
    try:
        write_report([run], run.folder / REPORT_FILE)
    except (OSError, BadInput) as error:
        notify(f"Warning: no report was written: {error}")
        return None
    return run.folder / REPORT_FILE


def _run_here(job: Job, ledger: Ledger, tell: Tell) -> Ending:
    from hil.loop.truth_host import TruthHost

    try:
        return TruthHost(job, ledger, tell).run()
    except KeyboardInterrupt:
        return Ending("interrupted")


def _check_options(job: Job) -> None:
    if job.link not in LINKS:
        raise BadInput(f"link: {job.link!r} is unknown. Choose from: {', '.join(LINKS)}")
    if job.clock not in CLOCKS:
        raise BadInput(f"clock: {job.clock!r} is unknown. Choose from: {', '.join(CLOCKS)}")
    if not (math.isfinite(job.speed) and 1e-6 <= job.speed <= 1e6):
        raise BadInput(f"--speed: must be a number from 1e-6 to 1e6; got {job.speed:g}")
    if not job.is_realtime and (job.speed != 1.0 or job.tuning.priority or job.tuning.low_cpu):
        raise BadInput("--speed, --priority and --low-cpu need --clock realtime. Lockstep runs as fast as it can")
    if job.endpoint:
        job.endpoint.check()


def _unmeasured(job: Job) -> Iterator[str]:
    for index, requirement in enumerate(job.scenario.settings.requirements):
        if requirement.signal in TIMING_SIGNALS and not job.is_realtime:
            cause = "bounds timing, which only --clock realtime measures"
            yield f"requirements[{index}] {cause}. It will be not judged, and fail."


def _compile(job: Job, has_flight: bool, listener: Listener) -> None:
    """Here, once, so that neither side waits for the other's compiler."""
    program = Program()
    TruthSide(job.scenario, program, open_ledger())
    if has_flight:
        program.entry(build_flight(job.scenario, program, job.design).stage)
    link(program, listener.notify, later=express_steps(job))
    if job.is_realtime:
        load_spares(listener.notify)


@contextmanager
def _private_link(job: Job, scratch: Path) -> Iterator[tuple[Job, int | None]]:
    job = replace(job, patience_s=_STARTUP_S, starts_flight=True)
    if job.link == "zmq":
        yield replace(job, endpoint=Endpoint(_private_address(scratch))), None
        return
    if not hasattr(os, "openpty"):
        raise BadInput("--link serial needs pseudo-terminals. Use `hil truth` and `hil flight` on a pair of ports")
    import tty

    try:
        ours, theirs = os.openpty()
    except OSError as error:
        raise RunBroke("link-lost", f"no pseudo-terminal could be opened: {error.strerror}") from None
    try:
        tty.setraw(theirs)
        yield replace(job, endpoint=Endpoint(os.ttyname(theirs), baud=None)), ours
    finally:
        os.close(ours)
        os.close(theirs)


def _private_address(scratch: Path) -> str:
    if os.name == "posix" and len(os.fsencode(scratch)) < _MAX_IPC_PATH:
        return f"ipc://{scratch}/link"
    import socket

    with socket.create_server(("127.0.0.1", 0)) as finder:
        return f"tcp://127.0.0.1:{finder.getsockname()[1]}"
