"""Puts a scenario's timing faults between the driver and whoever drives it."""

from collections.abc import Mapping

from flightsw.core.kernel import Program, Stage
from flightsw.core.table import BadKey, under
from groundsim.faults import MAX_FAULTS
from groundsim.faults.timing import MAX_DRIFT, TimingFault
from hil.inject.fates import KEPT_FRAMES, Fate
from hil.inject.rules import DELAY, DRIFT, JITTER, OVERRUN, REORDERING, rule_of
from hil.inject.stage import FaultyLoop, drive_with_faults
from hil.link.capacity import BITS_PER_BYTE, overload
from hil.loop.driver import Driver
from hil.scenario.scenario import Scenario

MAX_LATENCY_FRAMES = 4000
_PACKETS = {"link.sensors": "sensor", "link.commands": "command"}


class Injector:
    """`stage` takes the place of `plain`. Its methods raise BadKey."""

    def __init__(self, scenario: Scenario, program: Program, driver: Driver, plain: Stage) -> None:
        self._world, self._counts = scenario.world, driver.ledger.injected
        loop = FaultyLoop(driver=driver, settled_frame=-1)
        self._fates = fates = loop.fates
        fates.counts, fates.ticks_per_frame = self._counts, driver.ticks_per_frame
        self._rules = {"link.sensors": fates.sensors.faults, "link.commands": fates.commands.faults}
        self._rules["flight"] = fates.computer
        self._added: list[tuple[str, TimingFault]] = []
        self._packet_bytes: Mapping[str, int] = {}
        program.bind(loop.drive, plain)
        self.stage = Stage(drive_with_faults, loop)

    def add(self, key: str, fault: TimingFault) -> None:
        """Also during a run. A fault that is refused changes nothing."""
        rules = self._rules[fault.target]
        with under(key):
            if rules.count == MAX_FAULTS:
                raise BadKey("target", f"{fault.target} takes at most {MAX_FAULTS} faults")
            self._check_total(fault)
            self._check_line(fault)
        rules.rules[rules.count] = rule_of(fault, self._world, rules)
        rules.count += 1
        self._added.append((key, fault))
        self._counts.is_in_use = True

    def size_packets(self, packet_bytes: Mapping[str, int]) -> None:
        """Once it is known what the flight software sends and takes."""
        self._packet_bytes, fates, counts = packet_bytes, self._fates, self._counts
        counts.sensors.packet_bytes, counts.commands.packet_bytes = packet_bytes["sensor"], packet_bytes["command"]
        fates.sensors.packet_bits = BITS_PER_BYTE * packet_bytes["sensor"]
        fates.commands.packet_bits = BITS_PER_BYTE * packet_bytes["command"]
        for key, fault in self._added:
            with under(key):
                self._check_line(fault)

    def fate(self, frame: int) -> Fate:
        """Of a frame that has opened, and not long ago."""
        return self._fates.frames[frame % KEPT_FRAMES]

    def _check_line(self, fault: TimingFault) -> None:
        if fault.kind == "baud" and fault.value and self._packet_bytes:
            kind = _PACKETS[fault.target]
            if cause := overload(kind, self._packet_bytes[kind], self._world.loop.flight_hz, fault.value):
                raise BadKey("value", cause)

    def _check_total(self, fault: TimingFault) -> None:
        """Faults that overlap add up."""
        new, loop = rule_of(fault, self._world, self._rules[fault.target]), self._world.loop
        kinds = (DRIFT,) if new.kind == DRIFT else (DELAY, JITTER, REORDERING, OVERRUN)
        if new.kind not in kinds:
            return
        known = (new, *(rules.rules[index] for rules in self._rules.values() for index in range(rules.count)))
        spans = [(rule.first_tick, rule.end_tick, abs(rule.size)) for rule in known if rule.kind in kinds]
        starts = {first for first, _, _ in spans if new.first_tick <= first < new.end_tick}
        total = max((sum(size for first, end, size in spans if first <= at < end) for at in starts), default=0.0)
        if new.kind == DRIFT and total > MAX_DRIFT:
            raise BadKey("value", f"with the drifts that it overlaps, it is more than the limit of {MAX_DRIFT:g}")
        if new.kind != DRIFT and total > MAX_LATENCY_FRAMES * loop.ticks_per_frame:
            limit = f"{MAX_LATENCY_FRAMES} frames ({MAX_LATENCY_FRAMES / loop.flight_hz:g} s)"
            raise BadKey("value", f"brings the latency to {total / loop.truth_hz:g} s, and the limit is {limit}")
