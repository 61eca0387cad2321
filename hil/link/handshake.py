"""What the flight software says of itself, and whether that fits the truth's spacecraft."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from flightsw.core.packets import MAX_FLIGHT_SIGNALS
from flightsw.core.vehicle import Vehicle
from hil.link.codec import HELLO, BadPacket, encode

_RATE_TOLERANCE = 1e-6  # a rate may come as a 32-bit float


@dataclass(frozen=True)
class Hello:
    flight_hz: float
    float_bits: int
    is_partial: bool  # it uses only some of the spacecraft's devices
    sensors: tuple[tuple[str, str, int], ...]
    actuators: tuple[tuple[str, str], ...]
    signals: tuple[str, ...]

    @property
    def sensor_values(self) -> int:
        return sum(1 + count for _, _, count in self.sensors)

    def encode(self) -> bytes:
        return encode(
            HELLO, self.flight_hz, self.float_bits, self.is_partial, self.sensors, self.actuators, self.signals
        )


def hello_of(vehicle: Vehicle, signals: Sequence[str] = ()) -> Hello:
    sensors = tuple((slot.name, slot.kind, len(slot.channels)) for slot in vehicle.sensor_slots)
    actuators = tuple((slot.name, slot.quantity) for slot in vehicle.actuator_slots)
    return Hello(vehicle.loop.flight_hz, 64, False, sensors, actuators, tuple(signals))


def read_hello(packet: list[Any]) -> Hello:
    flight_hz, float_bits, is_partial, sensors, actuators, signals = packet[4:10]
    if type(flight_hz) not in (int, float) or type(float_bits) is not int or type(is_partial) is not bool:
        raise BadPacket
    if type(signals) is not list or not all(type(name) is str for name in signals):
        raise BadPacket
    return Hello(
        flight_hz, float_bits, is_partial, _rows(sensors, str, str, int), _rows(actuators, str, str), tuple(signals)
    )


def differences(theirs: Hello, vehicle: Vehicle) -> Iterator[str]:
    ours = hello_of(vehicle)
    if not math.isclose(theirs.flight_hz, ours.flight_hz, rel_tol=_RATE_TOLERANCE):
        yield f"loop.flight_hz is {theirs.flight_hz:g} in the flight software and {ours.flight_hz:g} in the truth"
    if theirs.float_bits not in (32, 64):
        yield f"the flight software asks for {theirs.float_bits}-bit floats; the truth has 32 and 64"
    yield from _device_differences("sensor", theirs.sensors, ours.sensors, theirs.is_partial)
    yield from _device_differences("actuator", theirs.actuators, ours.actuators, theirs.is_partial)
    if len(set(theirs.signals)) != len(theirs.signals) or len(theirs.signals) > MAX_FLIGHT_SIGNALS:
        yield f"the flight software's signals must be at most {MAX_FLIGHT_SIGNALS}, each with its own name"
    if not all(0 < len(name) <= 100 and name.isprintable() for name in theirs.signals):
        yield "a signal's name must be 1 to 100 printable characters"


def _device_differences(
    what: str, theirs: Sequence[tuple[Any, ...]], ours: Sequence[tuple[Any, ...]], is_partial: bool
) -> Iterator[str]:
    asked, offered = {name: rest for name, *rest in theirs}, {name: rest for name, *rest in ours}
    if len(asked) != len(theirs):
        yield f"the flight software names one {what} twice"
    for name, shape in asked.items():
        if name not in offered:
            yield f"the flight software has the {what} {name}; the truth has only: {', '.join(offered) or 'none'}"
        elif shape != offered[name]:
            yield f"the {what} {name} is {shape} in the flight software and {offered[name]} in the truth"
    if not is_partial:
        yield from (
            f"the truth has the {what} {name}; the flight software has not" for name in offered if name not in asked
        )


def _rows(rows: Any, *types: type) -> tuple[Any, ...]:
    if type(rows) is not list or not all(
        type(row) is list and tuple(map(type, row[: len(types)])) == types for row in rows
    ):
        raise BadPacket
    return tuple(tuple(row[: len(types)]) for row in rows)
