"""Runs the flight software against a truth at the other end of a link."""

import gc
import math
import time
from contextlib import closing, suppress

from flightsw.core.kernel import Program
from hil.errors import RunBroke
from hil.link.codec import encode_stop
from hil.link.transport import Transport
from hil.loop.express import can_run_express, express_steps
from hil.loop.express_flight import ExpressFlight
from hil.loop.flight_port import FlightPort
from hil.loop.flight_side import build_flight
from hil.loop.job import Ending, Job, Tell
from hil.loop.ledger import drop_counts
from hil.loop.placement import prefer_throughput
from hil.loop.quiet import on_its_core, undisturbed
from hil.loop.spares import load_spares
from hil.loop.waiting import Waiter
from hil.native.linker import link

_WHO = "the flight software"
_GREET_EVERY_S = 0.1
_COLLECT_ABOVE = 2000  # objects


def host_flight(job: Job, tell: Tell) -> Ending:
    assert job.endpoint
    program, warnings = Program(), list[str]()
    port = FlightPort(job.scenario, build_flight(job.scenario, program, job.design), program)
    link(program, tell, later=express_steps(job))
    if job.is_realtime or not job.starts_flight:  # Started by the user, it learns the clock only from the truth.
        load_spares(tell, with_faults=False)
    with on_its_core(job.tuning, 1, _WHO, warnings), closing(job.endpoint.open(is_truth=False)) as transport:
        try:
            # Before the greeting, because locking memory takes longer than many frames.
            with undisturbed(job.tuning, _WHO, warnings):
                _greet(port, transport, job.patience_s)
                (_serve_realtime if port.period_s else _serve_lockstep)(port, transport, job)
            ending = port.ending or Ending("link-lost")
        except (RunBroke, KeyboardInterrupt) as error:
            is_broken = isinstance(error, RunBroke)
            ending = Ending(
                getattr(error, "status", "interrupted"), str(error) if is_broken else "by Ctrl-C or a signal"
            )
            with suppress(RunBroke):
                transport.send(encode_stop(ending.status, ending.message))
        port.drops.garbage += transport.garbage
        port.drops.oversized += transport.oversized
    ending.warnings = warnings + port.flight.warnings
    ending.extras = {"timing": {"flight": {"frames": port.frames_flown, "dropped_packets": drop_counts(port.drops)}}}
    return ending


def _greet(port: FlightPort, transport: Transport, patience_s: float | None) -> None:
    began_s = next_greeting_s = time.monotonic()
    while port.period_s is None:
        now_s = time.monotonic()
        if patience_s is not None and now_s - began_s > patience_s:
            noise = " What came was unreadable: check the baud rate." if transport.garbage else ""
            raise RunBroke("link-lost", f"no truth answered within {patience_s:g} s.{noise}")
        # On a byte stream the truth calls, and a greeting that nobody reads would only pile up.
        if now_s >= next_greeting_s and not transport.needs_call and transport.is_connected():
            transport.send(port.hello)
            next_greeting_s = now_s + _GREET_EVERY_S
        if (data := transport.receive()) is not None and (answer := port.respond(data)):
            transport.send(answer)
    transport.adopt_sender()


def _serve_lockstep(port: FlightPort, transport: Transport, job: Job) -> None:
    prefer_throughput()
    gc.enable()  # No deadline to keep, and a user's law may make cycles.
    socket = transport.raw_socket() if can_run_express(job) else None
    receive = ExpressFlight(port, transport, socket).receive if socket else transport.receive
    respond, send, silent_since_s = port.respond, transport.send, None
    while port.ending is None:
        flown_before, data = port.frames_flown, receive()
        answer = None if data is None else respond(data)
        if answer:
            send(answer)
        if answer is not None or port.frames_flown > flown_before:
            silent_since_s = None
        elif silent_since_s is None:
            silent_since_s = time.monotonic()
        elif time.monotonic() - silent_since_s > job.silence_s:
            raise _silence(job.silence_s)


def _serve_realtime(port: FlightPort, transport: Transport, job: Job) -> None:
    waiter, period_s = Waiter(transport, job.tuning.low_cpu), port.period_s or 0.0
    silence_s = job.scenario.settings.loop.link_timeout_s + period_s
    heard_s, expected_s = waiter.now(), -math.inf
    while port.ending is None:
        data = waiter.packet_before(heard_s + silence_s, expected_s)
        now_s, answer = waiter.now(), None
        while data is not None:
            newer = transport.poll()
            if not (newer and port.is_overtaken(data, newer)):
                answer = port.respond(data)
                if answer:
                    transport.send(answer)
            data = newer
        if answer is not None:
            heard_s, expected_s = waiter.now(), now_s + period_s
        elif now_s - heard_s >= silence_s:
            raise _silence(silence_s)
        if gc.get_count()[0] > _COLLECT_ABOVE:  # A user's law may make cycles. The answer has left by now.
            gc.collect()


def _silence(limit_s: float) -> RunBroke:
    cause = "It hangs, has died, or the link is down. loop.link_timeout_s sets this limit"
    return RunBroke("link-lost", f"the truth has sent nothing usable for {limit_s:.3g} s. {cause}")
