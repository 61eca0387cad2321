"""Small steps that use every feature of structs and kernels."""

import math
from typing import Annotated

from flightsw.core.kernel import Hook, call, call_c, kernel, mix
from flightsw.core.random import Stream, normal
from flightsw.core.structs import Array, Ref, Struct
from flightsw.core.vectors import Mat3, Vec3, apply


class Part(Struct):
    is_on: bool
    weight: float


class Sampler(Struct):
    flag: bool
    count: int
    matrix: Mat3
    vector: Vec3
    parts: Annotated[Array[Part], 3]
    grid: Annotated[Array[Annotated[Array[float], 2]], 2]
    borrowed: Array[float]
    other: Ref[Part]
    source: Stream
    digest: int


class Relay(Struct):
    inner: Hook
    finished: int


class Interrupter(Struct):
    c_raise: int
    signal: int
    relay: Relay


@kernel
def use_everything(own: Sampler, shared: Part) -> None:
    own.flag, own.count = not own.flag, (own.count * 7 - 30) % 11
    own.vector = apply(own.matrix, own.vector)
    own.parts[2] = own.parts[0]
    for index in range(len(own.parts)):
        own.parts[index].weight += math.tanh(own.vector[index]) + normal(own.source)
        own.parts[index].is_on = own.parts[index].weight > 0.0
        own.borrowed[index] += own.parts[index].weight
        own.digest = mix(own.digest, own.borrowed[index])
    own.grid[1][0] += own.other.weight
    own.other.weight = shared.weight = shared.weight + 0.1


@kernel
def pass_on(own: Relay, shared: Part) -> None:
    call(own.inner, shared)
    own.finished += 1


@kernel
def interrupt_and_pass_on(own: Interrupter, shared: Part) -> None:
    call_c(own.c_raise, own.signal, 0, 0, 0)
    pass_on(own.relay, shared)


@kernel
def allocates(own: Part) -> None:
    own.weight = sum([own.weight] * int(own.weight))
