"""What passes between the truth and the flight software in one frame, and what each value in it means."""

from dataclasses import dataclass
from typing import Annotated

from flightsw.core.kernel import kernel
from flightsw.core.structs import Array, Struct

MAX_DEVICES = 16  # of each kind
MAX_ACTUATORS = 3 * MAX_DEVICES + 1
MAX_SENSOR_VALUES = 320
MAX_FLIGHT_SIGNALS = 256

# The first value of each sensor.
NO_READING, FRESH, HELD = 0.0, 1.0, 2.0


class SensorPacket(Struct):
    frame: int
    time_ns: int
    values: Annotated[Array[float], MAX_SENSOR_VALUES]


class CommandPacket(Struct):
    frame: int
    time_ns: int
    values: Annotated[Array[float], MAX_ACTUATORS]
    signals: Annotated[Array[float], MAX_FLIGHT_SIGNALS]


@kernel
def copy_sensors(source: SensorPacket, place: SensorPacket, count: int) -> None:
    place.frame, place.time_ns = source.frame, source.time_ns
    copy_values(source.values, place.values, count)


@kernel
def copy_values(source: Array[float], place: Array[float], count: int) -> None:
    for index in range(count):
        place[index] = source[index]


@dataclass(frozen=True)
class SensorSlot:
    """At `offset` in a sensor packet: a status, then one value a channel."""

    name: str
    kind: str
    channels: tuple[str, ...]
    offset: int

    @property
    def end(self) -> int:
        return self.offset + 1 + len(self.channels)


@dataclass(frozen=True)
class ActuatorSlot:
    """One value in a command packet, such as `wheels.pitch` in `torque_nm`."""

    name: str
    quantity: str
    limit: float

    @property
    def column(self) -> str:
        return f"{self.name}.{self.quantity}"
