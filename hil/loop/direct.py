"""Truth and flight software in one process, many frames to a compiled call."""

import math
import time
from collections.abc import Callable, Iterator

from flightsw.control.user import LawFailed
from flightsw.core.kernel import Hook, Program, Stage, call, kernel
from flightsw.core.packets import copy_sensors, copy_values
from flightsw.core.structs import Ref, Struct
from flightsw.frame import Frame
from hil.design.prepare import prepare
from hil.errors import RunBroke
from hil.link.handshake import hello_of
from hil.loop.driver import Driver
from hil.loop.flight_side import FlightComputer, build_flight, signals_of
from hil.loop.ledger import BAD_COMMAND, RUNNING, open_ledger
from hil.loop.truth_side import TruthSide
from hil.native.linker import Notify, caller, link
from hil.record.recorder import MemorySink, Recorder
from hil.record.run import Run
from hil.record.summary import Outcome, summarise
from hil.scenario.scenario import Scenario

_CALL_S = 0.05  # Python looks in about this often, to notice Ctrl-C


class Direct(Struct):
    driver: Ref[Driver]
    frame: Ref[Frame]
    drive: Hook
    flight: Hook
    frames: int
    sensor_values: int
    actuator_count: int
    signal_count: int


class DirectLoop:
    """Build it, link the program, and run through `steps`."""

    def __init__(self, side: TruthSide, flight: FlightComputer) -> None:
        self.side, self._flight, plan = side, flight, side.scenario.plan
        self.direct = direct = Direct(driver=side.driver, frame=flight.frame, frames=1)
        direct.sensor_values = plan.sensor_values
        direct.actuator_count, direct.signal_count = len(plan.actuator_slots), len(flight.signals)
        side.size_packets(hello_of(plan, list(signals_of(flight))))
        side.program.bind(direct.drive, side.stage)
        side.program.bind(direct.flight, flight.stage)
        self._hook = side.program.entry(Stage(fly_frames, direct))

    def steps(self) -> Iterator[bool]:
        """Yields after each call, saying whether the loop now waits for the recorder."""
        side, fly_some = self.side, caller(self._hook)
        side.start()
        while side.ledger.state == RUNNING:
            if side.has_news and side.truth.tick >= side.driver.goal_tick:
                tell_news(side, self._flight, self.direct)
            began_s = time.monotonic()
            if fly_some():
                break
            is_quick = time.monotonic() - began_s < _CALL_S
            self.direct.frames = min(4 * self.direct.frames, 1 << 16) if is_quick else self.direct.frames // 2 + 1
            yield side.truth.tick < side.driver.goal_tick
        try:
            side.raise_failure()
        except LawFailed as error:
            raise RunBroke("link-lost", str(error)) from error


def tell_news(side: TruthSide, flight: FlightComputer, direct: Direct) -> None:
    """What a sensor packet would carry beside its readings."""
    if flight.hear(*side.news(), side.truth.packet.time_ns):
        direct.frame = flight.frame
        side.program.bind(direct.flight, flight.stage)
        link(side.program)
    side.note_heard(side.driver.frame)


def fly(scenario: Scenario, notify: Notify = lambda _: None, look_in: Callable[[], None] = lambda: None) -> Run:
    """A whole run in memory, with no folder. A run that breaks is returned too, and its summary says why.

    `look_in` is called several times a second, and may raise to give the run up.
    """
    program, ledger = Program(), open_ledger()
    flight = build_flight(scenario, program, prepare(scenario, notify))
    side = TruthSide(scenario, program, ledger)
    side.take_signals(signals_of(flight))
    loop = DirectLoop(side, flight)
    link(program, notify)
    sink = MemorySink()
    recorder, outcome, began_s = Recorder(ledger, side.layout, sink), Outcome("completed"), time.monotonic()
    try:
        for _ in loop.steps():
            look_in()
            recorder.drain()
    except RunBroke as error:
        outcome = Outcome(error.status, error.message)
    outcome.wall_s = time.monotonic() - began_s
    recorder.drain()
    return Run(summarise(scenario, recorder, outcome), scenario.document, streams=sink.streams(side.layout))


@kernel
def fly_frames(direct: Direct) -> None:
    driver = direct.driver
    for _ in range(direct.frames):
        if driver.truth.tick >= driver.goal_tick:
            if driver.is_withheld:
                driver.goal_tick = driver.next_frame_tick
            elif driver.frame >= driver.news_frame:
                return
            else:
                _answer_frame(direct)
        call(direct.drive, driver)
        if driver.ledger.state != RUNNING or driver.truth.tick < driver.goal_tick:
            return


@kernel
def fly_open_frame(direct: Direct) -> None:
    copy_sensors(direct.driver.truth.packet, direct.frame.sensors, direct.sensor_values)
    call(direct.flight, direct.frame)


@kernel
def _answer_frame(direct: Direct) -> None:
    driver, frame, commands = direct.driver, direct.frame, direct.driver.commands
    fly_open_frame(direct)
    for index in range(direct.actuator_count):
        if not math.isfinite(frame.commands.values[index]):
            driver.ledger.state = BAD_COMMAND
            return
        commands.values[index] = frame.commands.values[index]
    copy_values(frame.commands.signals, commands.signals, direct.signal_count)
    commands.frame, driver.has_command, driver.goal_tick = driver.frame, True, driver.next_frame_tick
