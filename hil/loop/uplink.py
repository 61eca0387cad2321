"""Commands that are given during a run: from the truth's process, through the journal, to the flight software."""

import json
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

from flightsw.core.kernel import Program
from flightsw.core.table import BadKey
from flightsw.modes.tables import MAX_COMMANDS, Command
from hil.errors import BadInput
from hil.loop.flight_side import build_flight
from hil.native.linker import Notify, link
from hil.scenario.explain import validate
from hil.scenario.scenario import Scenario

if TYPE_CHECKING:
    from hil.loop.truth_side import TruthSide

# The keys of one of `[[commands]]`, without at_s.
Order = dict[str, Any]
MAX_ORDER_BYTES = 1000
_MOST_UNHEARD = 16  # so that they fit a packet


class Uplink:
    """Each sensor packet carries the commands that no answer has yet acknowledged, so a lost packet loses none."""

    def __init__(self, side: "TruthSide") -> None:
        self._side = side
        self._give = side.inputs.add_message(self._queue)
        self.given: list[tuple[int, Order]] = []  # each with the first frame that carries it
        self._heard = 0
        self.on_first_order: Callable[[], None] = lambda: None

    def send(self, order: Order) -> None:
        """From an attachment's `exchange`, once `check_order` has passed it. It takes effect in the next frame."""
        if len(self.given) - self._heard >= _MOST_UNHEARD:
            raise BadInput(f"command: {_MOST_UNHEARD} are still on their way to the flight software. Try again later")
        self._give(order)

    def unheard(self, frame: int) -> list[tuple[int, Order]]:
        """Those that this frame's packet carries, with their numbers."""
        waiting = enumerate(self.given[self._heard :], self._heard)
        return [(number, order) for number, (first_frame, order) in waiting if first_frame <= frame]

    def acknowledge(self, frame: int) -> int | None:
        """This frame was answered. Returns the first frame of a command that is still not heard."""
        self._heard += len(self.unheard(frame))
        return self.given[self._heard][0] if self._heard < len(self.given) else None

    def _queue(self, order: Order) -> None:
        side, frame = self._side, self._side.driver.frame + 1
        with side.scenario.blaming():
            command = _command(order, frame / side.scenario.plan.loop.flight_hz)
            if command.guidance:  # The host judges the pointing by the new target too.
                side.course.add(command)
                link(side.program)
        if not self.given:
            self.on_first_order()
        self.given.append((frame, order))
        side.driver.news_frame = min(side.driver.news_frame, frame)


def check_order(
    scenario: Scenario, design: Any, earlier: Sequence[Order], order: Order, notify: Notify = lambda _: None
) -> None:
    """Raises BadInput if the flight software would refuse it, and compiles what it needs. Too slow for a tick."""
    program = Program()
    flight = build_flight(scenario, program, design)
    with scenario.blaming():
        if len(flight.commands.commands) + len(earlier) >= MAX_COMMANDS:
            raise BadKey("commands", f"a run takes at most {MAX_COMMANDS}")
        for one in (*earlier, order):
            flight.commands.add(_command(one, scenario.duration_s))
    link(program, notify)


def _command(order: Order, at_s: float) -> Command:
    if not isinstance(order, dict) or "at_s" in order:
        raise BadKey("command", "must have the keys of one of [[commands]], without at_s")
    command = validate(Command, {**order, "at_s": at_s}, lambda _: "command")
    if len(json.dumps(order)) > MAX_ORDER_BYTES:
        raise BadKey("command", f"is longer than the limit of {MAX_ORDER_BYTES} bytes")
    return command
