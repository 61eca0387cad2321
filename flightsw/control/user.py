"""A user's own law, in plain Python. docs/writing-a-law.md describes what it gets and what it returns."""

import importlib
import importlib.util
import inspect
import pickle
import sys
import traceback
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import ConfigDict

from flightsw.context import Context
from flightsw.control.law import Law
from flightsw.core.kernel import Stage
from flightsw.core.structs import Struct
from flightsw.core.table import BadKey
from flightsw.frame import Frame

Numbers = NDArray[np.float64]
_GROUPS = ("wheels", "magnetorquers", "torquers")


class LawFailed(Exception):
    """The user's law raised, or returned something that is not a demand."""


@dataclass(frozen=True, slots=True)
class State:
    """What the flight software knows in this frame. Vectors are in body axes unless they say otherwise."""

    t_s: float
    step_s: float
    quaternion: Numbers
    rate_rad_s: Numbers
    error_quaternion: Numbers
    rate_error_rad_s: Numbers
    field_t: Numbers
    position_m: Numbers
    velocity_m_s: Numbers
    wheel_speeds_rad_s: dict[str, float]
    wheel_momentum_nms: Numbers
    boom_length_m: float
    inertia_kg_m2: Numbers


class Running(Struct):
    has_started: bool  # a mode clears it on entry, and gets a new object
    version: int  # of the parameters; a command changes it


class Runner:
    """The step of a user's law."""

    def __init__(self, table: "UserLaw", context: Context) -> None:
        plan = context.plan
        self._tables, self._version = [table], 0
        self._law, self._is_new = table.new_object(), True
        self._wheels = tuple(plan.wheels)
        self._indices = {slot.name: index for index, slot in enumerate(plan.actuator_slots)}
        self._speeds = {slot.name for slot in plan.actuator_slots if slot.quantity == "speed_rad_s"}
        self._inertia = np.array(plan.rigid_inertia())
        self._inertia.flags.writeable = False

    def version_of(self, table: Law) -> int:
        """Never 0, so that a command which restores the first parameters is still a change."""
        assert isinstance(table, UserLaw)
        if table not in self._tables[1:]:
            self._tables.append(table)
        return self._tables.index(table, 1)

    def __call__(self, running: Running, frame: Frame) -> None:
        try:
            if not running.has_started or running.version != self._version:
                self._renew(running)
            demand = self._law.step(_state(frame, self._wheels, self._inertia))
        except KeyboardInterrupt:
            raise
        except BaseException as error:
            raise LawFailed(f"the law raised at t = {frame.time_s:g} s: {describe(error)}") from error
        try:
            _apply(demand, frame, self._indices, self._speeds)
        except (TypeError, ValueError, OverflowError) as error:
            raise LawFailed(f"the law returned {demand!r:.200} at t = {frame.time_s:g} s: {error}") from error

    def _renew(self, running: Running) -> None:
        """A changed gain keeps the object, and changes the attributes that the constructor now sets otherwise."""
        kind, old, new = type(self._law), self._tables[self._version], self._tables[running.version]
        if running.has_started and hasattr(self._law, "__dict__"):
            was, now = (vars(kind(**(table.model_extra or {}))) for table in (old, new))
            vars(self._law).update({name: now[name] for name in now if _differ(was.get(name), now[name])})
        elif not self._is_new or new is not old:
            self._law = kind(**(new.model_extra or {}))
        running.has_started, self._version, self._is_new = True, running.version, False


def _differ(a: Any, b: Any) -> bool:
    try:
        return pickle.dumps(a) != pickle.dumps(b)
    except Exception:  # Such as a closure, which may well hold the gain.
        return True


