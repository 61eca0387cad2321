"""SENSORS and COMMANDS for kernels, in their plain form: 64-bit floats, and no optional element.

The writers give the same bytes as `codec`. The readers decline all else, sound or not, and leave it to `codec`.
"""

import math
from typing import Annotated

from flightsw.core.kernel import from_bits, kernel, to_bits
from flightsw.core.packets import CommandPacket, SensorPacket
from flightsw.core.structs import Array, Byte, Struct
from hil.link.codec import COMMANDS, SENSORS, VERSION
from hil.link.framing import MAX_PACKET_BYTES

# MessagePack's marks. A small number is its own mark, and a short array's length is added to its mark.
_SMALL_BELOW, _SHORT_BELOW = 0x80, 16
_SHORT_ARRAY, _FLOAT_64, _UINT_8, _UINT_64, _ARRAY_16 = 0x90, 0xCB, 0xCC, 0xCF, 0xDC
_SENSORS_LENGTH, _COMMANDS_LENGTH = 5, 7


class Message(Struct):
    size: int
    cursor: int
    is_declined: bool
    # One more than a packet may have, so that a longer one is still too long when it has been cut to fit.
    data: Annotated[Array[Byte], MAX_PACKET_BYTES + 1]


def bytes_of(message: Message) -> bytes:
    return bytes(memoryview(message.data)[: message.size])  # type: ignore[arg-type]


@kernel
def write_sensors(message: Message, packet: SensorPacket, count: int) -> None:
    _write_header(message, _SENSORS_LENGTH, SENSORS, packet.frame, packet.time_ns)
    _write_floats(message, packet.values, count)


@kernel
def write_commands(message: Message, packet: CommandPacket, actuators: int, signals: int, compute_ns: int) -> None:
    _write_header(message, _COMMANDS_LENGTH, COMMANDS, packet.frame, packet.time_ns)
    _write_floats(message, packet.values, actuators)
    _write_floats(message, packet.signals, signals)
    _write_unsigned(message, compute_ns)


@kernel
def read_sensors(message: Message, packet: SensorPacket, count: int) -> bool:
    """If it declines, `packet` may hold part of the message."""
    packet.frame, packet.time_ns = _read_header(message, _SENSORS_LENGTH, SENSORS)
    _read_floats(message, packet.values, count)
    return _is_read_whole(message) and are_finite(packet.values, count)


@kernel
def read_commands(message: Message, packet: CommandPacket, actuators: int, signals: int) -> bool:
    """If it declines, `packet` may hold part of the message."""
    packet.frame, packet.time_ns = _read_header(message, _COMMANDS_LENGTH, COMMANDS)
    _read_floats(message, packet.values, actuators)
    _read_floats(message, packet.signals, signals)
    _read_unsigned(message)
    return _is_read_whole(message) and are_finite(packet.values, actuators)


@kernel
def are_finite(values: Array[float], count: int) -> bool:
    for index in range(count):  # noqa: SIM110 (a kernel has no generators)
        if not math.isfinite(values[index]):
            return False
    return True


@kernel
def _write_header(message: Message, length: int, kind: int, frame: int, time_ns: int) -> None:
    message.size = 0
    _write(message, _SHORT_ARRAY + length, 0, 0)
    for number in (VERSION, kind, frame, time_ns):
        _write_unsigned(message, number)


@kernel
def _write_floats(message: Message, values: Array[float], count: int) -> None:
    if count < _SHORT_BELOW:
        _write(message, _SHORT_ARRAY + count, 0, 0)
    else:
        _write(message, _ARRAY_16, count, 2)
    for index in range(count):
        _write(message, _FLOAT_64, to_bits(values[index]), 8)


@kernel
def _write_unsigned(message: Message, number: int) -> None:
    if number < _SMALL_BELOW:
        _write(message, number, 0, 0)
        return
    mark, width = _UINT_8, 1
    while width < 8 and number >> 8 * width:
        mark, width = mark + 1, 2 * width
    _write(message, mark, number, width)


@kernel
def _write(message: Message, mark: int, number: int, width: int) -> None:
    """The mark, and then the number in `width` bytes, high byte first."""
    start = message.size
    message.data[start] = mark
    for index in range(width):
        message.data[start + width - index] = number >> 8 * index & 0xFF
    message.size = start + 1 + width


@kernel
def _read_header(message: Message, length: int, kind: int) -> tuple[int, int]:
    message.cursor, message.is_declined = 0, False
    for expected in (_SHORT_ARRAY + length, VERSION, kind):
        _expect(message, expected, 1)
    return _read_unsigned(message), _read_unsigned(message)


@kernel
def _read_floats(message: Message, values: Array[float], count: int) -> None:
    if count < _SHORT_BELOW:
        _expect(message, _SHORT_ARRAY + count, 1)
    else:
        _expect(message, _ARRAY_16 << 16 | count, 3)
    for index in range(count):
        _expect(message, _FLOAT_64, 1)
        values[index] = from_bits(_read(message, 8))


@kernel
def _read_unsigned(message: Message) -> int:
    mark = _read(message, 1)
    if mark < _SMALL_BELOW:
        return mark
    number = _read(message, 1 << mark - _UINT_8) if _UINT_8 <= mark <= _UINT_64 else -1
    if number >> 63:
        message.is_declined = True
    return number


@kernel
def _expect(message: Message, number: int, width: int) -> None:
    if _read(message, width) != number:
        message.is_declined = True


@kernel
def _read(message: Message, width: int) -> int:
    start, number = message.cursor, 0
    if start + width > message.size:
        message.is_declined = True
        return 0
    for index in range(width):
        number = number << 8 | message.data[start + index]
    message.cursor = start + width
    return number


@kernel
def _is_read_whole(message: Message) -> bool:
    return message.cursor == message.size and not message.is_declined
