"""`hil timing`: its percentiles, its diagnosis, and the command. No test here asserts a speed."""

import json
import time

import numpy as np
import pytest

import hil
from hil.analysis.timing import PERCENTILES, Histogram
from hil.analysis.timing_advice import diagnose
from hil.loop import placement
from hil.loop.placement import Tuning, place, realtime_priority
from tests.loop import client
from tests.loop.commands import (
    finished,
    free_address,
    hil_command,
    hil_in_process,
    pseudo_terminal,
    short_folder,
    started,
)


@pytest.mark.parametrize("seed", range(5))
def test_percentiles_are_within_one_percent_and_never_low(seed):
    values, histogram = np.random.default_rng(seed).lognormal(4, 2, 20_000), Histogram()
    for piece in np.array_split(np.r_[values, np.nan], 7):
        histogram.add(piece)
    for name, share in PERCENTILES.items():
        exact = np.quantile(values, share, method="inverted_cdf")
        assert exact - 1e-3 <= histogram.figures()[name] <= 1.01 * exact


@pytest.mark.parametrize(
    ("late_frames", "floor", "compute", "trip", "is_remote", "cause", "best_hz"),
    [
        (0, 0.0, 2, 90, False, None, 10_000),
        (100, 0.8, 2, 90, False, "host", 200),
        (100, 0.0, 2, 90, False, "product", 200),
        (100, 0.0, 2, 90, True, "far side", 200),
        (9000, 0.1, 900, 990, False, "flight software", 200),
        (9000, 0.1, 2, 3000, True, "link", 200),
    ],
)
def test_the_diagnosis_tells_host_from_product(late_frames, floor, compute, trip, is_remote, cause, best_hz):
    loop = {"missed_frames": late_frames, "missed_percent": late_frames / 100}
    loop |= {"compute_us": {"p50": compute}, "round_trip_us": {"p50": trip}}
    found = {"rate_hz": 1000, "link": "zmq", "frames": 10_000, "loop": loop, "bare": {"missed_percent": floor}}
    waits = np.r_[np.full(late_frames, 4000.0), np.full(10_000 - late_frames, 95.0)]
    said = diagnose(found | {"tuning": {"low_cpu": False, "priority": False}}, waits, is_remote)
    assert (said["cause"], said["highest_rate_hz"]) == (cause, best_hz)
    assert said["holds"] == (late_frames == 0) == (not said["advice"])


def test_flight_software_that_never_answers_is_named_and_no_rate_is_proposed():
    loop = {"missed_frames": 50, "missed_percent": 100.0, "compute_us": {"p50": None}, "round_trip_us": {"p50": None}}
    found = {"rate_hz": 50, "link": "zmq", "frames": 50, "loop": loop, "bare": {"missed_percent": 0.0}, "tuning": {}}
    said = diagnose(found, np.linspace(1e6, 2e4, 50), is_remote=False)
    assert (said["cause"], said["highest_rate_hz"]) == ("flight software", None)
    assert "answered no frame" in said["findings"][-1]


def test_injected_faults_are_not_blamed_on_the_host():
    faults = 'faults=[{target="link.commands", kind="blackout", at_s=0}]'
    done = hil_command("timing", "detumble", "--link", "direct", "--seconds", 1, "--set", faults, "--low-cpu", "--json")
    found = json.loads(done.stdout)
    assert found["loop"]["round_trip_us"]["p50"] is not None and "timing faults were left out" in found["warnings"][0]


def test_a_baud_rate_that_would_not_apply_is_refused():
    done = hil_in_process("timing", "--link", "serial", "--baud", 300)
    assert done.returncode == 2 and "need an endpoint" in done.stderr


def test_a_timing_requirement_in_lockstep_says_why_it_is_not_judged():
    flags = ("--set", "duration_s=1", "--set", 'requirements=[{signal="timing.missed_percent", max=1}]', "--no-report")
    with short_folder() as folder:
        done = hil_command("run", "detumble", "--link", "direct", *flags, cwd=folder)
    assert done.returncode == 1 and "requirements[0] bounds timing, which only --clock realtime" in done.stderr


