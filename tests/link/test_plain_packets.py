"""The kernels' packets against the msgpack library, compiled and as Python."""

import math
import struct
from functools import partial

import msgpack
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from flightsw.core.kernel import Program, Stage
from flightsw.core.packets import MAX_ACTUATORS, MAX_FLIGHT_SIGNALS, MAX_SENSOR_VALUES
from flightsw.core.structs import assign, fill
from hil.link.codec import COMMANDS, SENSORS, decode
from hil.link.plain_packets import bytes_of
from hil.native.linker import caller, link
from tests.link.packet_kernels import Desk, convert

seeded = settings(derandomize=True, deadline=None, max_examples=200, database=None)
EDGES = [edge + step for edge in (2**7, 2**8, 2**16, 2**32) for step in (-1, 0)]
numbers = st.sampled_from([0, *EDGES, 2**63 - 1]) | st.integers(0, 2**63 - 1)
values = st.lists(st.floats(allow_nan=False, allow_infinity=False), max_size=20)
packets = st.tuples(st.just(1), st.just(SENSORS), numbers, numbers, values) | st.tuples(
    st.just(1), st.just(COMMANDS), numbers, numbers, values, st.lists(st.floats(), max_size=20), numbers
)


class Codec:
    def __init__(self, is_compiled):
        self.desk, self.program = Desk(), Program()
        self.convert = partial(convert, self.desk)
        if is_compiled:
            hook = self.program.entry(Stage(convert, self.desk))
            link(self.program)
            self.convert = caller(hook)

    def agree_on(self, packet):
        is_commands = packet[1] == COMMANDS
        assign(self.desk, is_commands=is_commands, count=len(packet[4]), signal_count=is_commands and len(packet[5]))
        return self.desk.commands if is_commands else self.desk.sensors

    def write(self, packet):
        source = self.agree_on(packet)
        assign(source, frame=packet[2], time_ns=packet[3])
        fill(source.values, packet[4])
        if packet[1] == COMMANDS:
            fill(source.signals, packet[5])
            self.desk.compute_ns = packet[6]
        self.desk.is_writing = True
        assert not self.convert()
        return bytes_of(self.desk.message)

    def read(self, data, like):
        desk, target = self.desk, self.agree_on(like)
        desk.is_writing, desk.message.size = False, fill(desk.message.data, data)
        assert not self.convert()
        signals = [target.signals[: desk.signal_count]] if desk.is_commands else []
        fields = [1, like[1], target.frame, target.time_ns, target.values[: desk.count], *signals]
        return exactly(fields) if desk.is_read else None


def exactly(packet):
    return [*packet[:4], *(struct.pack(f"{len(floats)}d", *floats) for floats in packet[4:6])]


@pytest.fixture(scope="module", params=[True, False], ids=["compiled", "python"])
def codec(request):
    return Codec(request.param)


@seeded
@given(packet=packets)
def test_what_is_written_is_msgpacks_own_bytes(codec, packet):
    assert codec.write(packet) == msgpack.packb(packet)


@seeded
@given(packet=packets)
def test_every_plain_packet_is_read_to_the_bit(codec, packet):
    assert codec.read(msgpack.packb(packet), packet) == exactly(packet)


def test_the_largest_packets_fit(codec):
    counts = (MAX_SENSOR_VALUES, MAX_ACTUATORS, MAX_FLIGHT_SIGNALS)
    sensed, commands, signals = ([index / 7 for index in range(count)] for count in counts)
    for packet in ([1, SENSORS, 1, 2, sensed], [1, COMMANDS, 1, 2, commands, signals, 3]):
        assert codec.write(packet) == msgpack.packb(packet)
        assert codec.read(msgpack.packb(packet), packet) == exactly(packet)


@seeded
@given(packet=packets, place=st.integers(0, 400), cut=st.integers(0, 9), patch=st.binary(max_size=9))
def test_a_damaged_packet_is_declined_or_read_as_the_codec_reads_it(codec, packet, place, cut, patch):
    whole = msgpack.packb(packet)
    place %= len(whole)
    for data in (whole[:place] + patch + whole[place + cut :], whole[:place] + patch + whole[place + len(patch) :]):
        if (found := codec.read(data, packet)) is not None:
            assert found == exactly(decode(data)) and all(map(math.isfinite, decode(data)[4]))
    assert codec.read(whole[:place], packet) is None


SOUND = [1, COMMANDS, 3, 4, [0.5, 0.25], [math.nan], 9]


@pytest.mark.parametrize(
    ("place", "value"),
    [
        *((0, 2), (1, SENSORS), (2, -1), (2, 2**63), (3, 1.0), (6, -200), (6, None), (7, 0)),
        *((4, [0.5]), (4, [0.5, 1]), (4, [0.5, math.inf]), (4, [math.nan, 0.5]), (5, []), (5, ["text"])),
    ],
)
def test_all_else_is_left_to_the_codec(codec, place, value):
    assert codec.read(msgpack.packb(SOUND), SOUND) is not None
    assert codec.read(msgpack.packb([*SOUND[:place], value, *SOUND[place + 1 :]]), SOUND) is None
