"""Lockstep over ZeroMQ without Python: each side exchanges plain packets for a stretch of time in one compiled call.

A kernel stops at the first thing that is not the next frame's plain packet, and the side's port then deals with it.
"""

import os
import sys

from flightsw.core.kernel import Hook, call, kernel
from flightsw.core.packets import CommandPacket, SensorPacket, copy_sensors, copy_values
from flightsw.core.structs import Ref, Struct, assign
from flightsw.frame import Frame
from hil.link.handshake import Hello
from hil.link.plain_packets import are_finite, read_commands, read_sensors, write_commands, write_sensors
from hil.link.raw_socket import RawSocket, receive, send
from hil.loop.driver import Driver
from hil.loop.job import Job
from hil.loop.ledger import RUNNING
from hil.native.clock import Clock, now_ns, start_clock
from hil.native.linker import Step, is_interpreted

_STRETCH_NS = 5_000_000  # Python looks in this often: for Ctrl-C, a watcher, or an attachment


class Lane(Struct):
    socket: Ref[RawSocket]
    clock: Clock
    sensor_values: int
    actuator_count: int
    signal_count: int
    work: Hook  # the truth's drive, or the flight software's step


class TruthLane(Struct):
    lane: Lane
    driver: Ref[Driver]
    received: CommandPacket
    is_unanswered: bool  # the open frame's sensors have been sent, and its commands have not been taken


class FlightLane(Struct):
    lane: Lane
    frame: Ref[Frame]
    received: SensorPacket
    last_frame: int
    frames: int  # answered in the last call
    has_diverged: bool


def can_run_express(job: Job) -> bool:
    is_lockstep_zmq = job.endpoint is not None and job.endpoint.is_zmq and not job.is_realtime
    return is_lockstep_zmq and os.name == "posix" and sys.maxsize > 2**32 and not is_interpreted()


def express_steps(job: Job) -> list[Step]:
    """To load before the handshake, since the other side would not wait for a compiler."""
    return [ask_frames, answer_frames] if can_run_express(job) else []


def start_lane(lane: Lane, socket: RawSocket, hello: Hello) -> None:
    assign(lane, socket=socket, actuator_count=len(hello.actuators), signal_count=len(hello.signals))
    lane.sensor_values = hello.sensor_values
    start_clock(lane.clock)


@kernel
def ask_frames(own: TruthLane) -> None:
    lane, driver, received = own.lane, own.driver, own.received
    socket, until_ns = lane.socket, now_ns(lane.clock) + _STRETCH_NS
    while True:
        write_sensors(socket.outgoing, driver.truth.packet, lane.sensor_values)
        send(socket)
        is_plain = receive(socket) and read_commands(socket.incoming, received, lane.actuator_count, lane.signal_count)
        own.is_unanswered = not is_plain or received.frame != driver.frame
        if own.is_unanswered:
            return
        socket.is_unclaimed = False
        copy_values(received.values, driver.commands.values, lane.actuator_count)
        copy_values(received.signals, driver.commands.signals, lane.signal_count)
        driver.commands.frame, driver.has_command, driver.goal_tick = driver.frame, True, driver.next_frame_tick
        call(lane.work, driver)
        if driver.ledger.state != RUNNING or driver.truth.tick < driver.goal_tick:
            return
        if driver.frame >= driver.news_frame or now_ns(lane.clock) >= until_ns:
            return


@kernel
def answer_frames(own: FlightLane) -> None:
    lane, frame, received, commands = own.lane, own.frame, own.received, own.frame.commands
    socket, until_ns = lane.socket, now_ns(lane.clock) + _STRETCH_NS
    own.frames = 0
    while receive(socket) and read_sensors(socket.incoming, received, lane.sensor_values):
        if received.frame <= own.last_frame:
            return
        socket.is_unclaimed = False
        copy_sensors(received, frame.sensors, lane.sensor_values)
        began_ns = now_ns(lane.clock)
        call(lane.work, frame)
        ended_ns = now_ns(lane.clock)
        own.has_diverged = not are_finite(commands.values, lane.actuator_count)
        if own.has_diverged:
            return
        write_commands(socket.outgoing, commands, lane.actuator_count, lane.signal_count, ended_ns - began_ns)
        send(socket)
        own.last_frame, own.frames = received.frame, own.frames + 1
        if ended_ns >= until_ns:
            return
