"""The pass/fail table that ends a run."""

from pathlib import Path
from typing import Any

from hil.analysis.timing import DURATIONS
from hil.cli.output import show, show_table
from hil.inject.counts import injected_lines
from hil.record.run import Run

_VERDICTS = {"passed": "PASS", "failed": "FAIL", "not judged": "NOT JUDGED"}
_BOUNDS = (("min", "min", ">="), ("max", "max", "<="), ("rms_max", "rms", "rms <="))
_MOST_EVENTS = 20


def show_verdict(run: Run, report: Path | None) -> None:
    summary, timing = run.summary, run.summary["timing"]
    if events := summary["events"]:
        show_table((f"{event['t_s']:.1f} s", *_event(event)) for event in events[:_MOST_EVENTS])
        show(f"and {len(events) - _MOST_EVENTS} more events\n" if len(events) > _MOST_EVENTS else "")
    if timing.get("missed_percent") is not None:
        show_timing(timing)
        show()
    if bench := summary.get("bench"):
        _show_bench(bench)
    if "timing_faults" in summary:
        show("\n".join(injected_lines(summary["timing_faults"])) + "\n")
    if summary["requirements"]:
        show_table([("Result", "Requirement", "Window", "Bound", "Measured"), *map(_row, summary["requirements"])])
        show()
    word = "PASSED" if run.passed else "FAILED" if summary["status"] == "completed" else summary["status"].upper()
    unjudged = "" if summary["requirements"] else ", with no requirements"
    show(f"{word}: {summary['name']}, {summary['simulated_s']:g} s simulated in {timing['wall_s']:.1f} s{unjudged}")
    if dropped := {kind: count for kind, count in timing["dropped_packets"].items() if count}:
        show("Packets: " + ", ".join(f"{count} {kind.replace('_', '-')}" for kind, count in dropped.items()))
    show(f"Report: {report}" if report else f"Run folder: {run.folder}")


def show_spreads(title: str, spreads: dict[str, dict[str, float | None]]) -> None:
    rows = [
        (name.removesuffix("_us").replace("_", " "), *("-" if us is None else f"{us:.1f}" for us in spread.values()))
        for name, spread in spreads.items()
    ]
    show_table([(title, "p50", "p99", "p99.9", "max"), *rows])


def show_timing(timing: dict[str, Any]) -> None:
    show_spreads("Timing, us", {name: timing[name] for name in DURATIONS})
    show(
        f"Missed deadlines: {timing['missed_frames']} ({timing['missed_percent']:.2f} %), of which "
        f"{timing['skipped_frames']} were overtaken before they left and {timing['dropped_frames']} got no answer"
    )


def _show_bench(bench: dict[str, Any]) -> None:
    rows = [("Stand-in part" if bench["emulated"] else "Real part", "Device", "Round trip p99", "Clamped")]
    for key, part in bench["parts"].items():
        trip, clamped = bench["devices"][part["device"]]["round_trip_ms"], part["clamped_percent"]
        figures = f"{trip['p99']:.1f} ms" if trip else "-", "-" if clamped is None else f"{clamped:.1f} %"
        rows.append((key, part["device"], *figures))
    show_table(rows)
    show()


def _event(event: dict[str, Any]) -> tuple[str, str]:
    return (event["source"] if event["kind"] == "change" else event["kind"]), event["text"]


def _row(requirement: dict[str, Any]) -> tuple[str, ...]:
    bounds = [(key, measure, sign) for key, measure, sign in _BOUNDS if requirement[key] is not None]
    until = "end" if requirement["until_s"] is None else f"{requirement['until_s']:g} s"
    measured = [requirement["measured"][measure] for _, measure, _ in bounds]
    first = "" if requirement["first_failed_s"] is None else f" (fails from {requirement['first_failed_s']:g} s)"
    return (
        _VERDICTS[requirement["verdict"]],
        requirement["name"],
        f"{requirement['after_s']:g} s to {until}",
        ", ".join(f"{sign} {requirement[key]:g}" for key, _, sign in bounds),
        ", ".join("-" if value is None else f"{value:.4g}" for value in measured) + first,
    )
