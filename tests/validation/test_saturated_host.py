"""A real-time run whose core is shared with programs that never rest."""

import json
import os
import subprocess
import sys
from contextlib import ExitStack

import numpy as np
import pytest

import hil
from tests.loop.commands import hil_command

pytestmark = pytest.mark.validation


def test_misses_are_counted_no_time_is_skipped_and_the_run_replays(tmp_path):
    core = max(os.sched_getaffinity(0))
    changes = ("duration_s=3", "requirements=[]", "loop.flight_hz=1000", "loop.link_timeout_s=60")
    flags = ("--clock", "realtime", "--cpus", core, *(part for change in changes for part in ("--set", change)))
    with ExitStack() as stack:
        for _ in range(4):
            rival = stack.enter_context(subprocess.Popen([sys.executable, "-c", "while True: pass"]))
            stack.callback(rival.kill)
            os.sched_setaffinity(rival.pid, {core})
        done = hil_command("run", "cubesat-faults", *flags, "--out", tmp_path, "--no-report", "--json")
    timing, frames = json.loads(done.stdout)["timing"], hil.open_run(tmp_path).stream("timing")
    assert done.returncode == 0 and np.array_equal(frames["t_s"], np.arange(3001) / 1000)
    assert timing["missed_frames"] == (frames["latency_us"] > 1000 - 1e-3).sum() > 0
    assert hil_command("replay", tmp_path).stdout.startswith("SAME")
