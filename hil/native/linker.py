"""Fills a program's hooks with machine code, compiling first whatever the cache lacks."""

import ctypes
import inspect
import os
import subprocess
from collections.abc import Callable, Generator, Iterable
from functools import partial

from flightsw.core.kernel import HOOK_FUNCTION, Hook, Program, Stage, kernels
from flightsw.core.structs import Struct
from hil.errors import RunBroke
from hil.native.cache import cache_folder, object_name
from hil.native.machine import load_object
from hil.processes import child_environment, python_module

Step = Callable[..., None]
Notify = Callable[[str], None]

_PYTHON_HOOK = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_void_p)
_addresses: dict[Step, int] = {}


def is_interpreted() -> bool:
    """With HIL_INTERPRET=1 nothing is compiled: kernels run as Python, slowly, where a debugger can stop in them."""
    return os.environ.get("HIL_INTERPRET") == "1"


def link(program: Program, notify: Notify = lambda _: None, later: Iterable[Step] = ()) -> None:
    """Linking again fills only the hooks bound since, because a mode or a command may have switched the others.

    The `later` steps are loaded too, so that binding them needs no compiler.
    """
    bindings = program.bindings[program.linked_count :]
    interpreted = is_interpreted()
    if not interpreted:
        load([*(stage.step for _, stage in bindings if stage.step in kernels), *later], notify)
    program.linked_count = len(program.bindings)
    for hook, stage in bindings:
        compiled = stage.step in kernels and not interpreted
        hook.function = _addresses[stage.step] if compiled else _python_callback(program, stage)


def caller(hook: Hook, shared: Struct | None = None) -> Callable[[], int]:
    """The cheapest way for Python to run a linked hook again and again. The result is not zero if a stage raised."""
    address = ctypes.c_void_p(None if shared is None else ctypes.addressof(shared))
    return partial(HOOK_FUNCTION(hook.function), address, ctypes.c_void_p(hook.data))


def load(steps: Iterable[Step], notify: Notify = lambda _: None) -> None:
    wanted = [step for step in dict.fromkeys(steps) if step not in _addresses]
    if not wanted:
        return
    folder = cache_folder()
    paths = {step: folder / object_name(step) for step in wanted}
    found = {step: load_object(path) for step, path in paths.items()}
    if missing := [step for step in wanted if found[step] is None]:
        counted = "a kernel" if len(missing) == 1 else f"{len(missing)} kernels"
        notify(f"Compiling {counted}. This is done once, and takes up to a minute.")
        _compile([part for step in missing for part in (f"{step.__module__}:{step.__name__}", str(paths[step]))])
    for step in wanted:
        address = found[step] or load_object(paths[step])
        if address is None:
            raise RunBroke("device-fault", f"{paths[step]} was compiled but cannot be read back")
        _addresses[step] = address


def _compile(arguments: list[str]) -> None:
    # Numba would optimise each function again inside every caller. The compiler does it once, for the whole step.
    environment = child_environment() | {"NUMBA_OPT": "0", "NUMBA_DISABLE_JIT": "0"}
    command = [*python_module("hil.native.compiler"), *arguments]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    if done.returncode:
        raise RunBroke("device-fault", f"the kernels did not compile:\n{done.stderr.strip()[-4000:]}")


def _python_callback(program: Program, stage: Stage) -> int:
    calls = _serve_calls(program, stage)
    next(calls)
    callback = _PYTHON_HOOK(calls.send)
    program.callbacks.append(callback)
    return ctypes.cast(callback, ctypes.c_void_p).value or 0


def _serve_calls(program: Program, stage: Stage) -> Generator[int, int, None]:
    """An exception cannot cross compiled code, so it is kept for whoever made the outer call to raise.

    A Ctrl-C that came during compiled code is raised as Python is entered. A function would not have reached its `try`
    by then, and ctypes would drop the exception with the stage not run. A generator resumes inside its `try`.
    """
    shared = [parameter.annotation for parameter in inspect.signature(stage.step).parameters.values()][1:]
    status = 0
    while True:
        try:
            while True:
                address = yield status
                stage.step(stage.data, *(kind.from_address(address) for kind in shared))
                status = 0
        except GeneratorExit:
            return
        except BaseException as error:
            program.failure, status = program.failure or error, 1
