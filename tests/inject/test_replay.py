import json
import shutil
import signal
import time

import numpy as np
import pytest

import hil
from hil.errors import BadInput
from hil.link.codec import COMMANDS, decode
from hil.loop.direct import fly
from hil.loop.flight_port import InProcess
from hil.loop.uplink import check_order
from hil.replay.compare import replay
from tests.inject.meddler import meddled
from tests.inject.rigs import STORM, axis, fault
from tests.loop import client
from tests.loop.commands import finished, free_address, hil_command, started, wait_until_flying

# Noise and a filter: a frame that is flown too many or too few then shows in every later command.
NOISY = {"sensors": {"gyro": {}, "star_tracker": {"noise_rad": 1e-4}}, "navigation": {"filter": "fixed-gain"}}
ORDERS = [{"gain": "controller.kp", "value": 0.9}, {"guidance": {"target": "inertial", "offset_euler_deg": [0, 0, 5]}}]
LAW = """
class Law:
    def step(self, state):
        {}
        return {{"torque_nm": -0.5 * state.error_quaternion[1:] - state.rate_rad_s}}
"""


def record(scenario, tmp_path, link="direct", **options):
    return hil.run(scenario, link=link, out=tmp_path / "run", report=False, **options)


def assert_same(run):
    result = replay(run.folder)
    assert (result["first_differing_frame"], result["digest"]) == (None, run.summary["digest"]), result
    assert result["frames"] == run.summary["timing"]["frames"]
    return result


def with_law(tmp_path, line):
    (tmp_path / "law.py").write_text(LAW.format(line))
    return axis(duration_s=5, controller={"law": f"{tmp_path / 'law.py'}:Law"})


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    return record(axis(**NOISY), tmp_path_factory.mktemp("plain"))


@pytest.fixture
def copy(plain, tmp_path):
    return shutil.copytree(plain.folder, tmp_path / "copy")


def test_the_command_says_same_or_where_it_differs(plain):
    same = hil_command("replay", plain.folder, "--json")
    result = json.loads(same.stdout)
    assert (same.returncode, result["first_differing_frame"], result["compared_frames"]) == (0, None, 201)
    changed = hil_command("replay", plain.folder, "--set", 'commands=[{at_s=3.7, gain="controller.kp", value=0.6}]')
    assert changed.returncode == 1
    assert "DIFFERS from frame 37 (t = 3.7 s)" in changed.stdout


def test_changed_flight_software_gets_the_recorded_sensors_to_the_end(plain):
    """Twice the gains give twice the torque in every frame only if the loop stays open."""
    result = replay(plain.folder, {"controller.kp": 1.0, "controller.kd": 0.2})
    largest = np.abs(plain.stream("commands")["torquers.z.torque_nm"]).max()
    assert result["commands"]["torquers.z.torque_nm"]["largest_difference"] == pytest.approx(largest, rel=1e-12)
    assert (result["first_differing_frame"], result["digest"]) == (0, plain.summary["digest"])
    assert replay(plain.folder, {"controller.kp": 0.5})["same"]


@pytest.mark.parametrize(
    ("overrides", "message"),
    [({"seed": 2}, "does not reach the flight software"), ({"loop.flight_hz": 20}, "no longer fits")],
)
def test_a_change_that_a_replay_cannot_make_is_refused(plain, overrides, message):
    with pytest.raises(BadInput, match=message):
        replay(plain.folder, overrides)


def test_an_edited_law_is_flown(tmp_path):
    run = record(with_law(tmp_path, "pass"), tmp_path)
    assert_same(run)
    with_law(tmp_path, "if state.t_s > 2.05: return {}")
    result = replay(run.folder)
    assert (result["first_differing_frame"], result["differs_in"]) == (21, "commands")
    assert "differs from the run's own copy" in result["warnings"][0]
    with_law(tmp_path, "assert state.t_s < 1")
    result = replay(run.folder)
    assert (result["first_differing_frame"], result["differs_in"]) == (10, "flight software")
    (tmp_path / "law.py").unlink()
    assert_same(run)


def test_a_law_that_raised_raises_again(tmp_path):
    run = record(with_law(tmp_path, "1 / float(state.t_s < 2)"), tmp_path)
    assert "raised at t = 2 s: ZeroDivisionError" in assert_same(run)["flight_error"]


def test_a_run_that_diverged(tmp_path):
    run = record(axis(fault("commands", "delay", 1.0), controller={"law": "pd", "kp": 900, "kd": 30}), tmp_path)
    assert run.summary["status"] == "diverged"
    assert_same(run)


def test_a_changed_truth_is_told_apart(copy):
    with (copy / "scenario.toml").open("a") as file:
        file.write("\n[[disturbances]]\nat_s = 6.05\ntorque_nm = [0, 0, 1e-9]\n")
    result = replay(copy)
    assert (result["first_differing_frame"], result["differs_in"]) == (61, "truth")


def test_a_wrong_digest_is_a_difference(plain, copy):
    (copy / "summary.json").write_text(json.dumps(plain.summary | {"digest": "0" * 16}))
    assert replay(copy)["differs_in"] == "truth"


