"""Kernels: plain Python functions that the host compiles with numba, and the hooks that join them.

A kernel uses floats, ints, tuples, structs, loops, `math` and other kernels. It cannot allocate. Called from Python it
is an ordinary function, so tests and off-line code use the same source that flies.
"""

import ctypes
import struct
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeVar

from flightsw.core.signals import Signal
from flightsw.core.structs import Struct

FunctionT = TypeVar("FunctionT", bound=Callable[..., Any])

NEVER = 2**62
MIX_MULTIPLIER = 0x2545F4914F6CDD1D
# It takes the shared struct first, since that is all that a Python stage needs.
HOOK_FUNCTION = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_void_p, ctypes.c_void_p)
_C_FUNCTION = ctypes.CFUNCTYPE(ctypes.c_int32, *[ctypes.c_int64] * 4)

kernels: list[Callable[..., Any]] = []


def kernel(function: FunctionT) -> FunctionT:
    kernels.append(function)
    return function


class Hook(Struct):
    """A place where a separately compiled stage plugs in, so that a scenario compiles only what it uses."""

    function: int
    data: int


class StageFailed(Exception):
    """A stage raised. `Program.failure` has the exception if the stage was Python."""


def call(hook: Hook, shared: Struct) -> None:
    """Run the stage bound to `hook`, as step(its own struct, shared)."""
    if HOOK_FUNCTION(hook.function)(ctypes.addressof(shared), hook.data):
        raise StageFailed


def call_c(function: int, first: int, second: int, third: int, fourth: int) -> int:
    """Call the C function at this address. It returns an int, and takes up to four integers or pointers."""
    return int(_C_FUNCTION(function)(first, second, third, fourth))


def to_bits(value: float) -> int:
    """The IEEE 754 bits, as a signed number."""
    return int(struct.unpack("<q", struct.pack("<d", value))[0])


def from_bits(bits: int) -> float:
    return float(struct.unpack("<d", struct.pack("<Q", bits % 2**64))[0])


def mix(digest: int, value: float) -> int:
    """Fold the exact bits of `value` into a 64-bit hash."""
    product = (digest ^ to_bits(value)) * MIX_MULTIPLIER % 2**64
    return ctypes.c_int64(product ^ product >> 29).value


def fence() -> None:
    """Another process sees the writes before this call no later than those after it."""


@dataclass(frozen=True)
class Stage:
    """A step, the struct with its parameters and state, and what it offers to telemetry.

    The step's arguments are annotated with their struct classes. A step that is not a kernel runs as Python.
    """

    step: Callable[..., None]
    data: Struct
    signals: tuple[Signal, ...] = ()


@dataclass
class Program:
    """Collects which stage goes into which hook. The host then compiles them and fills the hooks in."""

    bindings: list[tuple[Hook, Stage]] = field(default_factory=list)
    linked_count: int = 0
    callbacks: list[object] = field(default_factory=list)
    failure: BaseException | None = None

    def bind(self, hook: Hook, stage: Stage) -> None:
        hook.data = ctypes.addressof(stage.data)
        self.bindings.append((hook, stage))

    def entry(self, stage: Stage) -> Hook:
        """A hook for Python to call."""
        hook = Hook()
        self.bind(hook, stage)
        return hook
