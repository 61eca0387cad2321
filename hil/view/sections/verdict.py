"""How each run ended, its headline figures, and its warnings."""

from hil.view.markup import Tone, badge, notice, shown, table, tiles
from hil.view.page import Section
from hil.view.runs import Runs, ShownRun


def headline(runs: Runs) -> tuple[str, str, tuple[str, Tone]]:
    """The page's title, subtitle and verdict."""
    every = list(runs)
    if runs.is_overlay:
        passed = sum(_verdict(run)[1] in ("good", "plain") for run in every)
        tone: Tone = "good" if passed == len(every) else "bad"
        return (
            f"{len(every)} runs compared",
            ", ".join(run.label for run in every[:8]) + ", ..." * (len(every) > 8),
            (f"{passed} of {len(every)} passed", tone),
        )
    run = every[0]
    facts = {"law": _law(run), "link": run.summary.get("link"), "clock": run.summary.get("clock")}
    return run.label, " · ".join(f"{key} {value}" for key, value in facts.items() if value), _verdict(run)


def section(runs: Runs) -> Section:
    blocks: list[object] = []
    for run in runs:
        lead = f"{run.label}: " if runs.is_overlay else ""
        if (status := run.summary.get("status")) != "completed":
            cause = run.summary.get("message") or "none was recorded"
            ending = f"The run did not complete ({status})"
            extent = f"its telemetry ends at {shown(run.end_s)} s" if run.signal("t_s") else "it has no telemetry"
            blocks.append(notice(f"{lead}{ending}, and {extent}.\nCause: {cause}", _verdict(run)[1]))
        blocks += [notice(f"{lead}{warning}") for warning in run.listed("warnings")]
    figures = {run.index: _figures(run) for run in runs}
    if not runs.is_overlay:
        return Section("Summary", [tiles(*((name, *figure) for name, figure in figures[0].items())), *blocks])
    units = {name: unit for one in figures.values() for name, (_, unit) in one.items()}
    head = ["Run", "Verdict", "Law", *(f"{name}, {unit}" if unit else name for name, unit in units.items())]
    rows = [
        [run.label, badge(*_verdict(run)), _law(run), *(figures[run.index].get(name, [None])[0] for name in units)]
        for run in runs
    ]
    return Section("Summary", [table(head, rows), *blocks])


def _verdict(run: ShownRun) -> tuple[str, Tone]:
    status = str(run.summary.get("status"))
    if status != "completed":
        return status.replace("-", " "), "warn" if status == "interrupted" else "bad"
    if not run.summary.get("passed"):
        return "failed", "bad"
    return ("passed", "good") if run.listed("requirements") else ("completed", "plain")


def _law(run: ShownRun) -> str | None:
    law = run.setting("controller", "law")
    return law and str(law).rpartition("/")[2]


def _figures(run: ShownRun) -> dict[str, tuple[object, str]]:
    requirements = run.listed("requirements")
    met = sum(bool(one.get("passed")) for one in requirements)
    unjudged = "unknown" if run.document.get("requirements") else "none set"
    figures: dict[str, tuple[object, str]] = {
        "Requirements met": (f"{met} of {len(requirements)}" if requirements else unjudged, ""),
        "Simulated": (max(run.summary.get("simulated_s") or 0.0, run.end_s), "s"),
    }
    if error := run.signal("truth.pointing_error_deg"):
        at_any_frame = (run.summary.get("metrics") or {}).get("peak_pointing_error_deg")
        figures["Peak pointing error"] = (at_any_frame or error.finite.max(), "deg")
        figures["Final pointing error"] = (error.values[-1], "deg")
    if rate := run.signal("truth.rate_deg_s"):
        figures["Final rate"] = (rate.values[-1], "deg/s")
    if (missed := (run.summary.get("timing") or {}).get("missed_percent")) is not None:
        figures["Missed deadlines"] = (missed, "%")
    if faults := sum(event["kind"] == "fault" for event in run.listed("events")):
        figures["Faults injected"] = (faults, "")
    return figures
