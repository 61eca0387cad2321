"""summary.json: the verdict on a run, so far or at its end."""

import math
import platform
from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from typing import Any

from groundsim.dynamics.validity import deflection_warnings
from hil.inject.counts import injected_figures
from hil.loop.ledger import Ledger, Tally, drop_counts
from hil.record.recorder import Recorder
from hil.record.run import FORMAT
from hil.scenario.scenario import Scenario
from hil.scenario.settings import Requirement


@dataclass
class Outcome:
    """How a run was made and how it ended."""

    status: str
    message: str = ""
    link: str = "direct"
    clock: str = "lockstep"
    speed: float | None = None
    wall_s: float = 0.0
    warnings: list[str] = field(default_factory=list)
    # More entries for the summary. A dictionary is merged into the one of that name.
    extras: dict[str, Any] = field(default_factory=dict)
    # The figure that each timing requirement bounds, by the requirement's index.
    timing_values: dict[int, float | None] = field(default_factory=dict)


def summarise(scenario: Scenario, recorder: Recorder, outcome: Outcome) -> dict[str, Any]:
    ledger = recorder.ledger
    simulated_s = max(ledger.frame, 0) / scenario.settings.loop.flight_hz
    requirements = [
        _verdict(requirement, _tally(ledger.tallies[index], outcome.timing_values.get(index)), scenario)
        for index, requirement in enumerate(scenario.settings.requirements)
    ]
    bent = deflection_warnings(scenario.world, ledger.indices.peak_tips)
    summary: dict[str, Any] = {
        "format": FORMAT,
        "name": scenario.name,
        "status": outcome.status,
        "message": outcome.message,
        "passed": outcome.status == "completed" and all(one["passed"] for one in requirements),
        "link": outcome.link,
        "clock": outcome.clock,
        "speed": outcome.speed,
        "duration_s": scenario.duration_s,
        "simulated_s": simulated_s,
        "warnings": [*scenario.warnings, *outcome.warnings, *bent, *_losses(recorder)],
        "requirements": requirements,
        "metrics": _metrics(ledger) if recorder.layout.has_truth else {},
        "events": sorted(
            [*_fault_events(scenario, simulated_s), *_command_events(scenario, simulated_s), *recorder.changes],
            key=lambda event: event["t_s"],
        ),
        "labels": recorder.layout.labels,
        "timing": {
            "frames": ledger.frame + 1,
            "wall_s": outcome.wall_s,
            "dropped_packets": drop_counts(ledger.drops),
        },
        "versions": versions(),
        "digest": digest_text(ledger),
    }
    if ledger.injected.is_in_use:
        summary["timing_faults"] = injected_figures(ledger.injected, scenario.settings.loop.truth_hz)
    for key, extra in outcome.extras.items():
        summary[key] = summary[key] | extra if isinstance(summary.get(key), dict) else extra
    return summary


@cache
def versions() -> dict[str, str]:
    found = {"python": platform.python_version(), "platform": f"{platform.system()} {platform.machine()}"}
    for package in ("adcs-hil", "numba", "llvmlite", "numpy"):
        try:
            found[package] = version(package)
        except PackageNotFoundError:
            found[package] = "not installed"
    return found


def digest_text(ledger: Ledger) -> str:
    return f"{ledger.digest % 2**64:016x}"


def finite_or_none(value: float) -> float | None:
    return value if math.isfinite(value) else None


def _tally(of_frames: Tally, figure: float | None) -> Tally:
    if figure is None:
        return of_frames
    return Tally(count=1, highest=figure, lowest=figure, squares=figure * figure, failed_frame=-1)


def _verdict(requirement: Requirement, tally: Tally, scenario: Scenario) -> dict[str, Any]:
    after_s, until_s = requirement.window_s(scenario.settings.orbit.period_s)
    rms = math.sqrt(tally.squares / tally.count) if tally.count else math.nan
    measured = {"max": tally.highest, "min": tally.lowest, "rms": rms}
    has_failed = tally.count > 0 and tally.failed_frame >= 0
    holds = (
        not has_failed
        and (requirement.max is None or tally.highest <= requirement.max)
        and (requirement.min is None or tally.lowest >= requirement.min)
        and (requirement.rms_max is None or rms <= requirement.rms_max)
    )
    verdict = "not judged" if tally.count == 0 else "passed" if holds else "failed"
    return {
        "name": requirement.name or requirement.signal,
        "signal": requirement.signal,
        "after_s": after_s,
        "until_s": until_s,
        "max": requirement.max,
        "min": requirement.min,
        "rms_max": requirement.rms_max,
        "measured": {key: finite_or_none(value) if tally.count else None for key, value in measured.items()},
        "first_failed_s": tally.failed_frame / scenario.settings.loop.flight_hz if has_failed else None,
        "verdict": verdict,
        "passed": verdict == "passed",
    }


def _metrics(ledger: Ledger) -> dict[str, float | None]:
    indices = ledger.indices
    metrics = {
        "rmse": math.sqrt(indices.squared_error),
        "itse": indices.itse,
        "iadm": indices.iadm,
        "iadw": indices.iadw,
        "peak_pointing_error_deg": indices.peak_error_deg,
        "final_pointing_error_deg": indices.error_deg,
    }
    return {name: finite_or_none(value) if ledger.frame >= 0 else None for name, value in metrics.items()}


def _fault_events(scenario: Scenario, simulated_s: float) -> list[dict[str, Any]]:
    return [
        {"t_s": time_s, "kind": kind, "source": fault.target, "text": fault.description}
        for fault in scenario.world.faults
        for kind, time_s in (("fault", fault.at_s), ("fault-end", fault.until_s))
        if time_s is not None and time_s <= simulated_s
    ]


def _command_events(scenario: Scenario, simulated_s: float) -> list[dict[str, Any]]:
    return [
        {"t_s": command.at_s, "kind": "command", "source": "commands", "text": command.description}
        for command in scenario.plan.commands
        if command.at_s <= simulated_s
    ]


def _losses(recorder: Recorder) -> list[str]:
    losses = [
        f"{dropped} rows of {stream} were lost, because the disk or the recorder fell behind the loop."
        for index, stream in enumerate(recorder.layout.columns)
        if (dropped := recorder.ledger.streams[index].dropped)
    ]
    if recorder.changes_left_out:
        losses.append(f"The list of events leaves out the last {recorder.changes_left_out} changes of state.")
    return losses
