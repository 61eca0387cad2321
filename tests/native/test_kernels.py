"""Compiled kernels against the same source run as Python."""

import ctypes
import signal

import numpy as np
import pytest

from flightsw.core.kernel import Program, Stage
from flightsw.core.random import stream
from flightsw.core.structs import borrow
from hil.errors import RunBroke
from hil.native.linker import caller, link
from tests.native.sample_kernels import (
    Interrupter,
    Part,
    Relay,
    Sampler,
    allocates,
    interrupt_and_pass_on,
    pass_on,
    use_everything,
)


def linked(stage, shared, program):
    hook = program.entry(stage)
    link(program)
    return caller(hook, shared)


def sampled(run):
    memory, other, shared = np.zeros(3), Part(weight=2.0), Part(weight=0.5)
    own = Sampler(matrix=((0, 1, 0.5), (-1, 0, 0), (0.3, 0, 0.9)), vector=(1, 2, 3), source=stream(1, "a"))
    own.borrowed, own.other = borrow(memory), other
    run(own, shared)
    fields = (own.flag, own.count, own.vector, bytes(own.parts), bytes(own.grid), bytes(own.source), own.digest)
    return (*fields, memory.tolist(), other.weight, shared.weight)


def test_every_kind_of_field_gets_the_same_bits_compiled_and_as_python():
    def compiled(own, shared):
        step = linked(Stage(use_everything, own), shared, program := Program())
        assert [step() for _ in range(25)] == [0] * 25 and not program.callbacks

    def as_python(own, shared):
        for _ in range(25):
            use_everything(own, shared)

    assert sampled(compiled) == sampled(as_python) != sampled(lambda *_: None)


def test_an_exception_in_a_python_stage_stops_the_compiled_stage_that_called_it():
    def fussy(own: Part, shared: Part):
        own.weight += 1.0 / shared.weight

    program, relay, own, shared = Program(), Relay(), Part(), Part(weight=4.0)
    program.bind(relay.inner, Stage(fussy, own))
    step = linked(Stage(pass_on, relay), shared, program)
    assert (step(), relay.finished, own.weight) == (0, 1, 0.25)
    shared.weight = 0.0
    assert (step(), relay.finished) == (1, 1)
    assert isinstance(program.failure, ZeroDivisionError)


def test_ctrl_c_during_compiled_code_is_not_lost_on_the_way_into_a_python_stage():
    def count(own: Part, _shared: Part):
        own.weight += 1.0

    c_raise = ctypes.cast(getattr(ctypes.CDLL(None), "raise"), ctypes.c_void_p).value
    program, own, counter = Program(), Interrupter(c_raise=c_raise, signal=signal.SIGUSR1), Part()
    program.bind(own.relay.inner, Stage(count, counter))
    step = linked(Stage(interrupt_and_pass_on, own), shared := Part(), program)
    before = signal.signal(signal.SIGUSR1, signal.default_int_handler)
    try:
        assert (step(), step(), own.relay.finished, counter.weight, shared.weight) == (1, 1, 0, 0.0, 0.0)
    finally:
        signal.signal(signal.SIGUSR1, before)
    assert isinstance(program.failure, KeyboardInterrupt)


def test_a_kernel_that_allocates_is_refused():
    with pytest.raises(RunBroke, match="did not compile"):
        linked(Stage(allocates, Part()), None, Program())


def test_a_misspelt_field_is_refused():
    with pytest.raises(AttributeError, match="no field wieght"):
        Part(wieght=1.0)