def test_a_slow_law_is_found_to_be_the_cause(tmp_path):
    (tmp_path / "law.py").write_text(
        "import time\nclass Slow:\n    def step(self, _):\n        time.sleep(0.03)\n        return {}"
    )
    flags = ("--set", "controller.law=law.py:Slow", "--set", "loop.link_timeout_s=60", "--low-cpu", "--json")
    found = json.loads(hil_command("timing", "own-law", "--rate-hz", 50, "--seconds", 1, *flags, cwd=tmp_path).stdout)
    assert (found["holds"], found["cause"], found["frames"]) == (False, "flight software", 51)
    assert found["loop"]["compute_us"]["p50"] >= 30_000 and found["bare"]["release_lateness_us"]["p50"] >= 0


def test_it_times_flight_software_that_has_no_clock_of_ours():
    address = free_address()
    flags = ("--rate-hz", 20, "--seconds", 1, "--link", address, "--low-cpu", "--set", "loop.link_timeout_s=60")
    with started("timing", "detumble", *flags) as timing:
        client.fly(client.ZmqWire(address), lambda: timing.poll() is not None, client.hello(flight_hz=20))
        done = finished(timing)
    assert done.returncode == 0 and " of 21 frames missed" in done.stdout and "bare loop's lateness" in done.stdout


def timed_from_afar(address, wire, *flags, **behaviour):
    flags = ("--rate-hz", 20, "--link", address, "--low-cpu", "--set", "loop.link_timeout_s=60", "--json", *flags)
    with started("timing", "detumble", *flags) as timing:
        client.fly(wire, lambda: timing.poll() is not None, client.hello(flight_hz=20), **behaviour)
        done = finished(timing)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def test_it_times_a_serial_device_and_promises_no_more_than_the_line_carries():
    def slow_board(_frame, answer):
        time.sleep(0.002)
        return [[*answer[:6], 1_500_000]]

    with pseudo_terminal() as (descriptor, port):
        found = timed_from_afar(port, client.SerialWire(descriptor), "--seconds", 1, "--baud", 19200, meddle=slow_board)
    assert (found["link"], found["frames"]) == ("serial", 21)
    assert found["loop"]["compute_us"]["max"] == 1500 and found["loop"]["round_trip_us"]["p50"] >= 2000
    # The commands: 3 array marks, 3 small numbers, 2 numbers of 5 bytes, 4 floats of 9, and 7 of CRC and framing.
    assert found["line_limit_hz"] == pytest.approx(19200 / 10 / (3 + 3 + 10 + 36 + 7))
    assert (found["highest_rate_hz"] or 0) <= 20 and "at most 32.5 frames a second" in " ".join(found["findings"])


class OwnTimer(client.ZmqWire):
    """Looks for the newest packet only on the ticks of its own clock."""

    def __init__(self, address, period_s):
        super().__init__(address)
        self.period_s = period_s

    def receive(self):
        time.sleep(self.period_s - time.monotonic() % self.period_s)
        packets = []
        while self.socket.poll(0):
            packets.append(self.socket.recv())
        sensors = [packet for packet in packets if packet[2] == client.SENSORS]
        return [packet for packet in packets if packet not in sensors[:-1]]


def test_flight_software_on_a_slow_timer_of_its_own_loses_frames_and_is_told():
    address = free_address()
    found = timed_from_afar(address, OwnTimer(address, 1.25 / 20), "--seconds", 2)
    # It gets 32 ticks in the truth's 40 periods. One more may fall at either end.
    assert found["frames"] == 41 and found["loop"]["missed_frames"] >= 6 and not found["holds"]
    assert found["cause"] == "host" or any("timer in the flight software" in line for line in found["advice"])


@pytest.mark.parametrize(
    ("cores", "is_realtime", "low_cpu", "are_apart"),
    [(1, True, False, False), (4, True, False, True), (4, True, True, False), (4, False, False, False)],
)
def test_the_sides_get_a_core_each_only_when_both_poll(monkeypatch, cores, is_realtime, low_cpu, are_apart):
    monkeypatch.setattr(placement.os, "sched_getaffinity", lambda _: set(range(cores)))
    truth, flight = place(Tuning(low_cpu), is_realtime).cpus
    assert (truth != flight) == are_apart
    with pytest.raises(hil.BadInput, match="--cpus"):
        place(Tuning(cpus=(cores,)), is_realtime)


def test_a_refused_priority_is_said(monkeypatch):
    def refuse(*_):
        raise PermissionError(1, "Operation not permitted")

    monkeypatch.setattr(placement.os, "sched_setscheduler", refuse)
    warnings = []
    with realtime_priority("the truth", warnings) as is_granted:
        assert not is_granted and "refused to the truth (Operation not permitted)" in warnings[0]
