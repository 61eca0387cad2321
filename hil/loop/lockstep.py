"""Lockstep over a link: send a frame's sensors, wait for its commands, advance."""

import time
from collections.abc import Sequence

from flightsw.core.kernel import Stage
from hil.link.capacity import BITS_PER_BYTE, frame_bytes
from hil.link.raw_socket import RawSocket, claim
from hil.loop.attachment import Attachment
from hil.loop.express import TruthLane, ask_frames, can_run_express, start_lane
from hil.loop.ledger import RUNNING
from hil.loop.placement import prefer_throughput
from hil.loop.truth_port import TruthPort
from hil.native.linker import caller, link

_RESEND_S = 0.2
_RECORDER_PAUSE_S = 0.005


def run_lockstep(port: TruthPort, attachments: Sequence[Attachment]) -> None:
    prefer_throughput()
    side, clock = port.side, time.monotonic
    driver, ledger, truth, knock = side.driver, side.ledger, side.truth, side.knock
    socket = port.transport.raw_socket() if can_run_express(port.job) and port.is_plain else None
    fly = (_Express(port, socket) if socket else _FrameByFrame(port)).fly
    exchange_every_s, exchange_s = min((one.period_s for one in attachments), default=0.0), 0.0

    while ledger.state == RUNNING:
        if fly():
            break
        if truth.tick < driver.goal_tick:
            _wait_for_recorder(port)
        if knock[0]:
            side.answer_knock()
        if attachments and clock() >= exchange_s:
            exchange_s = clock() + exchange_every_s
            for attachment in attachments:
                attachment.exchange(side)
    side.raise_failure()


class _FrameByFrame:
    def __init__(self, port: TruthPort) -> None:
        self._port, self._driver, baud = port, port.side.driver, port.transport.baud
        line_bits = BITS_PER_BYTE * sum(frame_bytes(port.hello, self._driver.last_frame).values())
        self._resend_s = _RESEND_S + (2.0 * line_bits / baud if baud else 0.0)

    def fly(self) -> int:
        """At least the open frame. The result is not zero if a stage raised."""
        port = self._port
        packet, port.sent_frame = port.sensor_packet(), self._driver.frame
        if not port.send_frame(packet):
            self._take_answer(packet, port.transport.receive())
        return self._advance()

    def _take_answer(self, packet: bytes, data: bytes | None) -> None:
        if data is None or not self._port.take(data):
            self._insist(packet)
        self._port.stage_command()

    def _advance(self) -> int:
        self._driver.goal_tick = self._driver.next_frame_tick
        return self._port.side.drive()

    def _insist(self, packet: bytes) -> None:
        """The flight software answers a repeated frame from memory, so a lost packet changes nothing."""
        port, ledger, waited_s = self._port, self._port.side.ledger, 0.0
        sent_s = last_s = time.monotonic()
        while (data := port.transport.receive()) is None or not port.take(data):
            now_s = time.monotonic()
            ledger.heartbeat += 1
            # Time for which this process was itself stopped is not the other side's silence.
            waited_s, last_s = waited_s + min(now_s - last_s, 1.0), now_s
            if waited_s > port.job.silence_s:
                raise port.silence()
            if now_s - sent_s > self._resend_s:
                port.transport.send(packet)
                ledger.drops.resent, sent_s = ledger.drops.resent + 1, now_s


class _Express(_FrameByFrame):
    """The truth's side of `express`."""

    def __init__(self, port: TruthPort, socket: RawSocket) -> None:
        super().__init__(port)
        self._socket, self._own, program = socket, TruthLane(driver=self._driver), port.side.program
        start_lane(self._own.lane, socket, port.hello)
        program.bind(self._own.lane.work, port.side.stage)
        hook = program.entry(Stage(ask_frames, self._own))
        link(program)
        self._ask_frames = caller(hook)

    def fly(self) -> int:
        port, driver = self._port, self._driver
        if port.side.has_news:
            return super().fly()
        has_failed = self._ask_frames()
        if not self._own.is_unanswered:
            port.sent_frame = port.answered_frame = driver.commands.frame
            return has_failed
        port.sent_frame, port.answered_frame, left = driver.frame, driver.frame - 1, claim(self._socket)
        self._take_answer(port.sensor_packet(), port.transport.admit(*left) if left else None)
        return self._advance()


def _wait_for_recorder(port: TruthPort) -> None:
    side, greeted_s = port.side, time.monotonic()
    while side.ledger.state == RUNNING and side.truth.tick < side.driver.goal_tick:
        time.sleep(_RECORDER_PAUSE_S)
        side.ledger.heartbeat += 1
        if time.monotonic() - greeted_s > _RESEND_S:
            port.welcome()
            greeted_s = time.monotonic()
        if side.drive():
            side.raise_failure()
