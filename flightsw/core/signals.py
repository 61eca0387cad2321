"""Names for the floats, inside structs, that telemetry records and requirements judge."""

import ctypes
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from flightsw.core.structs import Array, Struct, borrow

MAX_SIGNALS = 1536  # of one run


@dataclass(frozen=True)
class Signal:
    """With `labels`, the value is an index into them, and each change becomes an event in the summary."""

    name: str
    cell: Array[float]
    labels: tuple[str, ...] = ()

    @property
    def value(self) -> float:
        return self.cell[0]


class Probe(Struct):
    """How a kernel reads a signal: `probe.cell[0]`."""

    cell: Array[float]


def probes(signals: Iterable[Signal]) -> list[Probe]:
    return [Probe(cell=one.cell) for one in signals]


def signal(name: str, struct: Struct, field: str, labels: Sequence[str] = ()) -> Signal:
    annotation, offset = type(struct).layout[field]
    if annotation is not float:
        raise TypeError(f"{name}: only a float field can be a signal")
    return Signal(name, _cell(struct, offset), tuple(labels))


def components(pattern: str, struct: Struct, field: str, axes: Iterable[str] = "xyz") -> tuple[Signal, ...]:
    """One signal for each item of a tuple or array field. The pattern has {} where the axis goes."""
    _, offset = type(struct).layout[field]
    return tuple(Signal(pattern.format(axis), _cell(struct, offset + 8 * index)) for index, axis in enumerate(axes))


def prefixed(prefix: str, signals: Iterable[Signal]) -> tuple[Signal, ...]:
    return tuple(replace(one, name=prefix + one.name) for one in signals)


def _cell(struct: Any, offset: int) -> Array[float]:
    return borrow((ctypes.c_double * 1).from_buffer(struct, offset))
