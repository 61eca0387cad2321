"""Lockstep's compiled exchange against a scripted other side: it takes the plain frames, and changes no result."""

import math
import threading
from contextlib import closing

import msgpack
import pytest
import zmq

import hil
from flightsw.core.kernel import Program
from hil.errors import RunBroke
from hil.link import zeromq
from hil.link.transport import Endpoint
from hil.loop import lockstep
from hil.loop.express_flight import ExpressFlight
from hil.loop.flight_port import FlightPort
from hil.loop.flight_side import build_flight
from hil.loop.job import Job
from hil.loop.ledger import drop_counts, open_ledger
from hil.loop.truth_host import TruthHost
from hil.loop.truth_port import TruthPort
from hil.native.linker import link
from tests.loop import client
from tests.loop.commands import eventually, free_address

SHORT = {"duration_s": 100, "requirements": [], "loop.link_timeout_s": 60}
FRAMES = 201


@pytest.fixture
def truth(monkeypatch):
    """Flies `detumble` with the foreign client. Gives the ledger, and how many packets Python had to read."""
    monkeypatch.setattr(lockstep, "prefer_throughput", lambda: None)
    take, taken = TruthPort.take, []
    monkeypatch.setattr(TruthPort, "take", lambda port, data: taken.append(data) or take(port, data))

    def flown(meddle=lambda wire, frame, answer: [answer]):
        address, ledger, is_over = free_address(), open_ledger(), threading.Event()
        wire = client.ZmqWire(address)
        flight = threading.Thread(target=client.fly, args=(wire, is_over.is_set, None, lambda *it: meddle(wire, *it)))
        taken.clear()
        flight.start()
        try:
            ending = TruthHost(Job(hil.load("detumble", SHORT), endpoint=Endpoint(address)), ledger, print).run()
        finally:
            is_over.set()
            flight.join()
        assert ending.status == "completed"
        return ledger, sum(data[2] == client.COMMANDS for data in taken if len(data) > 2)

    return flown


def test_the_truth_gives_the_same_run_where_libzmq_cannot_be_called(truth, monkeypatch):
    compiled, read_by_python = truth()
    assert read_by_python < FRAMES / 2  # None, unless the host stalls.
    monkeypatch.setattr(zeromq, "open_raw", lambda *_: None)
    plain, read_by_python = truth()
    assert read_by_python >= FRAMES and plain.digest == compiled.digest


def test_the_truth_takes_no_plain_packet_from_a_stranger_or_in_parts(truth):
    strangers, met = [], set()

    def meddle(wire, frame, answer):
        wrong = msgpack.packb([*answer[:4], [0.1, 0.1, 0.1], *answer[5:]])
        if frame in met:
            return [answer]
        met.add(frame)
        if frame == 20:
            wire.socket.send_multipart([wrong, wrong])
        if frame == 40:
            strangers.append(client.ZmqWire(wire.socket.last_endpoint.decode()))
            strangers[0].send(wrong)
            strangers[0].send(client.hello())
            eventually(strangers[0].receive)
        odd = {60: [wrong + bytes(40_000), answer], 80: [b"", answer], 100: [[*answer, 0, "more"]]}
        return odd.get(frame, [answer])

    ledger, _ = truth(meddle)
    assert ledger.digest == truth()[0].digest
    assert (ledger.drops.garbage, ledger.drops.oversized) == (4, 1)


class ScriptedTruth:
    def __init__(self, scenario):
        address, program = free_address(), Program()
        self.router = zmq.Context.instance().socket(zmq.ROUTER)
        self.router.linger, self.router.rcvtimeo = 0, 60_000
        self.router.bind(address)
        self.port = FlightPort(scenario, build_flight(scenario, program, None), program)
        link(program)
        self.port.respond(msgpack.packb([1, client.WELCOME, 0, 0, 100.0, 2.0, "lockstep", 1.0, 100]))
        self.transport = Endpoint(address).open(is_truth=False)
        self.transport.send(self.port.hello)
        self.peer = self.router.recv_multipart()[0]
        self.express = ExpressFlight(self.port, self.transport, self.transport.raw_socket())
        self.count = scenario.plan.sensor_slots[-1].end

    def sensors(self, frame, *more):
        return msgpack.packb([1, client.SENSORS, frame, frame * 500_000_000, [1.0 + 1e-6 * frame] * self.count, *more])

    def send(self, *parts):
        self.router.send_multipart([self.peer, *parts])

    def answer(self):
        eventually(lambda: self.express.receive() or self.router.poll(0))
        return self.router.recv_multipart()[1]

    def close(self):
        self.transport.close()
        self.router.close()


def test_the_flight_software_answers_plain_frames_as_its_port_would():
    scenario = hil.load("detumble", SHORT)
    with closing(ScriptedTruth(scenario)) as truth, closing(ScriptedTruth(scenario)) as twin:
        for frame in (0, 1, 2, 5):
            truth.send(truth.sensors(frame))
            answer = truth.answer()
            assert msgpack.unpackb(answer)[:6] == msgpack.unpackb(twin.port.respond(twin.sensors(frame)))[:6]
        not_finite = msgpack.packb([1, client.SENSORS, 6, 0, [math.nan] * truth.count])
        for packet, expected in ((truth.sensors(5), answer), (truth.sensors(2), None), (not_finite, None)):
            truth.send(packet)
            assert truth.port.respond(eventually(truth.express.receive)) == expected
        truth.send(truth.sensors(6), b"a second part")
        eventually(lambda: truth.express.receive() or truth.transport.garbage)
        assert (truth.port.frames_flown, truth.port.last_frame, truth.transport.garbage) == (4, 5, 1)
        assert drop_counts(truth.port.drops) == {
            "garbage": 0,
            "oversized": 0,
            "repeated": 2,
            "non_finite": 1,
            "resent": 0,
        }


def test_after_a_reset_the_new_flight_software_answers():
    scenario = hil.load("detumble", SHORT)
    with closing(ScriptedTruth(scenario)) as truth, closing(ScriptedTruth(scenario)) as twin:
        truth.send(truth.sensors(0))
        truth.answer()
        truth.send(truth.sensors(1, 1, []))
        truth.port.respond(eventually(truth.express.receive))
        truth.send(truth.sensors(2))
        expected = [twin.port.respond(packet) for packet in (twin.sensors(0), twin.sensors(1, 1, []), twin.sensors(2))]
        assert msgpack.unpackb(truth.answer())[:6] == msgpack.unpackb(expected[-1])[:6]
        assert truth.port.flight.frame.sensors.frame == 2


def test_a_command_that_is_not_finite_is_never_sent():
    scenario = hil.load("cubesat-faults", SHORT)
    with closing(ScriptedTruth(scenario)) as truth:
        truth.send(msgpack.packb([1, client.SENSORS, 3, 1_500_000_000, [1e308] * truth.count]))
        with pytest.raises(RunBroke, match=r"at t = 1.5 s is not a finite number"):
            truth.answer()
        assert not truth.router.poll(100)
