"""The truth with what the host adds to it, ready to be driven."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from flightsw.core.kernel import NEVER, Program, Stage
from flightsw.core.signals import Signal, probes, signal
from flightsw.core.structs import Array, assign, borrow, fill
from groundsim.assembly import Assembly
from groundsim.faults.timing import TimingFault
from hil.errors import RunBroke
from hil.inject.injector import Injector
from hil.link.capacity import frame_bytes
from hil.link.handshake import Hello
from hil.loop.attachment import Inputs
from hil.loop.driver import JOURNAL_COLUMNS, Driver, drive
from hil.loop.judge import CHANGE_COLUMNS, start_judge
from hil.loop.knowledge import start_knowledge
from hil.loop.ledger import BAD_COMMAND, DIVERGED, RING_VALUES, RUNNING, Layout, Ledger, Ring
from hil.loop.observer import start_observer
from hil.loop.uplink import Uplink
from hil.native.linker import caller
from hil.scenario.scenario import Scenario

# The name of each signal that the flight software sends, and its labels.
FlightSignals = Mapping[str, Sequence[str]]


class TruthSide:
    """Build it, add any streams and signals, call `take_signals`, link the program, and `start`."""

    def __init__(self, scenario: Scenario, program: Program, ledger: Ledger) -> None:
        self.scenario, self.program, self.ledger = scenario, program, ledger
        self.layout = Layout()
        loop = scenario.world.loop
        with scenario.blaming():
            self.assembly = Assembly(scenario.world, program)
            self.truth = self.assembly.truth
            self.driver = driver = Driver(truth=self.truth, ledger=ledger, frame=-1, last_frame=scenario.last_frame)
            self.course, observed = start_observer(driver.observer, scenario, program)
        assign(driver, ticks_per_frame=loop.ticks_per_frame, ticks_per_row=loop.ticks_per_row, waits_for_recorder=True)
        self.signals: list[Signal] = [*observed]
        self.inputs = Inputs(self)
        self.non_finite_actuator = ""  # the last one for which the link refused a command
        self.journal: Ring | None = None
        self.injector: Injector | None = None
        self.uplink: Uplink | None = None
        # A watcher sets this from its own process, and the loop answers when it has time.
        self.knock: Sequence[int] = (0,)
        self.answer_knock: Callable[[], None] = lambda: None
        self.stage, driver.news_frame = Stage(drive, driver), NEVER
        self._hook = program.entry(self.stage)
        with scenario.blaming():
            for index, fault in enumerate(scenario.world.faults):
                if isinstance(fault, TimingFault):
                    self.allow_timing_faults().add(f"faults[{index}]", fault)
        ledger.frame = -1
        self.add_stream("telemetry", ["t_s"])
        self.add_stream("changes", CHANGE_COLUMNS)

    def add_stream(self, name: str, columns: Sequence[str]) -> Ring:
        """Rows published in the ring end up in the run folder, as NAME.arrow."""
        self.layout.columns[name] = list(columns)
        ring = self.ledger.streams[list(self.layout.columns).index(name)]
        assign(ring, width=len(columns), capacity=RING_VALUES // len(columns))
        self.ledger.stream_count = len(self.layout.columns)
        return ring

    def keep_journal(self) -> None:
        """Of every command and the tick on which it came, for a replay. Call it before any attachment is installed."""
        names = (slot.column for slot in self.scenario.world.actuator_slots)
        self.journal = self.add_stream("commands", [*JOURNAL_COLUMNS, *names])
        self.driver.journal_stream = self.ledger.stream_count - 1

    def allow_timing_faults(self) -> Injector:
        """Before the program is linked."""
        if self.injector is None:
            self.injector = Injector(self.scenario, self.program, self.driver, self.stage)
            self.stage = self.injector.stage
            self._hook = self.program.entry(self.stage)
        return self.injector

    def allow_commands(self) -> Uplink:
        """From an attachment's `install`."""
        self.uplink = self.uplink or Uplink(self)
        return self.uplink

    def size_packets(self, hello: Hello) -> None:
        """Refuses a baud limit that cannot carry them."""
        if self.injector:
            with self.scenario.blaming():
                self.injector.size_packets(frame_bytes(hello, self.scenario.last_frame))

    @property
    def has_news(self) -> bool:
        return self.driver.frame >= self.driver.news_frame and not self.driver.is_withheld

    def news(self) -> tuple[int, list[tuple[int, Any]]]:
        """For the open frame: how often the flight computer has been reset, and the commands that it may not have."""
        return self.driver.resets, self.uplink.unheard(self.driver.frame) if self.uplink else []

    def note_heard(self, frame: int) -> None:
        driver, next_command = self.driver, self.uplink.acknowledge(frame) if self.uplink else None
        driver.news_frame = min(driver.reset_frame if driver.reset_frame > frame else NEVER, next_command or NEVER)

    def take_signals(self, flight_signals: FlightSignals) -> None:
        """Settle the telemetry's columns, once the flight software's are known."""
        commands, signals = self.driver.commands, [*self.assembly.signals, *self.signals]
        for index, slot in enumerate(self.scenario.world.actuator_slots):
            signals.append(Signal(f"command.{slot.column}", borrow(commands.values, start=index)))
        for index, (name, labels) in enumerate(flight_signals.items()):
            signals.append(Signal(f"flight.{name}", borrow(commands.signals, start=index), tuple(labels)))
        signals += start_knowledge(self.driver.observer.knowledge, signals, self.scenario.world.loop.flight_hz)
        if not self.layout.has_truth:
            signals = [one for one in signals if not one.name.startswith("truth.")]
        signals.sort(key=lambda one: not one.name.startswith("truth."))
        named = {one.name: one for one in (signal("t_s", self.truth, "time_s"), *signals)}
        with self.scenario.blaming():
            start_judge(self.driver.judge, self.ledger, self.scenario.settings, named)
        fill(self.driver.probes, probes(named.values()))
        self.add_stream("telemetry", list(named))
        self.layout.labels = {name: list(one.labels) for name, one in named.items() if one.labels}

    def start(self) -> None:
        """Opens frame 0."""
        self.drive = caller(self._hook)
        self.ledger.state = RUNNING
        if self.drive():
            self.raise_failure()

    def raise_failure(self) -> None:
        """Call it when a stage has raised, or the ledger is no longer running."""
        if self.program.failure:
            raise self.program.failure
        time_s = self.truth.tick / self.truth.rate_hz
        if self.ledger.state == DIVERGED:
            advice = "Check the law's gains and signs, or raise loop.truth_hz"
            raise RunBroke("diverged", f"the state diverged by t = {time_s:g} s. {advice}")
        if self.ledger.state == BAD_COMMAND:
            raise non_finite_command(time_s, first_non_finite(self.scenario, self.driver.commands.values))


def first_non_finite(scenario: Scenario, commands: Array[float] | Sequence[float]) -> str:
    slots = enumerate(scenario.world.actuator_slots)
    return next((slot.name for index, slot in slots if not math.isfinite(commands[index])), "an actuator")


def non_finite_command(time_s: float, actuator: str) -> RunBroke:
    cause = f"its command for {actuator} at t = {time_s:g} s is not a finite number"
    return RunBroke("diverged", f"the flight software diverged: {cause}")
