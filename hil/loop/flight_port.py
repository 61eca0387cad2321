"""The flight software's end of the link. A sensor packet releases a frame, so its own clock may drift."""

import math
import time
from collections import deque
from typing import Any

from flightsw.control.user import LawFailed
from flightsw.core.kernel import Program
from hil.errors import BadInput, RunBroke
from hil.link.codec import (
    CALL,
    COMMANDS,
    REFUSE,
    SENSORS,
    SKIPPED_BITS,
    STOP,
    VERSION,
    WELCOME,
    BadPacket,
    OtherVersion,
    decode,
    packer,
)
from hil.link.handshake import hello_of
from hil.link.transport import Transport
from hil.link.values import Floats
from hil.loop.flight_side import FlightComputer, signals_of
from hil.loop.job import Ending
from hil.loop.ledger import Drops, count_drop
from hil.loop.truth_side import first_non_finite, non_finite_command
from hil.native.linker import caller, link
from hil.scenario.scenario import Scenario

_STATUSES = ("completed", "interrupted", "link-lost", "device-fault", "diverged")


class FlightPort:
    """Make it before the program is linked."""

    def __init__(self, scenario: Scenario, flight: FlightComputer, program: Program) -> None:
        self.described = hello_of(scenario.plan, list(signals_of(flight)))
        self.hello = self.described.encode()
        self.drops = Drops()
        self.period_s: float | None = None  # None until the truth's welcome, and 0 in lockstep
        self.ending: Ending | None = None
        self.frames_flown, self.last_frame = 0, -1
        self._scenario, self.flight, self.program, self._pack = scenario, flight, program, packer()
        self._answer, self._skipped = b"", 0
        self._connect()

    def _connect(self) -> None:
        plan, flight, frame = self._scenario.plan, self.flight, self.flight.frame
        self.hook, self._sensor_packet = self.program.entry(flight.stage), frame.sensors
        self._sensors = Floats(frame.sensors.values, plan.sensor_values)
        self._read_commands = Floats(frame.commands.values, len(plan.actuator_slots)).read
        self._read_signals = Floats(frame.commands.signals, len(flight.signals)).read

    def respond(self, data: bytes) -> bytes | None:
        """The packet to send back; b"" if a sound packet needs none; None for one that is dropped."""
        try:
            packet = decode(data)
            if packet[1] != SENSORS or self.period_s is None:
                return self._respond_to_other(packet)
            frame, sensed = packet[2], self._sensors.checked(packet[4])
            if frame <= self.last_frame:
                count_drop(self.drops, "repeated")
                return self._answer if frame == self.last_frame else None
        except BadPacket as bad:
            if isinstance(bad, OtherVersion) and self.period_s is None and bad.kind in (CALL, REFUSE):
                raise BadInput(f"the truth speaks protocol version {bad.version}, and this side {VERSION}") from None
            count_drop(self.drops, bad.counter)
            return None
        if len(packet) > 6:
            self._hear(packet)
        self._sensors.put(sensed)
        self._sensor_packet.frame, self._sensor_packet.time_ns = frame, packet[3]
        began_ns = time.perf_counter_ns()
        if self._fly():
            self.raise_failure()
        compute_ns, commands = time.perf_counter_ns() - began_ns, self._read_commands()
        if not math.isfinite(sum(commands)):
            raise self.divergence()
        answer = [VERSION, COMMANDS, frame, packet[3], commands, self._read_signals(), compute_ns]
        if self.period_s and (self._skipped or frame != self.last_frame + 1):
            answer += self._skipped_before(frame)
        self.note_flown(frame, self._pack(answer))
        return self._answer

    def note_flown(self, last_frame: int, answer: bytes, frames: int = 1) -> None:
        self.frames_flown, self.last_frame, self._answer = self.frames_flown + frames, last_frame, answer

    def divergence(self) -> RunBroke:
        actuator = first_non_finite(self._scenario, self._read_commands())
        return non_finite_command(self._sensor_packet.time_ns / 1e9, actuator)

    def is_overtaken(self, older: bytes, newer: bytes) -> bool:
        """After a hold-up only the newest sensors are worth an answer."""
        try:
            first, second = decode(older), decode(newer)
            if first[1] == second[1] == SENSORS and second[2] > first[2]:
                self._sensors.checked(second[4])
                return True
        except BadPacket:
            pass
        return False

    def _hear(self, packet: list[Any]) -> None:
        resets, orders = packet[5:7]
        if type(resets) is not int or type(orders) is not list:
            return
        sound = [tuple(one) for one in orders if type(one) is list and list(map(type, one)) == [int, dict]]
        if self.flight.hear(resets, sound, packet[3]):
            self._connect()
            link(self.program)
            self._fly = caller(self.hook)

    def _skipped_before(self, frame: int) -> list[int]:
        """With this mask the truth can tell a lost answer from a frame that was not flown, as a replay must."""
        gap = min(frame - self.last_frame - 1, SKIPPED_BITS)
        self._skipped = (self._skipped << gap + 1 | (1 << gap) - 1) % (1 << SKIPPED_BITS)
        return [self._skipped] if self._skipped else []

    def _respond_to_other(self, packet: list[Any]) -> bytes:
        kind, is_running = packet[1], self.period_s is not None
        if kind in (CALL, SENSORS) and self.last_frame < 0:
            return self.hello
        if kind == CALL:
            raise RunBroke("link-lost", "the truth has started again; start the flight software again too")
        if kind == REFUSE and not is_running:
            raise BadInput(f"the truth refuses: {packet[4]!s:.4000}")
        if kind == WELCOME:
            _, flight_hz, clock, speed, _ = packet[4:9]
            if not all(type(number) in (int, float) and 1e-9 < number < 1e12 for number in (flight_hz, speed)):
                raise BadPacket
            self.period_s = 1.0 / (flight_hz * speed) if clock == "realtime" else 0.0
            self._fly = caller(self.hook)
        elif kind == STOP and is_running:
            self.ending = Ending(packet[4] if packet[4] in _STATUSES else "link-lost", f"{packet[5]!s:.4000}")
        elif kind != STOP:  # One from before the handshake is left over from an earlier run.
            raise BadPacket
        return b""

    def raise_failure(self) -> None:
        failure = self.program.failure
        if isinstance(failure, LawFailed):
            raise RunBroke("link-lost", str(failure)) from failure
        raise failure or RunBroke("diverged", "a flight kernel raised")


class InProcess(Transport):
    """The `direct` link in real time: the flight software answers within the call that sends to it."""

    def __init__(self, port: FlightPort) -> None:
        self._port, self._answers = port, deque([port.hello])

    def send(self, packet: bytes) -> None:
        if answer := self._port.respond(packet):
            self._answers.append(answer)

    def poll(self) -> bytes | None:
        return self._answers.popleft() if self._answers else None

    def wait(self, timeout_s: float) -> None:
        time.sleep(timeout_s)
