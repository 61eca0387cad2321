"""The memory that a run shares with its watchers. A watcher knocks, and the loop answers between two frames."""

import ctypes
import json
import mmap
from typing import Any

from flightsw.core.signals import MAX_SIGNALS

MESSAGE_BYTES = 2048
LOG_BYTES = 1 << 18
VERSION = 1

# A fault or a command that was taken: {"fault" or "command": its table as a scenario lists it, "text": in words}.
Action = dict[str, Any]


class Board(ctypes.Structure):
    _fields_ = (
        ("knock", ctypes.c_int64),  # first, so that the loop can look at it cheaply
        ("version", ctypes.c_int64),
        ("wants_stop", ctypes.c_int64),
        ("takes_timing_faults", ctypes.c_int64),
        ("loop_cores", ctypes.c_int64 * 2),  # -1 where nothing is pinned
        ("folder", ctypes.c_char * 4096),
        # One request at a time. It is pending while the two counts differ.
        ("asked", ctypes.c_int64),
        ("answered", ctypes.c_int64),
        ("request", ctypes.c_char * MESSAGE_BYTES),
        ("refusal", ctypes.c_char * MESSAGE_BYTES),
        # Every signal, as of the last knock. The count is odd while they are being written.
        ("sample_count", ctypes.c_int64),
        ("sample", ctypes.c_double * MAX_SIGNALS),
        # The actions so far, as lines of JSON.
        ("log_size", ctypes.c_int64),
        ("log", ctypes.c_ubyte * LOG_BYTES),
    )


def map_board(descriptor: int = -1) -> Board:
    """Without a file nobody else can reach it."""
    return Board.from_buffer(mmap.mmap(descriptor, ctypes.sizeof(Board)))


def note_action(board: Board, action: Action) -> None:
    line = json.dumps(action).encode() + b"\n"
    board.log[board.log_size : board.log_size + len(line)] = line
    board.log_size += len(line)


def actions_on(board: Board) -> list[Action]:
    return [json.loads(line) for line in ctypes.string_at(board.log, board.log_size).splitlines()]
