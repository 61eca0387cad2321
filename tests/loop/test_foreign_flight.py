"""`hil truth` against flight software that shares no code with it."""

import json
import math
import os

import msgpack
import numpy as np
import pytest

import hil
from tests.loop import client
from tests.loop.commands import finished, free_address, pseudo_terminal, started

SHORT = ("--set", "duration_s=20", "--set", "requirements=[]", "--set", "loop.link_timeout_s=60")


def truth_with(out, address, wire, *flags, **behaviour):
    with started("truth", "detumble", address, *SHORT, "--out", out, "--no-report", "--json", *flags) as truth:
        last_word = client.fly(wire, lambda: truth.poll() is not None, **behaviour)
        done = finished(truth)
    return done, json.loads(done.stdout), last_word


@pytest.fixture
def terminal():
    with pseudo_terminal() as ends:
        yield ends


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    out, address = tmp_path_factory.mktemp("clean"), free_address()
    done, _, last_word = truth_with(out, address, client.ZmqWire(address))
    assert (done.returncode, last_word) == (0, ["completed", ""])
    return hil.open_run(out)


def test_its_commands_act_and_its_signals_are_recorded(clean):
    signals = clean.telemetry
    assert np.array_equal(signals["flight.field_nt"], 1e9 * signals["sensed.magnetometer.field_x_t"])
    assert signals["truth.rate_deg_s"][-1] < signals["truth.rate_deg_s"][0]
    assert np.abs(signals["truth.magnetorquers.x.dipole_am2"]).max() > 0.01


def test_bad_and_lost_packets_are_counted_and_change_nothing(tmp_path, clean):
    lost = set()

    def meddle(frame, answer):
        whole = msgpack.packb(answer)
        if frame in (3, 4) and frame not in lost:
            lost.add(frame)
            return []
        if frame != 10 or frame in lost:
            return [answer]
        lost.add(frame)
        not_finite, future = [*answer[:4], [math.nan, 0, 0], *answer[5:]], [*answer[:2], 11, *answer[3:]]
        return [b"\xc1 garbage", whole[:-5], bytes(40_000), not_finite, future, answer, answer]

    address = free_address()
    done, summary, _ = truth_with(tmp_path, address, client.ZmqWire(address), meddle=meddle)
    assert (done.returncode, summary["digest"]) == (0, clean.summary["digest"])
    dropped = summary["timing"]["dropped_packets"]
    assert (dropped["garbage"], dropped["oversized"], dropped["non_finite"]) == (3, 1, 1)
    assert dropped["repeated"] >= 1 and dropped["resent"] >= 2


def test_a_noisy_serial_line_and_another_order_of_devices_give_the_same_run(tmp_path, clean, terminal):
    descriptor, port = terminal

    def meddle(frame, answer):
        os.write(descriptor, b"boot text\r\n" * (frame % 5 == 0))
        return [[*answer[:4], answer[4][::-1], *answer[5:]]]

    greeting = client.hello(actuators=client.COILS[::-1])
    _, summary, _ = truth_with(tmp_path, port, client.SerialWire(descriptor), meddle=meddle, greeting=greeting)
    assert summary["digest"] == clean.summary["digest"]
    assert summary["timing"]["dropped_packets"]["garbage"] >= 8


@pytest.mark.parametrize(
    ("greeting", "words"), [(client.hello(flight_hz=5), "flight_hz is 5"), (client.hello(version=2), "version 2")]
)
def test_both_sides_hear_what_differs_and_no_folder_is_left(tmp_path, greeting, words):
    address = free_address()
    done, _, last_word = truth_with(tmp_path / "run", address, client.ZmqWire(address), greeting=greeting)
    assert done.returncode == 2 and words in done.stderr and words in last_word[0]
    assert not (tmp_path / "run").exists()


def test_a_rate_that_the_line_cannot_carry_is_refused(tmp_path, terminal):
    descriptor, port = terminal
    flags = ("--clock", "realtime", "--speed", "10", "--baud", "9600")
    done, _, _ = truth_with(tmp_path, port, client.SerialWire(descriptor), *flags)
    assert done.returncode == 2 and "x 10 bits x 20 frames a second" in done.stderr
