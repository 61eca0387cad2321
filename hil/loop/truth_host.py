"""Runs the truth for one job: over a link, or with the flight software in this same process."""

import time
from collections.abc import Sequence
from contextlib import ExitStack, closing, suppress
from dataclasses import asdict

from flightsw.core.kernel import Program
from hil.errors import BadInput, RunBroke
from hil.link.capacity import line_limit_hz
from hil.link.codec import encode_refusal, encode_stop
from hil.link.transport import Transport
from hil.loop.attachment import Attachment, make_attachment
from hil.loop.direct import DirectLoop
from hil.loop.express import express_steps
from hil.loop.faulty_port import open_port
from hil.loop.flight_port import FlightPort, InProcess
from hil.loop.flight_side import build_flight, signals_of
from hil.loop.frame_log import FrameLog
from hil.loop.job import Ending, Job, Tell
from hil.loop.ledger import Ledger, touch_pages
from hil.loop.lockstep import run_lockstep
from hil.loop.quiet import on_its_core, undisturbed
from hil.loop.realtime import RealTime
from hil.loop.spares import load_spares
from hil.loop.truth_port import TruthPort
from hil.loop.truth_side import TruthSide
from hil.loop.waiting import Waiter
from hil.native.linker import link
from hil.watch.desk import Desk

_WHO = "the truth"
_RECORDER_PAUSE_S = 0.002


class TruthHost:
    """`terminal` is the descriptor of a pseudo-terminal to use in place of the job's endpoint."""

    def __init__(self, job: Job, ledger: Ledger, tell: Tell, terminal: int | None = None) -> None:
        self._job, self._tell, self._terminal = job, tell, terminal
        self._side = TruthSide(job.scenario, Program(), ledger)
        self._side.keep_journal()
        self._ending = Ending("completed")
        self._transport: Transport | None = None
        self._began_s: float | None = None

    def run(self) -> Ending:
        """Raises BadInput only before the first tick."""
        job, ending = self._job, self._ending
        with ExitStack() as stack:
            try:
                with ExitStack() as attached:
                    attachments = [self._attach(attached, *named) for named in job.attachments.items()]
                    if job.board:
                        Desk(job, self._side)
                    if job.link == "direct" and not job.is_realtime:
                        self._fly_direct(attachments)
                    else:
                        self._fly_linked(attachments, stack)
                for attachment in attachments:
                    if attachment.failure:
                        raise attachment.failure
            except RunBroke as error:
                ending.status, ending.message = error.status, error.message
            except KeyboardInterrupt:
                ending.status = "interrupted"
            except BadInput as error:
                self._send(encode_refusal(str(error)))
                if self._began_s is None:
                    raise
                ending.status, ending.message = "device-fault", str(error)
            ending.wall_s = 0.0 if self._began_s is None else time.monotonic() - self._began_s
            self._send(encode_stop(ending.status, ending.message))
        return ending

    def _attach(self, stack: ExitStack, place: str, options: dict[str, object]) -> Attachment:
        attachment = make_attachment(place, options)
        stack.callback(lambda: self._ending.extras.update(attachment.close(self._ending.warnings)))
        attachment.install(self._side)
        return attachment

    def _fly_direct(self, attachments: Sequence[Attachment]) -> None:
        side = self._side
        flight = build_flight(side.scenario, side.program, self._job.design)
        side.take_signals(signals_of(flight))
        loop = DirectLoop(side, flight)
        link(side.program, self._tell)
        self._begin(attachments)
        for is_waiting in loop.steps():
            for attachment in attachments:
                attachment.exchange(side)
            if side.knock[0]:
                side.answer_knock()
            if is_waiting:
                time.sleep(_RECORDER_PAUSE_S)

    def _fly_linked(self, attachments: Sequence[Attachment], stack: ExitStack) -> None:
        job, side, ending = self._job, self._side, self._ending
        local = self._local_flight() if job.link == "direct" else None
        log = FrameLog(side, job.period_s) if job.is_realtime else None
        link(side.program, self._tell, later=express_steps(job))
        if job.is_realtime:
            load_spares(self._tell)
        has_priority = stack.enter_context(on_its_core(job.tuning, 0, _WHO, ending.warnings))
        transport = self._transport = stack.enter_context(closing(local or self._open_link()))
        port = open_port(transport, side, job)
        stack.callback(self._note_link, port)
        side.take_signals({name: job.labels.get(f"flight.{name}", ()) for name in port.meet().signals})
        self._begin(attachments)
        if log:
            touch_pages(side.ledger)
        side.start()
        # A user's law in this process may make cycles.
        with undisturbed(job.tuning, _WHO, ending.warnings, collects=local is not None) as is_locked:
            tuning = asdict(job.tuning) | {"priority": has_priority, "memory_locked": is_locked}
            ending.extras["timing"] = {"tuning": tuning}
            if transport.baud:
                limit_hz = line_limit_hz(port.hello, job.scenario.last_frame, transport.baud)
                ending.extras["timing"]["line_limit_hz"] = limit_hz
            port.welcome()
            self._began_s = time.monotonic()
            if log is None:
                run_lockstep(port, attachments)
                return
            stack.callback(log.finish)
            RealTime(port, log, Waiter(transport, job.tuning.low_cpu), attachments).run()

    def _begin(self, attachments: Sequence[Attachment]) -> None:
        for attachment in attachments:
            attachment.open(self._side)
        self._tell(self._side.layout)
        self._began_s = time.monotonic()

    def _local_flight(self) -> Transport:
        scenario, program = self._side.scenario, self._side.program
        return InProcess(FlightPort(scenario, build_flight(scenario, program, self._job.design), program))

    def _open_link(self) -> Transport:
        if self._terminal is not None:
            from hil.link.serial_line import DescriptorLine

            return DescriptorLine("the pseudo-terminal", self._terminal)
        assert self._job.endpoint
        transport = self._job.endpoint.open(is_truth=True)
        if not self._job.starts_flight:
            self._tell(f"Waiting for the flight software on {self._job.endpoint.address}")
        return transport

    def _note_link(self, port: TruthPort) -> None:
        drops = self._side.ledger.drops
        drops.garbage += port.transport.garbage
        drops.oversized += port.transport.oversized
        if port.restarts:
            self._ending.warnings.append(
                f"The flight software greeted the truth again {port.restarts} times: it reset."
            )

    def _send(self, packet: bytes) -> None:
        if self._transport:
            with suppress(RunBroke, BadInput):
                self._transport.send(packet)