class UserLaw(Law):
    """Your own class. Every key beside `law` is passed to its constructor."""

    model_config = ConfigDict(extra="allow")

    def build(self, context: Context) -> Stage:
        return Stage(Runner(self, context), Running())

    def new_object(self) -> Any:
        law_class, parameters = load_class(self.law, "law"), self.model_extra or {}
        if not callable(getattr(law_class, "step", None)):
            raise BadKey("law", f"{law_class.__name__} needs a method step(self, state)")
        accepted = inspect.signature(law_class).parameters
        takes_any = any(parameter.kind is parameter.VAR_KEYWORD for parameter in accepted.values())
        for key in parameters:
            if key not in accepted and not takes_any:
                raise BadKey(key, f"unknown key. {law_class.__name__} takes: {', '.join(accepted) or 'nothing'}")
        try:
            return law_class(**parameters)
        except (Exception, SystemExit) as error:
            raise BadKey("law", f"{law_class.__name__} could not be made: {describe(error)}") from None


def load_class(place: str, key: str) -> type:
    """From `file.py:Class` or `package.module:Class`. `key` is where the user named it."""
    source, _, name = place.rpartition(":")
    if source.endswith(".py") and not Path(source).is_file():
        raise BadKey(key, f"there is no file {source}")
    try:
        module = _import_file(Path(source)) if source.endswith(".py") else importlib.import_module(source)
    except (Exception, SystemExit) as error:
        raise BadKey(key, f"{source} could not be imported: {describe(error)}") from None
    found = getattr(module, name, None)
    if not isinstance(found, type):
        raise BadKey(key, f"{source} has no class {name}")
    return found


def _import_file(path: Path) -> Any:
    """Afresh each time and from source, so that an edit is always seen. Its neighbours can be imported."""
    module = importlib.util.module_from_spec(importlib.machinery.ModuleSpec(f"_users_{path.stem}", None))
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))
    exec(compile(path.read_bytes(), path, "exec", dont_inherit=True), module.__dict__)
    return module


def describe(error: BaseException) -> str:
    """The exception, and the first line of the user's own file that led to it."""
    frames = [f for f in traceback.extract_tb(error.__traceback__)[1:] if f.filename != __file__]
    own = [f for f in frames if f.filename == frames[0].filename and "importlib" not in f.filename]
    return f"{type(error).__name__}: {error}" + (f" ({own[-1].filename}, line {own[-1].lineno})" if own else "")


def _state(frame: Frame, wheels: tuple[str, ...], inertia: Numbers) -> State:
    estimate = frame.estimate
    return State(
        t_s=frame.time_s,
        step_s=frame.step_s,
        quaternion=np.array(estimate.attitude),
        rate_rad_s=np.array(estimate.rate),
        error_quaternion=np.array(frame.error),
        rate_error_rad_s=np.array(frame.rate_error),
        field_t=np.array(estimate.field),
        position_m=np.array(estimate.position),
        velocity_m_s=np.array(estimate.velocity),
        wheel_speeds_rad_s={name: estimate.wheel_speeds[index] for index, name in enumerate(wheels)},
        wheel_momentum_nms=np.array(estimate.wheel_momentum),
        boom_length_m=estimate.boom_length,
        inertia_kg_m2=inertia,
    )


def _apply(demand: Any, frame: Frame, indices: dict[str, int], speeds: set[str]) -> None:
    if not isinstance(demand, Mapping):
        raise TypeError('step must return a dict, such as {"torque_nm": [0, 0, 0]}; {} commands nothing')
    for key, value in demand.items():
        if key in ("torque_nm", "dipole_am2"):
            setattr(frame, key.partition("_")[0], _finite(key, value, (3,)))
            continue
        if key != "boom" and not (key in _GROUPS and isinstance(value, Mapping)):
            raise ValueError(f"the keys are torque_nm, dipole_am2, boom, and dicts by name under {', '.join(_GROUPS)}")
        for name, effort in ({key: value} if key == "boom" else {f"{key}.{n}": v for n, v in value.items()}).items():
            if name not in indices:
                raise ValueError(f"there is no {name}")
            (frame.wheel_speeds if name in speeds else frame.efforts)[indices[name]] = _finite(name, effort, ())


def _finite(name: str, value: Any, shape: tuple[int, ...]) -> Any:
    numbers = np.asarray(value, dtype=float)
    if numbers.shape != shape or not np.isfinite(numbers).all():
        raise ValueError(f"{name} must be {'3 finite numbers' if shape else 'a finite number'}")
    return numbers.tolist()
