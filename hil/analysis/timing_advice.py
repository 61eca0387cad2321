"""Says in words what a timing measurement means."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

HOLDS_PERCENT = 0.1
# Two loops that run one after the other meet different stalls, so they may differ by this much, or twofold, by chance.
_CHANCE_PERCENT = 0.3
_RATES_HZ = [step * 10.0**power for power in range(-2, 5) for step in (1, 2, 5)]


def diagnose(found: dict[str, Any], latency_us: NDArray[np.float64], is_remote: bool) -> dict[str, Any]:
    loop, rate_hz = found["loop"], found["rate_hz"]
    missed, floor = loop["missed_percent"], found["bare"]["missed_percent"]
    holds, cause = missed <= HOLDS_PERCENT, _cause(found, is_remote)
    rates = [rate for rate in _RATES_HZ if 100.0 * np.mean(latency_us >= 1e6 / rate) <= HOLDS_PERCENT]
    limit_hz = found.get("line_limit_hz") or math.inf
    is_unanswered = loop["round_trip_us"]["p50"] is None
    rates = [rate for rate in rates if rate <= limit_hz and not is_unanswered]
    rates = [*rates, rate_hz] if holds else [rate for rate in rates if rate < rate_hz]
    best_hz = max(rates, default=None)

    counted = f"{loop['missed_frames']} of {found['frames']} frames missed their deadline ({missed:.2f} %)"
    words = [f"This host {'holds' if holds else 'does not hold'} {rate_hz:g} Hz: {counted}."]
    if best_hz and best_hz != rate_hz:
        within = f"{100 - HOLDS_PERCENT:g} % of the frames"
        words.append(f"Going by these latencies it would hold {best_hz:g} Hz, for {within}. Check with --rate-hz.")
    if limit_hz < math.inf:
        words.append(f"At this baud rate the line carries at most {limit_hz:.3g} frames a second.")
    if found["frames"] * HOLDS_PERCENT < 100:
        words.append("So few frames say little about rare stalls. Measure for longer with --seconds.")
    if is_unanswered:
        words.append("The flight software answered no frame before the end: it hangs, or a step takes that long.")
    elif cause:
        sentence = _CAUSES["far link" if is_remote and cause == "link" else cause]
        words.append(sentence.format(floor=floor, period=1e6 / rate_hz, **_medians(loop)))
    advice = [] if holds else _advice(cause, found, is_remote)
    return {"holds": holds, "highest_rate_hz": best_hz, "cause": cause, "findings": words, "advice": advice}


_CAUSES = {
    "flight software": "The flight software is the cause: a step takes {compute:.0f} us of the {period:.0f} us period.",
    "link": "The link is the cause: a round trip takes {round_trip:.0f} us, and the period is {period:.0f} us.",
    "far link": "The link, or a wait at its far end, is the cause: a round trip takes {round_trip:.0f} us, and the "
    "period is {period:.0f} us.",
    "host": "The host is the likely cause: a loop that does nothing missed {floor:.2f} % of its deadlines too.",
    "far side": "Look to the link or its far end: a loop that does nothing missed only {floor:.2f} % on this host.",
    "product": "The host does not explain it: a loop that does nothing missed {floor:.2f} %. The rest is "
    "adcs-hil's own work, its link, or its share of a busy core.",
}


def _medians(loop: dict[str, Any]) -> dict[str, float]:
    return {name: loop[f"{name}_us"]["p50"] or 0.0 for name in ("compute", "round_trip")}


def _cause(found: dict[str, Any], is_remote: bool) -> str | None:
    missed, floor = found["loop"]["missed_percent"], found["bare"]["missed_percent"]
    medians, period_us = _medians(found["loop"]), 1e6 / found["rate_hz"]
    if missed == 0.0:
        return None
    if found["loop"]["round_trip_us"]["p50"] is None or medians["compute"] > 0.5 * period_us:
        return "flight software"
    if floor > 0.0 and missed <= max(2.0 * floor, floor + _CHANCE_PERCENT):
        return "host"
    if medians["round_trip"] > 0.5 * period_us:
        return "link"
    return "far side" if is_remote else "product"


def _advice(cause: str | None, found: dict[str, Any], is_remote: bool) -> list[str]:
    tuning, advice = found["tuning"], []
    if cause == "flight software":
        return ["Lower loop.flight_hz, or make the law cheaper. A built-in law is compiled, and takes microseconds."]
    if is_remote and cause in ("link", "far side"):
        is_serial = found["link"] == "serial"
        advice.append("Raise --baud, or send fewer values." if is_serial else "Use a wired link with no other traffic.")
        advice.append(
            "Answer each packet as it comes. A timer in the flight software drifts against the truth's frames."
        )
    if tuning["low_cpu"]:
        advice.append("Leave out --low-cpu: a sleeping process wakes late.")
    if not tuning["priority"]:
        advice.append("Close other programs, and try --priority, which needs root or `ulimit -r 40`.")
    if cause == "host":
        advice.append(
            "A virtual machine stalls whatever runs in it. Use a physical one, best with a PREEMPT_RT kernel."
        )
    if cause in ("link", "product") and not is_remote and found["link"] != "direct":
        advice.append("Try --link direct, or give each side a core with --cpus A,B.")
    return [*advice, "Or lower loop.flight_hz. `hil margin` shows how much delay and loss your controller can take."]
