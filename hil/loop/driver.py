"""The one way in which the truth moves: take a command if there is one, then go on to a tick.

A frame opens when its tick is reached: the sensors are read. It closes when the truth leaves that tick: it is judged
and recorded, with whatever command came meanwhile. Every link and clock is a sequence of these calls.
"""

import math
from typing import Annotated

from flightsw.core.kernel import kernel
from flightsw.core.packets import CommandPacket
from flightsw.core.signals import MAX_SIGNALS, Probe
from flightsw.core.structs import Array, Ref, Struct
from groundsim.state import Truth
from groundsim.step import advance, command, observe, run_due_tasks, sense
from hil.loop.judge import Judge, judge_frame
from hil.loop.ledger import COMPLETED, DIVERGED, RUNNING, TELEMETRY, Ledger, Ring, publish, reserve
from hil.loop.observer import Observer, add_to_digest, add_to_indices, compare_with_guidance, has_diverged

# A row of the journal of commands starts with these, and goes on with one value an actuator.
JOURNAL_COLUMNS = ("frame", "tick", "check")
FRAME, TICK, CHECK, VALUES = range(4)
NEVER_CAME = -1
CHECK_MASK = 2**48 - 1  # as much of the digest as a float holds


class Driver(Struct):
    truth: Ref[Truth]
    ledger: Ref[Ledger]
    # Set by the caller.
    goal_tick: int
    has_command: bool
    commands: CommandPacket
    waits_for_recorder: bool  # return early rather than drop a row
    journal_stream: int  # 0 if there is no journal

    # For the caller. Only timing faults and run-time commands change them.
    is_withheld: bool  # the open frame does not reach the flight software
    news_frame: int  # from this frame on, it has more to hear than its sensors
    resets: int
    reset_frame: int

    frame: int
    is_open: bool
    last_frame: int
    ticks_per_frame: int
    ticks_per_row: int
    next_frame_tick: int
    next_row_tick: int
    observer: Observer
    judge: Judge
    probes: Annotated[Array[Probe], MAX_SIGNALS]


@kernel
def drive(driver: Driver) -> None:
    truth, ledger = driver.truth, driver.ledger
    if driver.has_command:
        driver.has_command = False
        journal_command(driver)
        command(truth, driver.commands)
    while ledger.state == RUNNING:
        if truth.tick == driver.next_frame_tick:
            _open_frame(driver)
        if truth.tick >= driver.goal_tick or ledger.state != RUNNING:
            return
        if driver.waits_for_recorder and _recorder_is_behind(ledger):
            return
        _leave_tick(driver)
        if ledger.state == RUNNING:
            advance(truth, min(driver.goal_tick, driver.next_frame_tick, driver.next_row_tick) - truth.tick)


@kernel
def journal_command(driver: Driver) -> None:
    if driver.journal_stream:
        journal(driver, driver.commands.frame, driver.truth.tick)


@kernel
def journal(driver: Driver, frame: int, tick: int) -> None:
    """It ends at the first row that is lost, since nothing after a hole could be replayed."""
    ring = driver.ledger.streams[driver.journal_stream]
    if ring.dropped:
        ring.dropped += 1
        return
    start = reserve(ring)
    if start >= 0:
        ring.values[start + FRAME], ring.values[start + TICK] = float(frame), float(tick)
        ring.values[start + CHECK] = driver.ledger.digest & CHECK_MASK
        for index in range(ring.width - VALUES):
            value = math.nan if tick == NEVER_CAME else driver.commands.values[index]
            ring.values[start + VALUES + index] = value
        publish(ring)


@kernel
def _open_frame(driver: Driver) -> None:
    truth = driver.truth
    driver.frame, driver.is_open = driver.frame + 1, True
    driver.next_frame_tick += driver.ticks_per_frame
    if has_diverged(truth):
        driver.ledger.state = DIVERGED
        return
    run_due_tasks(truth)
    sense(truth, driver.frame)


@kernel
def _leave_tick(driver: Driver) -> None:
    truth, ledger = driver.truth, driver.ledger
    is_row, is_end = truth.tick == driver.next_row_tick, driver.is_open and driver.frame == driver.last_frame
    if is_row and not driver.is_open:
        run_due_tasks(truth)
        observe(truth)
    if is_row or driver.is_open:
        compare_with_guidance(driver.observer, truth)
    if driver.is_open:
        add_to_indices(ledger.indices, driver.observer, truth, driver.commands)
        judge_frame(driver.judge, ledger, driver.frame, truth.time_s)
        ledger.digest, ledger.frame, driver.is_open = add_to_digest(ledger.digest, truth), driver.frame, False
    if is_row or is_end:
        driver.next_row_tick += driver.ticks_per_row
        _record(driver, ledger.streams[TELEMETRY])
    if is_end:
        ledger.state = COMPLETED


@kernel
def _record(driver: Driver, ring: Ring) -> None:
    start = reserve(ring)
    if start >= 0:
        for index in range(ring.width):
            ring.values[start + index] = driver.probes[index].cell[0]
        publish(ring)


@kernel
def _recorder_is_behind(ledger: Ledger) -> bool:
    for index in range(ledger.stream_count):
        ring = ledger.streams[index]
        if 8 * (ring.written - ring.taken) > 7 * ring.capacity:
            return True
    return False
