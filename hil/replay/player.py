"""Feeds the compiled playback with the journal's rows, and applies the inputs between them."""

from itertools import chain
from typing import Any

import numpy as np

from flightsw.control.user import LawFailed
from flightsw.core.kernel import NEVER, Program, Stage
from flightsw.core.structs import assign, borrow
from hil.errors import RunBroke
from hil.loop.attachment import BEFORE_START
from hil.loop.direct import Direct, tell_news
from hil.loop.driver import VALUES
from hil.loop.flight_side import build_flight
from hil.loop.ledger import RUNNING, open_ledger
from hil.loop.truth_side import TruthSide
from hil.native.linker import Notify, caller, link
from hil.replay.journal import Journal
from hil.replay.playback import AT_STOP, HAS_NEWS, NO_FRAME, WANTS_ROWS, Playback, play
from hil.scenario.scenario import Scenario

_TICKS_A_CALL = 200_000  # so that Ctrl-C is noticed


class Player:
    """`flying` is the scenario of the flight software, with its design; None leaves the flight software out."""

    def __init__(self, recorded: Scenario, journal: Journal, flying: tuple[Scenario, Any] | None) -> None:
        self._journal, self._batches, program = journal, journal.commands(), Program()
        self.side = side = TruthSide(recorded, program, open_ledger())
        for attachment in journal.attachments():
            attachment.install(side)
        side.take_signals({})
        if side.injector and journal.packet_bytes:
            with recorded.blaming():
                side.injector.size_packets(journal.packet_bytes)
        side.driver.waits_for_recorder = False  # Nothing is recorded.

        world = recorded.world
        self._direct = direct = Direct(driver=side.driver, actuator_count=len(world.actuator_slots))
        direct.sensor_values = world.sensor_values
        direct.frames = max(2, _TICKS_A_CALL // (20 + world.loop.ticks_per_frame))
        program.bind(direct.drive, side.stage)
        self.playback = Playback(direct=direct, has_flight=flying is not None, has_more=True, seen_frame=NO_FRAME)
        assign(self.playback.differences, truth_frame=NO_FRAME, command_frame=NO_FRAME)
        if flying:
            self._flight = build_flight(flying[0], program, flying[1])
            direct.frame = self._flight.frame
            program.bind(direct.flight, self._flight.stage)
        self._hook = program.entry(Stage(play, self.playback))
        self._rows = np.empty((0, VALUES + direct.actuator_count))
        # The frame in which the flight software raised, and what it said.
        self.failure: tuple[int, str] | None = None

    def run(self, end_tick: int, notify: Notify) -> None:
        side, inputs = self.side, self._journal.inputs()
        link(side.program, notify)
        self._play = caller(self._hook)
        while (row := next(inputs, None)) and row[1] == BEFORE_START:
            self._apply(*row[2:])
        side.start()
        for tick, commands, index, value in chain([row] if row else [], inputs):
            if tick >= end_tick or not self._play_to(tick, commands):
                break
            self._apply(index, value)
        self._play_to(end_tick, 0)

    def _apply(self, index: int, value: float) -> None:
        appliers = self.side.inputs.appliers
        if not 0 <= index < len(appliers):
            raise self._journal.damaged("inputs")
        try:
            appliers[index](value)
        except (ValueError, OverflowError):
            raise self._journal.damaged("inputs") from None

    def _play_to(self, tick: int, commands: int) -> bool:
        """False if the truth ends first."""
        playback = self.playback
        playback.stop_tick, playback.stop_applied = min(tick, NEVER), commands
        while self.side.ledger.state == RUNNING:
            if self._play():
                self._lose_flight()
            elif playback.reason == AT_STOP:
                return True
            elif playback.reason == WANTS_ROWS:
                self._read_on()
            elif playback.reason == HAS_NEWS:
                tell_news(self.side, self._flight, self._direct)
        return False

    def _read_on(self) -> None:
        playback, batch = self.playback, next(self._batches, None)
        if batch is None:
            playback.has_more = False
            return
        self._rows = np.ascontiguousarray(np.concatenate((self._rows[playback.applied - playback.first :], batch)))
        assign(playback, rows=borrow(self._rows), first=playback.applied, end=playback.end + len(batch))

    def _lose_flight(self) -> None:
        """The truth goes on without it."""
        program = self.side.program
        if not isinstance(program.failure, LawFailed):
            raise program.failure or RunBroke("diverged", "a kernel raised")
        self.failure = self.side.driver.frame, str(program.failure)
        program.failure, self.playback.has_flight = None, False
