"""The real-time loop on a fake clock, where every instant is known."""

import numpy as np
import pytest

import hil
from hil.errors import RunBroke
from hil.loop import truth_host
from hil.loop.flight_port import InProcess
from hil.loop.job import Job
from hil.loop.ledger import open_ledger
from hil.loop.waiting import Waiter
from hil.record.recorder import MemorySink, Recorder

INERTIA, TORQUE = 2.0, 0.1
SPIN_UP = {
    "duration_s": 3,
    "loop": {"log_hz": 1000, "link_timeout_s": 1.5},
    "environment": {"gravity_gradient": False, "field": "none"},
    "spacecraft": {"inertia_kg_m2": [INERTIA] * 3},
    "initial": {"frame": "inertial"},
    "torquers": {"x": {"axis": [1, 0, 0], "max_torque_nm": 1}},
    "controller": {"law": "schedule", "steps": [{"at_s": 1, "torquers": {"x": TORQUE}}]},
}


class FakeTime:
    """Stands in for the waiter. `delay_s(frame)` is the round trip, or None for a loss; a stall is (from, until)."""

    def __init__(self, delay_s, stall=(0.0, 0.0), oversleep_s=0.0):
        self.delay_s, self.stall, self.oversleep_s = delay_s, stall, oversleep_s
        self.time_s, self.start_s, self.in_flight = 1000.0, None, []

    def now(self):
        return self.time_s

    def until(self, deadline_s):
        self.start_s = self.start_s or deadline_s
        self.time_s = max(self.time_s, deadline_s + self.oversleep_s)
        if self.stall[0] < self.time_s - self.start_s < self.stall[1]:
            self.time_s = self.start_s + self.stall[1]

    def packet_before(self, deadline_s, _expected_s):
        self.until(min(deadline_s, *(arrival for arrival, _ in self.in_flight[:1]), deadline_s))
        return self.poll()

    def poll(self):
        return self.in_flight.pop(0)[1] if self.in_flight and self.in_flight[0][0] <= self.time_s else None


def flown(monkeypatch, fake, speed=1.0, **options):
    class Delayed(InProcess):
        def send(self, packet):
            if (answer := self._port.respond(packet)) and (delay_s := fake.delay_s(self._port.last_frame)) is not None:
                fake.in_flight = sorted([*fake.in_flight, (fake.time_s + delay_s, answer)])

        def poll(self):
            return super().poll() or fake.poll()

    monkeypatch.setattr(truth_host, "InProcess", Delayed)
    monkeypatch.setattr(truth_host, "Waiter", lambda *_: fake)
    ledger, said, sink = open_ledger(), [], MemorySink()
    ending = truth_host.TruthHost(
        Job(hil.load(SPIN_UP), "direct", "realtime", speed, **options), ledger, said.append
    ).run()
    Recorder(ledger, said[-1], sink).drain()
    if ending.status != "completed":
        raise RunBroke(ending.status, ending.message)
    streams = sink.streams(said[-1])
    return streams["telemetry"], streams["timing"]


@pytest.mark.parametrize(
    ("delay_s", "speed", "ticks"), [(0.0004, 1, 0), (0.0375, 1, 37), (0.2505, 1, 250), (0.0031, 4, 12)]
)
def test_a_command_acts_from_the_tick_on_which_it_arrives(monkeypatch, delay_s, speed, ticks):
    telemetry, timing = flown(monkeypatch, FakeTime(lambda _: delay_s), speed)
    assert telemetry["truth.rate_x_rad_s"][-1] == pytest.approx(TORQUE / INERTIA * (2 - ticks / 1000), rel=1e-12)
    assert timing["latency_us"][:25] == pytest.approx(1e6 * delay_s)
    assert timing["missed"][:25].all() == (delay_s * speed > 0.1) == timing["missed"].any()