@pytest.mark.parametrize("name", ["commands.arrow", "summary.json"])
@pytest.mark.parametrize("content", [None, b"junk"])
def test_a_damaged_folder_is_refused(copy, name, content):
    (copy / name).unlink()
    if content:
        (copy / name).write_bytes(content)
    with pytest.raises(BadInput, match=name):
        replay(copy)


def test_a_journal_longer_than_its_ring(tmp_path):
    run = record(axis(duration_s=20000, loop={"truth_hz": 10, "flight_hz": 10, "log_hz": 0.01}, **NOISY), tmp_path)
    assert assert_same(run)["compared_frames"] == 200001


@pytest.mark.parametrize(("link", "clock"), [("direct", "lockstep"), ("serial", "realtime")])
def test_a_storm_of_timing_faults(tmp_path, link, clock):
    run = record(axis(*STORM, **NOISY), tmp_path, link, clock=clock, speed=20 if clock == "realtime" else 1)
    assert assert_same(run)["compared_frames"] > 0


def test_real_time_with_its_own_arrival_ticks(tmp_path):
    """Far faster than the host can follow, so that frames are late, skipped and overtaken."""
    scenario = axis(duration_s=400, **NOISY)
    run = record(scenario, tmp_path, "zmq", clock="realtime", speed=1000)
    assert run.summary["digest"] != fly(scenario).summary["digest"]
    assert_same(run)


def test_a_frame_whose_answer_was_lost_on_the_way_is_flown_too(tmp_path, monkeypatch):
    def send(link, packet):
        frame = decode(packet)[2]
        answer = None if frame % 10 == 3 else link._port.respond(packet)
        if answer and not (decode(answer)[1] == COMMANDS and frame % 10 in (2, 4, 5)):
            link._answers.append(answer)

    monkeypatch.setattr(InProcess, "send", send)
    run = record(axis(**NOISY), tmp_path, clock="realtime", speed=20)
    journal = run.stream("commands")
    assert set(journal["frame"][journal["tick"] < 0] % 10) >= {2, 4, 5}
    assert_same(run)


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_a_run_that_was_stopped(tmp_path, how):
    out = tmp_path / "run"
    with started(
        "run", "cubesat-faults", "--link", "direct", "--clock", "realtime", "--speed", 20, "--out", out
    ) as run:
        wait_until_flying(out)
        time.sleep(0.3)
        run.send_signal(how)
        finished(run)
    if how == signal.SIGINT:
        assert_same(hil.open_run(out))
    else:
        result = replay(out)
        assert (result["same"], result["recorded_digest"]) == (True, None)
        assert result["compared_frames"] > 0
        assert "cut off" in result["warnings"][0]


def test_foreign_flight_software_under_faults(tmp_path):
    address, out = free_address(), tmp_path / "run"
    faults = (
        '{target="link.sensors", kind="reordering", probability=0.2}, {target="link.sensors", kind="baud", value=2400},'
        '{target="link.sensors", kind="duplication", probability=0.2}, {target="flight", kind="reset", at_s=9}'
    )
    changes = "--set", "duration_s=50", "--set", f"faults=[{faults}]", "--set", "requirements=[]"
    with started("truth", "detumble", address, *changes, "--out", out, "--no-report") as truth:
        client.fly(client.ZmqWire(address), lambda: truth.poll() is not None)
        assert finished(truth).returncode == 0
    run = hil.open_run(out)
    assert run.summary["timing_faults"]["link.sensors"]["overtaken"] > 5
    assert not assert_same(run)["has_flight"]
    assert replay(out, {"controller.law": "none"})["differs_in"] == "commands"


@pytest.mark.parametrize(("link", "clock"), [("zmq", "lockstep"), ("direct", "lockstep"), ("direct", "realtime")])
def test_inputs_commands_and_faults_from_an_attachment(tmp_path, link, clock):
    scenario = axis(fault("sensors", "loss", probability=0.3), fault("flight", "reset", at_s=15), **NOISY)
    options = {"cuts": True, "orders": ORDERS, "fault": fault("commands", "delay", 0.05)}
    run = meddled(scenario, tmp_path / "run", link, clock, 20 if clock == "realtime" else 1, **options)
    assert run.summary["status"] == "completed", run.summary["message"]
    assert run.summary["timing_faults"]["latency_s"]["max"] >= 0.05
    assert_same(run)


@pytest.mark.parametrize("link", ["direct", "zmq", "serial"])
def test_a_run_time_command_acts_as_a_listed_one_even_if_its_packet_is_lost(tmp_path, link):
    lossy = fault("sensors", "loss", probability=0.6)
    run = meddled(axis(lossy, duration_s=100), tmp_path / "run", link, orders=ORDERS)
    times_s = run.summary["order_times_s"]
    commands = [order | {"at_s": at_s} for order, at_s in zip(ORDERS, times_s, strict=True)]
    listed = fly(axis(lossy, duration_s=100, commands=commands)).summary
    assert (run.summary["digest"], run.summary["metrics"]) == (listed["digest"], listed["metrics"])
    assert listed["digest"] != fly(axis(lossy, duration_s=100)).summary["digest"]


@pytest.mark.parametrize("order", [{"mode": "safe"}, {"gain": "controller.nope", "value": 1}, {"at_s": 1}, {}])
def test_a_bad_run_time_command_is_found_beforehand(order):
    with pytest.raises(BadInput, match="command"):
        check_order(axis(), None, ORDERS, order)
