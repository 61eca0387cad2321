"""However a run ends, it says why, leaves no process behind, and keeps what it recorded."""

import json
import os
import resource
import signal
import time
from contextlib import contextmanager

import numpy as np
import pyarrow as pa
import pytest

import hil
from hil.loop.direct import fly
from hil.record.recording import Recording
from tests.loop.commands import children_of, eventually, finished, hil_command, is_alive, started, wait_until_flying

GENEROUS_S = 60


@contextmanager
def flying(out, *flags):
    with started("run", "cubesat-faults", "--set", "duration_s=1e7", "--out", out, "--no-report", *flags) as process:
        wait_until_flying(out)
        children = children_of(process)
        yield process, children
        eventually(lambda: not any(map(is_alive, children.values())), GENEROUS_S)


@pytest.mark.parametrize(
    ("link", "victim", "blow", "words"),
    [
        ("zmq", "flight", signal.SIGKILL, "flight software's process was killed by SIGKILL"),
        ("serial", "truth", signal.SIGKILL, "truth's process was killed by SIGKILL"),
        ("serial", "flight", signal.SIGSTOP, "flight software has sent no usable command"),
        ("zmq", "truth", signal.SIGSTOP, "the truth"),
    ],
)
def test_a_process_that_dies_or_hangs_ends_the_run_with_the_cause(tmp_path, link, victim, blow, words):
    with flying(tmp_path, "--link", link, "--set", "loop.link_timeout_s=3") as (process, children):
        os.kill(children[victim], blow)
        struck = time.monotonic()
        done = finished(process)
    run = hil.open_run(tmp_path)
    assert done.returncode == 3 and words in done.stderr and time.monotonic() - struck < GENEROUS_S
    assert run.summary["status"] == "link-lost" and words in run.summary["message"] and not run.passed
    assert run.summary["simulated_s"] - 1.2 <= run.telemetry["t_s"][-1] <= run.summary["simulated_s"]


@pytest.mark.parametrize(
    ("link", "blow", "code"),
    [("zmq", signal.SIGINT, 130), ("direct", signal.SIGTERM, 130), ("zmq", signal.SIGKILL, -signal.SIGKILL)],
)
def test_an_interrupted_run_keeps_its_telemetry_and_makes_a_report(tmp_path, link, blow, code):
    with flying(tmp_path, "--link", link) as (process, _):
        process.send_signal(blow)
        assert finished(process).returncode == code
    run = hil.open_run(tmp_path)
    assert run.summary["status"] == "interrupted" and not run.passed and len(run.telemetry["t_s"]) > 0
    assert hil_command("report", tmp_path).returncode == 0 and (tmp_path / "report.html").exists()


def test_a_disk_that_fills_ends_the_run_and_leaves_whole_batches(tmp_path):
    fly(hil.load("cubesat-faults", {"duration_s": 1}))  # The limit is not meant for the compiler.

    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (40 << 20, 40 << 20))

    flags = ("--set", "duration_s=1e7", "--set", "loop.log_hz=1000", "--out", tmp_path, "--no-report")
    done = hil_command("run", "cubesat-faults", *flags, preexec_fn=limit_files)
    assert done.returncode == 3 and "cannot be written" in done.stderr
    assert hil.open_run(tmp_path).summary["status"] == "device-fault"
    assert pa.ipc.open_stream(tmp_path / "telemetry.arrow").read_all().num_rows > 10_000


def test_a_file_cut_anywhere_opens_up_to_its_last_whole_batch(tmp_path):
    hil.run("cubesat-faults", {"duration_s": 30, "loop.log_hz": 1000}, link="direct", out=tmp_path, report=False)
    path, counts = tmp_path / "telemetry.arrow", []
    for size in np.linspace(path.stat().st_size, 0, 12).astype(int):
        os.truncate(path, size)
        times = hil.open_run(tmp_path).telemetry.get("t_s", [])
        assert np.array_equal(times, np.arange(len(times)) / 1000)
        counts.append(len(times))
    assert counts[0] == 30_001 and counts[-1] == 0 and len(set(counts)) > 2


