"""The truth's end of the link: the handshake, sensor packets out, and command packets in."""

import math
import time
from collections.abc import Callable
from typing import Any

from flightsw.core.packets import MAX_ACTUATORS
from flightsw.core.structs import fill
from hil.errors import BadInput, RunBroke
from hil.link.capacity import refuse_overload
from hil.link.codec import (
    CALL,
    COMMANDS,
    HELLO,
    SENSORS,
    SKIPPED_BITS,
    STOP,
    VERSION,
    WELCOME,
    BadPacket,
    OtherVersion,
    decode,
    encode,
    encode_refusal,
    packer,
)
from hil.link.handshake import Hello, differences, read_hello
from hil.link.transport import Transport
from hil.link.values import Floats
from hil.loop.driver import NEVER_CAME, journal
from hil.loop.job import Job
from hil.loop.ledger import count_drop
from hil.loop.truth_side import TruthSide

_CALL_EVERY_S = 0.25
_BROKEN = ("link-lost", "device-fault", "diverged")


class TruthPort:
    def __init__(self, transport: Transport, side: TruthSide, job: Job) -> None:
        self.transport, self.side, self.job = transport, side, job
        self.sent_frame = self.answered_frame = -1
        self.compute_ns = 0
        self.restarts = 0
        # True if an injected fault keeps the frame from the flight software.
        self.send_frame: Callable[[bytes], bool | None] = transport.send

    def meet(self) -> Hello:
        """Wait for flight software that fits. `welcome` then lets it start."""
        job = self.job
        self.hello = hello = self._await_hello()
        if found := list(differences(hello, job.scenario.world)):
            raise BadInput("the flight software does not fit this truth:\n  " + "\n  ".join(found))
        if job.is_realtime and self.transport.baud:
            refuse_overload(hello, job.scenario.last_frame, 1.0 / job.period_s, self.transport.baud, "--baud")
        self.side.size_packets(hello)
        self.transport.adopt_sender()
        self._lay_out(hello)
        return hello

    def welcome(self) -> None:
        """Also a sign of life, since a repeated one changes nothing."""
        job, loop = self.job, self.job.scenario.settings.loop
        body = (loop.truth_hz, loop.flight_hz, job.clock, float(job.speed), job.scenario.last_frame + 1)
        self.transport.send(encode(WELCOME, *body, float_bits=self.hello.float_bits))

    @property
    def is_plain(self) -> bool:
        """Whether packets have 64-bit floats in the truth's own order, and no fault is injected into the link."""
        is_reordered = self._sensor_order is not None or self._actuator_order is not None
        return self.hello.float_bits == 64 and not is_reordered and self.side.injector is None

    def sensor_packet(self) -> bytes:
        """Of the open frame."""
        packet, values = self._sensors, self._read_sensors()
        if self._sensor_order is not None:
            values = [values[index] for index in self._sensor_order]
        return self._pack([VERSION, SENSORS, packet.frame, packet.time_ns, values])

    def take(self, data: bytes) -> bool:
        """Whether this is a new command. If so, `stage_command` hands it to the driver."""
        try:
            packet = decode(data)
            if packet[1] != COMMANDS:
                self._take_other(packet)
                return False
            frame, compute_ns = packet[2], packet[6]
            if frame > self.sent_frame or type(compute_ns) is not int or compute_ns < 0:
                raise BadPacket
            checked = self._commands.checked(packet[4]), self._signals.checked(packet[5], must_be_finite=False)
            if frame <= self.answered_frame:
                raise BadPacket("repeated")
        except BadPacket as bad:
            count_drop(self.side.ledger.drops, bad.counter)
            if bad.counter == "non_finite":
                sent = zip(self.hello.actuators, packet[4], strict=True)
                self.side.non_finite_actuator = next(name for (name, _), value in sent if not math.isfinite(value))
            return False
        if frame > self.answered_frame + 1:
            self._journal_lost_answers(packet)
        self._checked, self.answered_frame, self.compute_ns = checked, frame, compute_ns
        return True

    def stage_command(self) -> None:
        commands, signals = self._checked
        self._commands.put(commands)
        self._signals.put(signals)
        if self._actuator_order is not None:
            for index, value in zip(self._actuator_order, self._commands.read(), strict=True):
                self._packet.values[index] = value
        self._packet.frame, self._driver.has_command = self.answered_frame, True

    def injected_s(self) -> float:
        """The wall time by which faults hold up the last command; NaN if they lose it."""
        return 0.0

    def silence(self) -> RunBroke:
        time_s = max(self.answered_frame, 0) / self.hello.flight_hz
        return RunBroke(
            "link-lost",
            f"the flight software has sent no usable command for {self.job.silence_s:.3g} s, since t = {time_s:g} s. "
            "It hangs, has died, or the link is down. loop.link_timeout_s sets this limit",
        )

    def _await_hello(self) -> Hello:
        began_s = next_call_s = time.monotonic()
        while self.job.patience_s is None or time.monotonic() - began_s < self.job.patience_s:
            if self.transport.needs_call and time.monotonic() >= next_call_s:
                self.transport.send(encode(CALL))
                next_call_s = time.monotonic() + _CALL_EVERY_S
            try:
                if (data := self.transport.receive()) is not None and (packet := decode(data))[1] == HELLO:
                    return read_hello(packet)
            except BadPacket as bad:
                if isinstance(bad, OtherVersion) and bad.kind == HELLO:
                    speaks = f"the flight software speaks protocol version {bad.version}, and the truth {VERSION}"
                    raise BadInput(speaks) from None
                count_drop(self.side.ledger.drops, bad.counter)
        noise = " What came was unreadable: check the baud rate." if self.transport.garbage else ""
        raise RunBroke("link-lost", f"no flight software answered within {self.job.patience_s:g} s.{noise}")

    def _lay_out(self, hello: Hello) -> None:
        world, side = self.job.scenario.world, self.side
        self._driver, self._packet, self._sensors = side.driver, side.driver.commands, side.truth.packet
        self._pack = packer(hello.float_bits)
        spans = {slot.name: range(slot.offset, slot.end) for slot in world.sensor_slots}
        count = world.sensor_values
        sensed = [index for name, _, _ in hello.sensors for index in spans[name]]
        self._read_sensors = Floats(self._sensors.values, count).read
        self._sensor_order = None if sensed == list(range(count)) else sensed

        driven = [world.actuator_index(name, name) for name, _ in hello.actuators]
        self._actuator_order = None if driven == list(range(len(world.actuator_slots))) else driven
        landing = self._packet.values if self._actuator_order is None else bytearray(8 * MAX_ACTUATORS)
        self._commands, self._signals = Floats(landing, len(driven)), Floats(self._packet.signals, len(hello.signals))
        if self._actuator_order is not None:
            # What the flight software does not drive stays as it is. Zero would brake a wheel or pull in the boom.
            kept = {f"wheels.{name}.speed_rad_s": wheel.initial_speed_rad_s for name, wheel in world.wheels.items()}
            kept["boom.length_m"] = world.boom.initial_length_m if world.boom else 0.0
            fill(self._packet.values, (kept.get(slot.column, 0.0) for slot in world.actuator_slots))

    def _journal_lost_answers(self, packet: list[Any]) -> None:
        """A frame that was flown changed the flight software's state, whether or not its answer came."""
        frame, skipped = packet[2], packet[7] if len(packet) > 7 and type(packet[7]) is int else 0
        for earlier in range(max(self.answered_frame + 1, frame - SKIPPED_BITS), frame):
            if self.side.journal and not skipped >> (frame - 1 - earlier) & 1:
                journal(self._driver, earlier, NEVER_CAME)

    def _take_other(self, packet: list[Any]) -> None:
        if packet[1] == STOP:
            status = packet[4] if packet[4] in _BROKEN else "link-lost"
            raise RunBroke(status, f"the flight software stopped: {packet[5]!s:.4000}")
        if packet[1] != HELLO:
            raise BadPacket
        if read_hello(packet) != self.hello:
            self.transport.send(encode_refusal("this truth is running with other flight software"))
            raise BadPacket
        self.restarts += self.answered_frame >= 0
        self.welcome()
