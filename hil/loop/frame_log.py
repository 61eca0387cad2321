"""Writes each real-time frame's timing to timing.arrow. Every time is measured on the truth's clock."""

import math
import struct
from array import array

from hil.loop.ledger import publish, reserve
from hil.loop.truth_side import TruthSide

COLUMNS = ["t_s", "release_lateness_us", "compute_us", "round_trip_us", "latency_us", "missed", "dropped", "skipped"]
_ROW = struct.Struct(f"{len(COLUMNS)}d")
_OPEN_FRAMES = 1 << 14


class FrameLog:
    """A frame's row is written once a command has come: its own, or a later one that shows its own never will.

    Its latency ends there either way. Frames without an answer would otherwise drop out of the percentiles.
    """

    def __init__(self, side: TruthSide, period_s: float) -> None:
        self._ring, self._period_s = side.add_stream("timing", COLUMNS), period_s
        self._memory = memoryview(self._ring.values).cast("B")  # type: ignore[arg-type]
        self._flight_hz = side.scenario.settings.loop.flight_hz
        self._released_s, self._was_sent = array("d", [0.0]) * _OPEN_FRAMES, bytearray(_OPEN_FRAMES)
        self._next_row = self._next_frame = 0
        self.start_s, self.last_sent_s = 0.0, -math.inf

    def released(self, frame: int, time_s: float, is_sent: bool) -> None:
        if frame - self._next_row >= _OPEN_FRAMES:
            self._write(time_s)
        self._released_s[frame % _OPEN_FRAMES], self._was_sent[frame % _OPEN_FRAMES] = time_s, is_sent
        self._next_frame = frame + 1
        if is_sent:
            self.last_sent_s = time_s

    def answered(self, frame: int, time_s: float, compute_ns: int) -> None:
        """The time is NaN for a command that an injected fault loses."""
        if math.isnan(time_s):
            return
        while self._next_row < frame:
            self._write(time_s)
        if self._next_row == frame:
            self._write(time_s, compute_ns * 1e-3)

    def finish(self) -> None:
        last_released_s = self._released_s[(self._next_frame - 1) % _OPEN_FRAMES]
        end_s = max(last_released_s, self.start_s + self._next_frame * self._period_s)
        while self._next_row < self._next_frame:
            self._write(end_s)

    def _write(self, commanded_s: float, compute_us: float = math.nan) -> None:
        """`compute_us` is NaN for a frame that got no answer of its own."""
        frame, is_answered = self._next_row, not math.isnan(compute_us)
        self._next_row += 1
        due_s = self.start_s + frame * self._period_s
        released_s, was_sent = self._released_s[frame % _OPEN_FRAMES], self._was_sent[frame % _OPEN_FRAMES]
        if (start := reserve(self._ring)) >= 0:
            _ROW.pack_into(
                self._memory,
                8 * start,
                frame / self._flight_hz,
                1e6 * (released_s - due_s),
                compute_us,
                1e6 * (commanded_s - released_s) if is_answered else math.nan,
                1e6 * (commanded_s - due_s),
                not is_answered or commanded_s - due_s >= self._period_s,
                was_sent and not is_answered,
                not was_sent,
            )
            publish(self._ring)
