"""The kernels that a fault or a command given during a run may call for. Real time leaves no moment to load them."""

import inspect

from flightsw.core.kernel import kernels
from flightsw.core.registry import Registry
from flightsw.frame import Aim
from flightsw.guidance import TARGETS
from groundsim.faults import FAULTS
from groundsim.state import Truth
from hil.native.linker import Notify, Step, is_interpreted, load


def load_spares(notify: Notify, with_faults: bool = True) -> None:
    if not is_interpreted():
        load([*_stages_of(TARGETS, Aim), *(_stages_of(FAULTS, Truth) if with_faults else ())], notify)


def _stages_of(registry: Registry, shared: type) -> list[Step]:
    """A stage's step is a public kernel, beside its table, that takes its own struct and the shared one."""
    modules = {registry.table(kind).__module__ for kind in registry.kinds}
    return [
        step
        for step in kernels
        if step.__module__ in modules
        and not step.__name__.startswith("_")
        and [one.annotation for one in inspect.signature(step).parameters.values()][1:] == [shared]
    ]
