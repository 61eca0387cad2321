"""Whether a serial line can carry the frame rate."""

from hil.errors import BadInput
from hil.link.codec import COMMANDS, SENSORS, encode
from hil.link.framing import frame
from hil.link.handshake import Hello

BITS_PER_BYTE = 10  # 8N1


def frame_bytes(hello: Hello, last_frame: int) -> dict[str, int]:
    """On the line, at the end of the run, when the counters are longest."""
    stamp = {"frame": last_frame, "time_ns": round(last_frame * 1e9 / hello.flight_hz), "float_bits": hello.float_bits}
    sensed = [0.1] * hello.sensor_values
    commands = encode(COMMANDS, [0.1] * len(hello.actuators), [0.1] * len(hello.signals), 10**6, **stamp)
    return {"sensor": len(frame(encode(SENSORS, sensed, **stamp))), "command": len(frame(commands))}


def line_limit_hz(hello: Hello, last_frame: int, baud: float) -> float:
    return baud / BITS_PER_BYTE / max(frame_bytes(hello, last_frame).values())


def refuse_overload(hello: Hello, last_frame: int, frames_per_s: float, baud: float, place: str) -> None:
    kind, size = max(frame_bytes(hello, last_frame).items(), key=lambda pair: pair[1])
    if cause := overload(kind, size, frames_per_s, baud):
        raise BadInput(f"{place}: {cause}")


def overload(kind: str, size: int, frames_per_s: float, baud: float) -> str | None:
    """The arithmetic, if one direction of a line is too slow."""
    needed = size * BITS_PER_BYTE * frames_per_s
    if needed <= baud:
        return None
    return (
        f"{baud:.0f} baud cannot carry this loop. A {kind} packet is {size} bytes, and {size} bytes x "
        f"{BITS_PER_BYTE} bits x {frames_per_s:g} frames a second = {needed:.0f} baud. Raise the baud rate, send "
        f"fewer values, or fly at most {baud / size / BITS_PER_BYTE:.3g} frames a second"
    )
