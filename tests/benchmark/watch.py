"""The 1 kHz loop with and without the live page.

A host's stalls come in spells of many seconds, so the cases take short turns within one run.
"""

import os
import signal
import socket
import tempfile
import time
from contextlib import ExitStack, contextmanager, nullcontext
from pathlib import Path

import numpy as np

import hil
from hil.loop.placement import pinned
from tests.benchmark.figure import Figure, at_most
from tests.benchmark.timing import KILOHERTZ
from tests.loop.commands import children_of, finished, started, wait_until_flying
from tests.view.browser import chromium
from tests.watch.pages import Page

TURNS = 16
TURN_S = 1.6
SETTLE_S = 0.2


@contextmanager
def frozen(pid):
    os.kill(pid, signal.SIGSTOP)
    try:
        yield
    finally:
        os.kill(pid, signal.SIGCONT)


@contextmanager
def showing(tab, page):
    tab.goto(page.url)
    tab.wait_for_selector("#tiles strong")
    yield
    tab.goto("about:blank")


@contextmanager
def stalled(page):
    """Browsers that ask for much, and read nothing."""
    request = f"GET /api/series/telemetry?signal=truth.q_w HTTP/1.1\r\nHost: 127.0.0.1:{page.port}\r\n\r\n".encode()
    with ExitStack() as stack:
        for _ in range(8):
            stack.enter_context(socket.create_connection(("127.0.0.1", page.port))).sendall(500 * request)
        yield


def take_turns(cases):
    """When each case was in force, on the monotonic clock."""
    spans = {name: [] for name in cases}
    for _ in range(TURNS):
        for name, case in cases.items():
            with case():
                began_s = time.monotonic()
                time.sleep(TURN_S)
                spans[name].append((began_s + SETTLE_S, time.monotonic() - SETTLE_S))
    return spans


def flown():
    cores = os.sched_getaffinity(0)
    spare = cores - {max(cores)}
    changes = [part for key, value in KILOHERTZ.items() for part in ("--set", f"{key}={value}")]
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        options = ("--clock", "realtime", "--cpus", max(cores), "--no-report", "--out", folder, "--watch")
        run = stack.enter_context(started("run", "cubesat-faults", *changes, *options))
        page = Page(run.stderr)
        wait_until_flying(Path(folder))
        stack.enter_context(pinned(spare))
        browser = stack.enter_context(chromium())
        tab = browser.new_page()
        (server,) = (pid for name, pid in children_of(run).items() if name not in ("truth", "flight"))
        cases = {
            "no page": lambda: frozen(server),
            "page served, browser closed": nullcontext,
            "stalled browsers": lambda: stalled(page),
            "Chromium on the other cores": lambda: showing(tab, page),
        }
        spans, ended_s = take_turns(cases), time.monotonic()
        run.send_signal(signal.SIGINT)
        assert finished(run).returncode == 130
        timing = hil.open_run(folder).stream("timing")
    times = timing["t_s"] + ended_s - timing["t_s"][-1]
    masks = {
        name: np.any([(times > start) & (times < end) for start, end in one], axis=0) for name, one in spans.items()
    }
    return {name: {column: values[mask] for column, values in timing.items()} for name, mask in masks.items()}


def measure():
    cases, figures = flown(), []
    floor = 100 * cases["no page"]["missed"].mean()
    for name, frames in cases.items():
        missed, (p50, p99) = 100 * frames["missed"].mean(), np.percentile(frames["latency_us"], (50, 99))
        title, latency = f"1 kHz, {name}: missed deadlines", f"latency: median {p50:.0f} us, 99 % {p99:.0f} us"
        if name == "no page":
            figures.append(Figure(title, missed, "%", latency))
        else:
            figures.append(at_most(f"{title} over no page's", missed - floor, "points", 0.3, latency))
    return figures
