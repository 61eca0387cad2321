"""The compiler's process: `python -m hil.native.compiler MODULE:STEP FILE ...` writes one object file a step.

It is a process of its own so that numba's memory and settings stay out of the processes that run the loop.
"""

import inspect
import sys
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any

import llvmlite.binding as llvm
import numba
from numba.extending import register_jitable

from flightsw.core.kernel import kernels
from hil.native import lowering
from hil.native.cache import drop_outdated, object_name
from hil.native.machine import ENTRY, store_object, target_machine

# No fastmath: every link must give the same bits. No runtime: a kernel that allocates does not compile.
_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}

# Gives a numba function, which returns through hidden arguments, the C signature of a hook.
_WRAPPER = """
declare i32 @"{name}"(ptr, ptr, {arguments})
define i32 @{entry}(ptr %shared, ptr %own) {{
  %result = alloca ptr
  %exception = alloca ptr
  %status = call i32 @"{name}"(ptr %result, ptr %exception, {arguments})
  %failed = icmp sgt i32 %status, 0
  %answer = zext i1 %failed to i32
  ret i32 %answer
}}
"""


def compile_step(step: Callable[..., None]) -> bytes:
    parameters = inspect.signature(step).parameters.values()
    signature = tuple(lowering.numba_type(parameter.annotation) for parameter in parameters)
    compiled = numba.njit(signature, **_OPTIONS)(step).overloads[signature]
    module = llvm.parse_assembly(compiled.library.get_llvm_str())
    arguments = ", ".join(["ptr %own", "ptr %shared"][: len(signature)])
    wrapper = llvm.parse_assembly(_WRAPPER.format(name=compiled.fndesc.mangled_name, entry=ENTRY, arguments=arguments))
    wrapper.triple, wrapper.data_layout = module.triple, module.data_layout
    module.link_in(wrapper)
    machine = target_machine()
    _optimise(module, machine)
    needs = [f.name for f in module.functions if f.is_declaration and f.name.startswith(("numba_", "NRT_", "Py"))]
    if needs:
        raise SystemExit(f"{step.__module__}.{step.__name__} needs numba's runtime ({needs}), which a kernel may not")
    code: bytes = machine.emit_object(module)
    return code


def _optimise(module: Any, machine: Any) -> None:
    for symbol in (*module.functions, *module.global_variables):
        if not symbol.is_declaration and symbol.name != ENTRY:
            symbol.linkage = "internal"
    builder = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(speed_level=3))
    builder.getModulePassManager().run(module, builder)


def main(arguments: list[str]) -> None:
    names = [name.split(":") for name in arguments[::2]]
    steps = [getattr(import_module(module), function) for module, function in names]
    paths = [Path(path) for path in arguments[1::2]]
    if [path.name for path in paths] != [object_name(step) for step in steps]:
        raise SystemExit("the sources have changed since this process started. Start it again")
    lowering.install(_OPTIONS)
    for function in kernels:
        register_jitable(**_OPTIONS)(function)
    for step, path in zip(steps, paths, strict=True):
        store_object(path, compile_step(step))
        drop_outdated(path)


if __name__ == "__main__":
    main(sys.argv[1:])
