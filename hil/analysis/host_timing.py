"""`hil timing`: the real loop, taking turns with a bare paced loop that shows what the host alone does."""

import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from groundsim.faults.timing import TimingFault
from hil.analysis.timing import Histogram, TimingFigures
from hil.analysis.timing_advice import diagnose
from hil.errors import BadInput, RunBroke
from hil.link.transport import Transport
from hil.loop.job import Job
from hil.loop.placement import place
from hil.loop.quiet import on_its_core, undisturbed
from hil.loop.runner import Listener, run_job
from hil.loop.waiting import Waiter
from hil.record.recorder import Columns
from hil.scenario.scenario import Scenario

MAX_FRAMES = 5_000_000
_TURN_S = 2.5
_MOST_TURNS = 4
_TICKS_PER_FRAME = 10


@dataclass(frozen=True)
class Measured:
    frames: Columns
    bare_lateness_us: NDArray[np.float64]
    summary: dict[str, Any]  # of the last turn


def at_rate(scenario: Scenario, rate_hz: float) -> Scenario:
    """With at least ten ticks a frame, and about as many rows a second as before."""
    loop = scenario.settings.loop
    ticks, frames_per_row = max(_TICKS_PER_FRAME, round(loop.truth_hz / rate_hz)), max(1, round(rate_hz / loop.log_hz))
    rates = {"flight_hz": rate_hz, "truth_hz": rate_hz * ticks, "log_hz": rate_hz / frames_per_row}
    return scenario.changed({"loop": rates})


def time_host(job: Job, seconds: float, notify: Callable[[str], None]) -> dict[str, Any]:
    """Each loop gets `seconds` in all."""
    rate_hz = job.scenario.settings.loop.flight_hz
    if not 2 <= seconds * rate_hz <= MAX_FRAMES:
        raise BadInput(f"--seconds: {seconds:g} s at {rate_hz:g} Hz must be from 2 to {MAX_FRAMES:,} frames")
    scenario = _without_timing_faults(job.scenario)
    left_out = ["The scenario's timing faults were left out, since they say nothing about this host."]
    warnings = [] if scenario is job.scenario else left_out
    job = replace(job, scenario=scenario, tuning=place(job.tuning, is_realtime=True))
    measured = measure_in_turns(job, seconds, notify)
    figures, floor = TimingFigures(), Histogram()
    figures.add(measured.frames)
    floor.add(measured.bare_lateness_us)
    bare = {
        "release_lateness_us": floor.figures(),
        "missed_percent": 100.0 * float(np.mean(measured.bare_lateness_us >= 1e6 / rate_hz)),
    }
    found = {
        "rate_hz": rate_hz,
        "link": job.link,
        "line_limit_hz": measured.summary["timing"].get("line_limit_hz"),
        "frames": figures.frames,
        "tuning": measured.summary["timing"]["tuning"],
        "loop": figures.figures(),
        "bare": bare,
        "warnings": warnings + measured.summary["warnings"],
    }
    return found | diagnose(found, measured.frames["latency_us"], is_remote=job.endpoint is not None)


def _without_timing_faults(scenario: Scenario) -> Scenario:
    faults = list(zip(scenario.document.get("faults", []), scenario.world.faults, strict=True))
    kept = [written for written, fault in faults if not isinstance(fault, TimingFault)]
    return scenario if len(kept) == len(faults) else scenario.changed({"faults": kept})


def measure_in_turns(job: Job, seconds: float, notify: Callable[[str], None]) -> Measured:
    # Flight software that the user started ends with the run, so it gets one turn.
    turns = 1 if job.endpoint else max(1, min(_MOST_TURNS, int(seconds / max(_TURN_S, 2 * job.period_s))))
    job = replace(job, scenario=job.scenario.changed({"duration_s": seconds / turns, "requirements": []}))
    bare, timed = [], []
    for turn in range(turns):
        notify(f"Turn {turn + 1} of {turns}: {seconds / turns:g} s of the real loop, and as much of the bare one")
        bare.append(bare_loop(job, job.scenario.last_frame // 2))
        with tempfile.TemporaryDirectory(prefix="hil-") as folder:
            run = run_job(job, Path(folder), Listener(notify))
            if run.summary["status"] != "completed":
                if run.summary["status"] == "interrupted":
                    raise KeyboardInterrupt
                raise RunBroke(run.summary["status"], run.summary["message"])
            timed.append(run.stream("timing"))
        bare.append(bare_loop(job, job.scenario.last_frame // 2 + 1))
    frames = {name: np.concatenate([one[name] for one in timed]) for name in timed[0]}
    return Measured(frames, np.concatenate(bare), run.summary)


def bare_loop(job: Job, count: int) -> NDArray[np.float64]:
    """How late a loop that does nothing wakes, in microseconds, on the truth's core and waiting as the truth does."""
    waiter, lateness_s = Waiter(Transport(), job.tuning.low_cpu), np.full(count, np.nan)
    with on_its_core(job.tuning, 0, "", []), undisturbed(job.tuning, "", []):
        period_s, start_s = job.period_s, time.perf_counter() + 0.01
        for frame in range(count):
            waiter.until(due_s := start_s + frame * period_s)
            lateness_s[frame] = time.perf_counter() - due_s
    return np.asarray(1e6 * lateness_s, dtype=np.float64)
