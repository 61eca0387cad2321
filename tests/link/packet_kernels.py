"""Lets a test call the compiled readers and writers of plain packets."""

from flightsw.core.kernel import kernel
from flightsw.core.packets import CommandPacket, SensorPacket
from flightsw.core.structs import Struct
from hil.link.plain_packets import Message, read_commands, read_sensors, write_commands, write_sensors


class Desk(Struct):
    is_commands: bool
    is_writing: bool
    is_read: bool
    count: int
    signal_count: int
    compute_ns: int
    sensors: SensorPacket
    commands: CommandPacket
    message: Message


@kernel
def convert(desk: Desk) -> None:
    if desk.is_writing and desk.is_commands:
        write_commands(desk.message, desk.commands, desk.count, desk.signal_count, desk.compute_ns)
    elif desk.is_writing:
        write_sensors(desk.message, desk.sensors, desk.count)
    elif desk.is_commands:
        desk.is_read = read_commands(desk.message, desk.commands, desk.count, desk.signal_count)
    else:
        desk.is_read = read_sensors(desk.message, desk.sensors, desk.count)