def test_lateness_does_not_add_up(monkeypatch):
    _, timing = flown(monkeypatch, FakeTime(lambda _: 0.001, oversleep_s=0.003))
    assert timing["release_lateness_us"] == pytest.approx(3000)
    assert timing["latency_us"] == pytest.approx(timing["release_lateness_us"] + timing["round_trip_us"])


def test_a_stall_is_measured_from_the_schedule_and_no_time_is_skipped(monkeypatch):
    telemetry, timing = flown(monkeypatch, FakeTime(lambda _: 0.001, stall=(0.55, 1.55)))
    assert timing["release_lateness_us"][5:17] == pytest.approx([0, *range(950_000, 0, -100_000), 0], abs=1)
    assert np.flatnonzero(timing["missed"]).tolist() == list(range(6, 15))
    assert np.array_equal(telemetry["t_s"], np.arange(3001) / 1000)
    assert telemetry["truth.rate_x_rad_s"][-1] == pytest.approx(TORQUE / INERTIA * (3 - 1.551), abs=6e-5)


def test_commands_are_held_for_the_time_out_and_then_go_to_zero(monkeypatch):
    telemetry, timing = flown(monkeypatch, FakeTime(lambda frame: None if 12 <= frame < 22 else 0.0005))
    is_off = telemetry["truth.torquers.x.torque_nm"][1000:] == 0
    assert (1000 + np.flatnonzero(is_off)).tolist() == list(range(1600, 2200))
    assert np.flatnonzero(timing["dropped"]).tolist() == list(range(12, 22))


def test_the_latency_of_a_frame_without_an_answer_lasts_until_the_next_command(monkeypatch):
    _, timing = flown(monkeypatch, FakeTime(lambda frame: None if 12 <= frame < 22 or frame >= 29 else 0.0005))
    assert timing["latency_us"][11:23] == pytest.approx([500, *range(1_000_500, 0, -100_000)], abs=1)
    assert timing["latency_us"][28:] == pytest.approx([500, 200_000, 100_000], abs=1)
    assert np.array_equal(np.isnan(timing["round_trip_us"]), timing["dropped"] == 1)


def test_an_overtaken_command_is_not_applied(monkeypatch):
    telemetry, timing = flown(monkeypatch, FakeTime(lambda frame: 0.15 if frame == 9 else 0.0005))
    assert (telemetry["truth.torquers.x.torque_nm"][1000:] == TORQUE).all() and timing["dropped"].sum() == 1


def test_an_attachment_does_not_end_the_run_before_the_last_answer_is_due(monkeypatch):
    _, timing = flown(monkeypatch, FakeTime(lambda _: 0.06), attachments={"hil.loop.attachment:Attachment": {}})
    assert len(timing["missed"]) == 31 and not timing["missed"].any()


def test_silence_ends_the_run(monkeypatch):
    with pytest.raises(RunBroke, match=r"no usable command for 1.6 s, since t = 0.4 s"):
        flown(monkeypatch, FakeTime(lambda frame: None if frame >= 5 else 0.001))


@pytest.mark.parametrize(("low_cpu", "most_polled_s"), [(False, 0.0062), (True, 0.0)])
def test_the_waiter_polls_only_near_a_deadline_or_an_expected_packet(monkeypatch, low_cpu, most_polled_s):
    class Idle:
        time_s = polled_s = 0.0

        def poll(self):
            return None

        def wait(self, timeout_s):
            self.time_s += max(timeout_s, 1e-9)

        def give_way(self):
            self.time_s, self.polled_s = self.time_s + 1e-5, self.polled_s + 1e-5

    idle = Idle()
    monkeypatch.setattr("hil.loop.waiting._yield", idle.give_way)
    waiter = Waiter(idle, low_cpu)
    waiter.now = lambda: idle.time_s
    assert waiter.packet_before(1.0, expected_s=0.4) is None
    assert 1.0 <= idle.time_s < 1.0001 and 0.9 * most_polled_s <= idle.polled_s <= most_polled_s
