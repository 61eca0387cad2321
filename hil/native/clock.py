"""The monotonic clock, for kernels on a 64-bit POSIX system."""

import ctypes
import time

from flightsw.core.kernel import call_c, kernel
from flightsw.core.structs import Struct, assign


class Clock(Struct):
    # A struct timespec.
    seconds: int
    nanoseconds: int

    address: int
    clock_gettime: int
    number: int


def start_clock(clock: Clock) -> None:
    function = ctypes.cast(ctypes.CDLL(None).clock_gettime, ctypes.c_void_p).value
    assign(clock, address=ctypes.addressof(clock), clock_gettime=function, number=time.CLOCK_MONOTONIC)


@kernel
def now_ns(clock: Clock) -> int:
    call_c(clock.clock_gettime, clock.number, clock.address, 0, 0)
    return 1_000_000_000 * clock.seconds + clock.nanoseconds
