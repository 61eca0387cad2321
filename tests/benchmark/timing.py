"""The two-process loop, with recording on, against bare loops that take turns with it."""

import os
import tempfile
from statistics import mean, median

import numpy as np

import hil
from hil.analysis.host_timing import bare_loop
from hil.loop.job import Job
from hil.loop.placement import Tuning, place
from tests.benchmark.figure import Figure, at_least, at_most
from tests.benchmark.ping_pong import ping_pong

TURNS = 8
FRAMES = 4000
LOCKSTEP_FRAMES = 30_000
KILOHERTZ = {"loop.flight_hz": 1000, "loop.truth_hz": 10_000, "loop.log_hz": 100, "requirements": []}


def placements():
    first, *others = sorted(os.sched_getaffinity(0), reverse=True)
    return [(first, first), *((first, other) for other in others[:1])]


def flown(changes, **options):
    with tempfile.TemporaryDirectory() as folder:
        run = hil.run("cubesat-faults", changes, out=folder, report=False, **options)
        assert run.summary["status"] == "completed", run.summary["message"]
        return run.summary["timing"], run.stream("timing")


def real_time():
    changes = KILOHERTZ | {"duration_s": FRAMES / 1000}
    job = Job(hil.load("cubesat-faults", changes), clock="realtime", tuning=place(Tuning(), is_realtime=True))
    turns, bare, late = [], [], {cores: [] for cores in placements()}
    for _ in range(TURNS):
        turns.append(flown(changes, clock="realtime")[1])
        bare.append(bare_loop(job, FRAMES // 4))
        for cores, shares in late.items():
            shares.append(100 * ping_pong(cores, FRAMES, 1e-3)[1])
    ours = {name: np.concatenate([turn[name] for turn in turns]) for name in turns[0]}
    lateness, floor = np.median(ours["release_lateness_us"]), np.median(np.concatenate(bare))
    missed, least = 100 * ours["missed"].mean(), min(map(mean, late.values()))
    return [
        at_most(
            "1 kHz: median release lateness over the bare loop's", lateness - floor, "us", 5, f"bare: {floor:.2f} us"
        ),
        at_most(
            "1 kHz: missed deadlines over a bare ping-pong's",
            missed - least,
            "points",
            0.3,
            f"ours: {missed:.2f} %; ping-pong at its best placement: {least:.2f} %",
        ),
        Figure("1 kHz: median sensor-to-actuator latency", np.median(ours["latency_us"]), "us"),
    ]


def lockstep():
    cases = {"10 ticks a frame": KILOHERTZ, "100 ticks a frame": {"requirements": [], "loop.flight_hz": 10}}
    ours, bare = {name: [] for name in cases}, {cores: [] for cores in placements()}
    for _ in range(5):
        for name, changes in cases.items():
            timing, _ = flown(changes | {"duration_s": LOCKSTEP_FRAMES / changes["loop.flight_hz"]})
            ours[name].append(timing["frames"] / timing["wall_s"])
        for cores, rates in bare.items():
            rates.append(ping_pong(cores, LOCKSTEP_FRAMES // 3)[0])
    best = max(map(median, bare.values()))
    (few, few_rate), (many, many_rate) = ((name, median(rates)) for name, rates in ours.items())
    baseline = f"ours: {few_rate:,.0f}; ping-pong at its best placement: {best:,.0f}"
    return [
        at_least(f"Lockstep frames a second over ZeroMQ, {few}", 100 * few_rate / best, "%", 70, baseline),
        # Here the physics is a good part of the frame, and the ping-pong has none.
        Figure(f"The same with {many}", 100 * many_rate / best, "%", f"ours: {many_rate:,.0f}"),
    ]


def measure():
    return [*real_time(), *lockstep()]