@pytest.mark.parametrize("link", ["zmq", "direct"])
def test_a_law_that_raises_is_named_with_its_line(tmp_path, link):
    (tmp_path / "law.py").write_text(
        "class Law:\n    def step(self, state):\n        return {} if state.t_s < 2 else 1 / 0\n"
    )
    done = hil_command("run", "own-law", "--set", "controller.law=law.py:Law", "--link", link, "--json", cwd=tmp_path)
    assert done.returncode == 3 and "ZeroDivisionError" in done.stderr and "law.py, line 3" in done.stderr
    assert json.loads(done.stdout)["simulated_s"] == 1.9


@pytest.mark.parametrize("link", ["zmq", "direct"])
def test_a_state_that_diverges_ends_the_run(tmp_path, link):
    document = {
        "duration_s": 100,
        "spacecraft": {"inertia_kg_m2": [1, 1.2, 1.5]},
        "torquers": {"x": {"axis": [1, 0, 0], "max_torque_nm": 1000}},
        "controller": {"law": "schedule", "steps": [{"at_s": 0, "torquers": {"x": 1000}}]},
    }
    run = hil.run(document, link=link, out=tmp_path, report=False)
    assert run.summary["status"] == "diverged" and run.summary["simulated_s"] < 2


def test_a_law_that_changes_the_working_folder_loses_no_telemetry(tmp_path):
    (tmp_path / "elsewhere").mkdir()
    (tmp_path / "law.py").write_text(
        "import os\nclass Wanderer:\n    def step(self, _):\n"
        f"        os.chdir({str(tmp_path / 'elsewhere')!r})\n        return {{}}"
    )
    flags = ("--set", "controller.law=law.py:Wanderer", "--set", "duration_s=5", "--set", "requirements=[]")
    done = hil_command("run", "own-law", *flags, "--link", "direct", "--out", "run", "--no-report", cwd=tmp_path)
    assert done.returncode == 0 and hil.open_run(tmp_path / "run").telemetry["t_s"][-1] == 5
    assert not any((tmp_path / "elsewhere").iterdir())


def test_an_existing_folder_is_never_overwritten(tmp_path):
    (tmp_path / "summary.json").write_text("mine")
    with pytest.raises(hil.BadInput, match="never overwritten"):
        hil.run("detumble", out=tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


@pytest.mark.parametrize("victim", ["truth", "flight"])
def test_a_one_second_stop_in_real_time_is_reported_and_survived(tmp_path, victim):
    flags = ("--clock", "realtime", "--low-cpu", "--set", "loop.flight_hz=50", "--set", "loop.link_timeout_s=60")
    with flying(tmp_path, *flags) as (process, children):
        os.kill(children[victim], signal.SIGSTOP)
        time.sleep(1.0)
        os.kill(children[victim], signal.SIGCONT)

        def has_recovered():
            frames = hil.open_run(tmp_path).stream("timing")
            return frames["missed"].sum() >= 45 and frames["missed"][-1] == 0

        eventually(has_recovered, GENEROUS_S)
        process.send_signal(signal.SIGINT)
        assert finished(process).returncode == 130
    run = hil.open_run(tmp_path)
    timing, times = run.summary["timing"], run.stream("timing")["t_s"]
    assert np.array_equal(times, np.arange(len(times)) / 50)
    if victim == "truth":
        assert timing["release_lateness_us"]["max"] > 0.9e6 and timing["skipped_frames"] >= 40
    else:
        assert (run.stream("timing")["latency_us"] > 20_000).sum() >= 40
    assert timing["latency_us"]["max"] > 0.9e6


def test_a_slow_disk_in_real_time_costs_rows_and_says_so(tmp_path, monkeypatch):
    record = Recording._record
    monkeypatch.setattr(Recording, "_record", lambda self: (self._is_over.wait(), record(self)))
    changes = {"duration_s": 20, "loop.log_hz": 1000, "requirements": [], "loop.link_timeout_s": 60}
    run = hil.run("cubesat-faults", changes, clock="realtime", speed=20, out=tmp_path, report=False)
    lost = 20_001 - len(run.telemetry["t_s"])
    assert run.summary["status"] == "completed" and lost > 0
    assert any(warning.startswith(f"{lost} rows of telemetry were lost") for warning in run.summary["warnings"])
