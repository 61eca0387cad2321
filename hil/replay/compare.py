"""From a run folder to the result of `hil replay`."""

import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from flightsw.plan import FlightPlan
from hil.design.prepare import prepare
from hil.errors import BadInput
from hil.link.handshake import differences, hello_of
from hil.loop.driver import JOURNAL_COLUMNS
from hil.native.linker import Notify
from hil.record.run import SCENARIO_FILE, Run, open_run
from hil.record.summary import digest_text, finite_or_none, versions
from hil.replay.journal import Journal
from hil.replay.playback import NO_FRAME
from hil.replay.player import Player
from hil.scenario.files import edited_files
from hil.scenario.loading import resolve
from hil.scenario.overrides import Overrides
from hil.scenario.scenario import Scenario

FORMAT = 1
_LAW_FAILED = ("the law raised", "the law returned")


def replay(folder: Path, overrides: Overrides | None = None, notify: Notify = lambda _: None) -> dict[str, Any]:
    """`overrides` change the flight software alone. Raises BadInput."""
    run, stored = open_run(folder), resolve(folder / SCENARIO_FILE)
    # A requirement may name a signal of flight software that is not here.
    recorded = Scenario(stored.name, {**stored.document, "requirements": []}, stored.origins)
    actuators = [slot.column for slot in recorded.world.actuator_slots]
    journal = Journal(run, [*JOURNAL_COLUMNS, *actuators])
    flying = _changed(recorded, overrides) if overrides else recorded if journal.has_own_flight else None
    player = Player(recorded, journal, (flying, prepare(flying, notify)) if flying else None)

    ticks = recorded.world.loop.ticks_per_frame
    # A law that raised is flown into its error again, for a debugger. One that hung or crashed is not.
    is_broken = journal.is_whole and any(words in str(run.summary["message"]) for words in _LAW_FAILED)
    player.playback.flies_past_journal = is_broken
    # A frame counts once the truth has left its tick. The frame that broke a run is the one after the last.
    end_tick = journal.frames * ticks if is_broken else (journal.frames - 1) * ticks + 1
    began_s = time.monotonic()
    player.run(end_tick if journal.is_whole else journal.last_tick + 1, notify)
    result = _result(run, journal, player, actuators, flying is not None)
    frame = result["first_differing_frame"]
    return {
        **{"format": FORMAT, "name": run.summary["name"], "same": frame is None, **result},
        "first_differing_s": None if frame is None else frame / recorded.world.loop.flight_hz,
        "wall_s": time.monotonic() - began_s,
        "warnings": list(_warnings(run, journal, flying, frame is not None)),
    }


def _changed(recorded: Scenario, overrides: Overrides) -> Scenario:
    # The flight software never sees [truth], which would only stand in the way of changing what it overrides.
    believed = {key: value for key, value in recorded.document.items() if key != "truth"}
    flying = Scenario(recorded.name, believed, recorded.origins).changed(overrides)
    for key in sorted({*believed, *flying.document} - set(FlightPlan.model_fields)):
        if believed.get(key) != flying.document.get(key):
            raise BadInput(
                f"--set: {key}: does not reach the flight software, and a replay keeps the truth as it was recorded. "
                "To fly a changed run, give the same folder and --set to `hil run`"
            )
    ours, theirs = hello_of(recorded.world), hello_of(flying.plan)
    found = list(differences(theirs, recorded.world))
    if found or (ours.sensors, ours.actuators) != (theirs.sensors, theirs.actuators):
        causes = "\n  ".join(found or ["its devices are in another order"])
        raise BadInput(f"--set: the flight software no longer fits the recorded truth:\n  {causes}")
    return flying


def _result(run: Run, journal: Journal, player: Player, actuators: list[str], has_flight: bool) -> dict[str, Any]:
    ledger, found = player.side.ledger, player.playback.differences
    digest, recorded_digest = digest_text(ledger), run.summary["digest"] if journal.is_whole else None
    # Of causes in one frame the first is told, so a truth that differs goes before the commands that follow from it.
    causes = {"truth": found.truth_frame, "commands": found.command_frame}
    if found.truth_frame == NO_FRAME and recorded_digest not in (None, digest):
        causes["truth"] = max(ledger.frame, 0)
    if player.failure and player.failure[0] <= journal.last_frame:
        causes["flight software"] = player.failure[0]
    frames = {cause: frame for cause, frame in causes.items() if frame != NO_FRAME}
    cause = min(frames, key=frames.__getitem__, default=None)
    return {
        "first_differing_frame": None if cause is None else frames[cause],
        "differs_in": cause,
        "digest": digest,
        "recorded_digest": recorded_digest,
        "frames": ledger.frame + 1,
        "has_flight": has_flight,
        "compared_frames": found.compared,
        "differing_frames": found.differing,
        "commands": {
            name: {
                "recorded": found.recorded[index],
                "replayed": finite_or_none(found.replayed[index]),
                "largest_difference": finite_or_none(found.largest[index]),
            }
            for index, name in enumerate(actuators if found.differing else ())
        },
        "flight_error": player.failure and player.failure[1],
    }


def _warnings(run: Run, journal: Journal, flying: Scenario | None, differs: bool) -> Iterator[str]:
    assert run.folder
    if not journal.is_whole:
        yield "The recording was cut off, so it is replayed as far as it goes and checked command by command."
    for path, copy in edited_files(flying.document if flying else {}, run.folder):
        yield f"{path} flew in this replay. It differs from the run's own copy, {copy}."
    then = run.summary["versions"] if isinstance(run.summary["versions"], dict) else {}
    changes = [f"{name} {then[name]} (now {now})" for name, now in versions().items() if then.get(name, now) != now]
    if differs and changes:
        yield f"The run was recorded with {', '.join(changes)}. The same bits are promised only without such changes."
