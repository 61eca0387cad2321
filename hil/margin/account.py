"""A margin study in words, for the terminal and for its page."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Wording:
    title: str
    unit: str
    meaning: str
    scale: float = 1.0
    beyond: str = "at least"

    def amount(self, value: float) -> str:
        return f"{self.scale * value:.4g} {self.unit}"

    def margin(self, found: dict[str, Any]) -> str:
        return f"{self.beyond} " * (found["fails_at"] is None) + self.amount(found["margin"])


WORDINGS = {
    "delay_s": Wording("Delay", "s", "added to every command"),
    "jitter_s": Wording("Jitter", "s", "each command is late by up to this, evenly spread"),
    "loss": Wording("Loss", "%", "of the packets in each direction", scale=100.0),
    "flight_hz": Wording("Lowest flight rate", "Hz", "with no delay added", beyond="at most"),
}
HEAD = ("Margin", "Holds to", "Fails at", "What fails")


def rows(result: dict[str, Any]) -> Iterator[tuple[str, str, str, str]]:
    for key, found in result["margins"].items():
        wording = WORDINGS[key]
        fails_at = "none tried" if found["fails_at"] is None else wording.amount(found["fails_at"])
        yield wording.title, wording.margin(found), fails_at, found["cause"] or ""


def remarks(result: dict[str, Any]) -> Iterator[str]:
    if not result["passed"]:
        baseline = result["baseline"]
        yield f"There is no margin: the scenario fails as it stands, with seed {baseline['seed']}: {baseline['cause']}"
    for key, found in result["margins"].items():
        if found["passes_again"]:
            values = ", ".join(map(WORDINGS[key].amount, found["passes_again"]))
            yield f"{WORDINGS[key].title}: it passes again at {values}. The margin ends at the first failure."


def extent(result: dict[str, Any]) -> str:
    seeds = result["seeds"]
    if result["runs"] == 1:
        return f"1 run, seed {seeds[0]}"
    return f"{result['runs']} runs, " + (f"seeds {seeds[0]} to {seeds[-1]}" if len(seeds) > 1 else f"seed {seeds[0]}")
