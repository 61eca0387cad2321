"""The histogram and the timeline of a real-time run."""

from collections.abc import Iterator

import numpy as np

from hil.analysis.timing import DURATIONS
from hil.record.arrow import read_batches
from hil.record.recorder import Columns
from hil.view.downsample import thinned_curves
from hil.view.markup import Html, note
from hil.view.plot import RED, Plot
from hil.view.runs import Runs, ShownRun

_EDGES_US = np.logspace(-1, 8, 9 * 12 + 1)
_METHOD = (
    "Release lateness and latency count from the frame's scheduled time, so a stall is not hidden. Latency ends when "
    "the frame's command reaches the truth, or a later frame's if it gets none. A period or more is a missed deadline."
)


def timing_plots(runs: Runs) -> list[Plot | Html]:
    timed = [run for run in runs if run.summary.get("clock") == "realtime" and run.source.folder]
    if not timed:
        return []
    histogram = Plot("frames", "microseconds", title="Histogram", log_x=True, log_y=True)
    timeline = runs.axes("microseconds", "Timeline, with every peak kept", log_y=True)
    missed = runs.axes("frames", "Missed deadlines so far", height=190)
    for run in timed:
        counts = {name: np.zeros(len(_EDGES_US) - 1) for name in DURATIONS}
        curves = thinned_curves(_counted(run, counts), 3000)
        for index, name in enumerate(["latency_us"] if runs.is_overlay else DURATIONS):
            label, colour = (run.label, run.index) if runs.is_overlay else (name[:-3].replace("_", " "), index)
            if len(filled := np.flatnonzero(counts[name])):
                span = slice(max(filled[0] - 1, 0), filled[-1] + 2)
                # An empty bin sits just under one frame, so that a single frame in the tail stands out.
                histogram.line(_EDGES_US[:-1][span], np.maximum(counts[name][span], 0.5), label, colour, steps=True)
                timeline.line(curves[name].times, np.maximum(curves[name].values, _EDGES_US[0]), label, colour, width=1)
        if "missed" in curves:
            missed.line(curves["missed"].times, curves["missed"].values, run.label * runs.is_overlay, run.index)
    for period_us in {_period_us(run) for run in timed}:
        histogram.mark(period_us, "period", RED)
        timeline.limit(period_us, "period", between=(0.0, max(run.end_s for run in timed)))
    return [histogram, timeline, missed, note(_METHOD)] if histogram.traces else []


def _period_us(run: ShownRun) -> float:
    return float(1e6 / (run.setting("loop", "flight_hz") or 10.0) / (run.summary.get("speed") or 1.0))


def _counted(run: ShownRun, counts: Columns) -> Iterator[Columns]:
    assert run.source.folder
    missed = 0.0
    for batch in read_batches(run.source.folder / "timing.arrow"):
        for name, bins in counts.items():
            bins += np.histogram(np.clip(batch[name], _EDGES_US[0], _EDGES_US[-1]), _EDGES_US)[0]
        yield batch | {"missed": missed + np.cumsum(batch["missed"])}
        missed += batch["missed"].sum()
