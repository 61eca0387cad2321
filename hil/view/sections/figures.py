"""The summary's figures: the paper's four indices, any other metrics, and the loop's timing."""

from typing import Any

from hil.view.markup import Html, folded, note, tiles
from hil.view.page import Section
from hil.view.runs import Runs, flattened
from hil.view.sections.jitter import timing_plots

_INDICES = {"rmse": "RMSE", "itse": "ITSE", "iadm": "IADM", "iadw": "IADW"}
_DEADLINES = {
    "missed_frames": "Missed their deadline",
    "dropped_frames": "Got no answer",
    "skipped_frames": "Overtaken before they left",
}
_IN_THE_SUMMARY = ("peak_pointing_error_deg", "final_pointing_error_deg")
_MEANING = (
    "The indices of Sadigh et al. (2024), over the whole run. With e the error quaternion's vector part, RMSE is "
    "the root of ∫ |e|² dt, not divided by time, and ITSE is ∫ t |e|² dt. IADM sums the changes in the commanded "
    "dipoles, in A m², and IADW those in the rate error, in rad/s: both measure chatter."
)


def indices(runs: Runs) -> Section:
    metrics = [flattened(run.summary.get("metrics")) for run in runs]
    four = _take_headline(runs, "Index", metrics, _INDICES)
    others = [{key: value for key, value in one.items() if key not in _IN_THE_SUMMARY} for one in metrics]
    blocks = [*four, note(_MEANING)] if four else []
    return Section("Indices", blocks + runs.side_by_side("Metric", others))


def timing(runs: Runs) -> Section:
    """In lockstep the host's timing does not reach the physics, so it stays folded away."""
    timings = [dict(run.summary.get("timing") or {}) for run in runs]
    spreads = [
        (run, name, one.pop(name))
        for run, one in zip(runs, timings, strict=True)
        for name in [name for name, value in one.items() if isinstance(value, dict) and "p50" in value]
    ]
    keys = dict.fromkeys(key for _, _, spread in spreads for key in spread)
    blocks = runs.table(["Spread", *keys], [(run, [name, *map(spread.get, keys)]) for run, name, spread in spreads])
    blocks = _take_headline(runs, "Frames", timings, _DEADLINES) + blocks
    rest = runs.side_by_side("Figure", [flattened(one) for one in timings])
    if blocks + rest and not any(run.summary.get("clock") == "realtime" for run in runs):
        return Section("Timing", [folded("In lockstep, the host's timing does not affect the result", *blocks, *rest)])
    return Section("Timing", [*blocks, *timing_plots(runs), *rest])


def _take_headline(runs: Runs, head: str, figures: list[dict[str, Any]], names: dict[str, str]) -> list[Html]:
    """Takes the named figures out of each run's: as tiles, or as a table for several runs."""
    taken = [{name: one.pop(key) for key, name in names.items() if key in one} for one in figures]
    if not any(taken):
        return []
    if runs.is_overlay:
        return runs.side_by_side(head, taken)
    return [tiles(*((name, value, "") for name, value in taken[0].items()))]
