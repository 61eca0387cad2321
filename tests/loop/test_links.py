"""One scenario over every link and both clocks."""

import json

import numpy as np
import pytest

import hil
from hil.loop.direct import fly
from tests.loop.commands import finished, free_address, hil_command, short_folder, started

RANDOM_FAULT = {"at_s": 1, "target": "wheels.pitch", "kind": "effectiveness", "min": 0.4, "max": 0.6}
NOISY = {"duration_s": 20, "faults": [RANDOM_FAULT], "sensors.gyro.noise_rad_s": 1e-5, "requirements": []}
PATIENT = {"loop.link_timeout_s": 60}


@pytest.fixture(scope="module")
def noisy():
    return hil.load("cubesat-faults", NOISY | PATIENT)


@pytest.mark.parametrize("link", ["zmq", "serial", "direct"])
def test_every_link_gives_the_same_run_to_the_last_bit(tmp_path, noisy, link):
    run, expected = hil.run(noisy, link=link, out=tmp_path, report=False), fly(noisy)
    assert run.passed and run.summary["digest"] == expected.summary["digest"]
    assert run.summary["metrics"] == expected.summary["metrics"]
    assert list(run.telemetry) == list(expected.telemetry)
    for name, values in expected.telemetry.items():
        assert np.array_equal(run.telemetry[name], values, equal_nan=True), name
    assert fly(hil.load(tmp_path / "scenario.toml")).summary["digest"] == expected.summary["digest"]


def test_the_digest_follows_the_seed_and_not_the_logging(noisy):
    digest = fly(noisy).summary["digest"]
    assert fly(noisy.changed({"seed": 2})).summary["digest"] != digest
    assert fly(noisy.changed({"loop.log_hz": 500})).summary["digest"] == digest


def test_a_full_ring_holds_the_loop_back_and_loses_no_row(tmp_path, noisy):
    run = hil.run(noisy, {"loop.log_hz": 1000}, out=tmp_path, report=False)
    assert np.array_equal(run.telemetry["t_s"], np.arange(20_001) / 1000)


@pytest.mark.parametrize("link", ["zmq", "serial"])
def test_a_users_law_runs_over_a_link_and_may_print(tmp_path, link):
    (tmp_path / "law.py").write_text(
        "class Chatty:\n    def step(self, state):\n        print('hello')\n"
        "        return {'torque_nm': -0.01 * state.rate_error_rad_s - 0.001 * state.error_quaternion[1:]}\n"
    )
    changes = [f"controller.law={tmp_path}/law.py:Chatty", "duration_s=5", "requirements=[]", "loop.link_timeout_s=60"]
    flags = [part for change in changes for part in ("--set", change)]
    done = hil_command("run", "own-law", *flags, "--link", link, "--json", "--no-report", cwd=tmp_path)
    assert json.loads(done.stdout)["digest"] == fly(hil.load("own-law", changes)).summary["digest"]
    assert done.stderr.count("hello") == 51


@pytest.mark.parametrize("first", ["truth", "flight"])
def test_the_halves_start_by_hand_in_either_order(tmp_path, first):
    changes = ["duration_s=10", "requirements=[]", "loop.link_timeout_s=60"]
    with short_folder() as folder:
        address = free_address() if first == "flight" else f"ipc://{folder}/link"
        shared = ["cubesat-faults", address, "--json", *(part for change in changes for part in ("--set", change))]
        commands = {"truth": ["truth", *shared, "--out", tmp_path, "--no-report"], "flight": ["flight", *shared]}
        with started(*commands.pop(first)) as early:
            assert any("Waiting for" in line for line in early.stderr)
            results = [hil_command(*commands.popitem()[1]), finished(early)]
    assert [done.returncode for done in results] == [0, 0]
    assert hil.open_run(tmp_path).summary["digest"] == fly(hil.load("cubesat-faults", changes)).summary["digest"]


@pytest.mark.parametrize("half", ["truth", "flight"])
def test_a_half_gives_up_when_told_to(tmp_path, half):
    with short_folder() as folder:
        done = hil_command(half, "detumble", f"ipc://{folder}/link", "--wait", "0.2", cwd=tmp_path)
    assert done.returncode == 3 and "answered within 0.2 s" in done.stderr


@pytest.mark.parametrize("link", ["zmq", "serial", "direct"])
def test_real_time_records_every_frame_and_judges_timing_requirements(tmp_path, noisy, link):
    requirements = [
        {"signal": "timing.latency_us.p50", "max": 6e7},
        {"signal": "timing.round_trip_us.max", "max": 1e-3},
        {"signal": "timing.missed_percent", "max": 100, "after_s": 99},
    ]
    changes = {"duration_s": 4, "requirements": requirements}
    run = hil.run(noisy, changes, link=link, clock="realtime", speed=4, out=tmp_path, report=False)
    timing, frames = run.summary["timing"], run.stream("timing")
    assert run.summary["status"] == "completed" and timing["wall_s"] >= 1.0
    assert [one["verdict"] for one in run.summary["requirements"]] == ["passed", "failed", "not judged"]
    assert np.array_equal(frames["t_s"], np.arange(41) / 10)
    assert frames["release_lateness_us"].min() >= 0
    latency = frames["latency_us"]
    assert timing["latency_us"]["max"] == pytest.approx(latency.max(), abs=1e-3)
    assert timing["latency_us"]["p50"] == pytest.approx(np.quantile(latency, 0.5, method="inverted_cdf"), rel=0.01)
    assert timing["missed_frames"] == (latency > 25_000 - 1e-3).sum()
