"""The part of a scenario that both sides have: the loop's rates, the orbit, the spacecraft and its devices."""

import math
from functools import cached_property
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PlainValidator, model_validator

from flightsw.core.devices import MAX_PANEL_PAIRS, Boom, Magnetorquer, PanelPair, Sensor, Torquer, Wheel
from flightsw.core.earth import earth_rotation
from flightsw.core.field import IGRF_YEARS, FieldModel, field_model
from flightsw.core.gravity import Gravity
from flightsw.core.orbit import Orbit
from flightsw.core.packets import MAX_DEVICES, MAX_SENSOR_VALUES, ActuatorSlot, SensorSlot
from flightsw.core.table import BadKey, Name, Positive, Table, Vector
from flightsw.core.vectors import ZERO, Mat3, add_outer, add_rod

Rate = Annotated[float, Field(ge=1e-6, le=1e6)]


def whole_ratio(fast_hz: float, slow_hz: float) -> int | None:
    ratio = round(fast_hz / slow_hz)
    return ratio if ratio >= 1 and math.isclose(ratio * slow_hz, fast_hz, rel_tol=1e-9) else None


class Loop(Table):
    """Rates and time-outs."""

    truth_hz: Rate = 1000.0
    """Integration steps (ticks) a second."""
    flight_hz: Rate = 10.0
    """Flight frames a second. A frame is a whole number of ticks."""
    log_hz: Rate = 1.0
    """Telemetry rows a second. Requirements are judged at every frame, whatever this is."""
    command_timeout_s: Positive | None = None
    """Commands are held this long, then go to zero. By default 5 frames, and at least 0.5 s."""
    link_timeout_s: Annotated[float, Field(gt=0, le=1e6)] = 5.0
    """Wall time without a packet after which the other side counts as lost."""

    @property
    def ticks_per_frame(self) -> int:
        return round(self.truth_hz / self.flight_hz)

    @property
    def ticks_per_row(self) -> int:
        return round(self.truth_hz / self.log_hz)

    @property
    def command_hold_s(self) -> float:
        return self.command_timeout_s or max(0.5, 5.0 / self.flight_hz)

    @model_validator(mode="after")
    def _rates_divide(self) -> Self:
        truth, flight, log = self.truth_hz, self.flight_hz, self.log_hz
        for key, rate in (("flight_hz", flight), ("log_hz", log)):
            if not whole_ratio(truth, rate):
                raise BadKey(key, f"{rate:g} Hz must divide truth_hz = {truth:g}, but gives {truth / rate:.4g} ticks")
        return self


class Environment(Table):
    """What acts on the spacecraft from outside."""

    gravity: Literal["point", "j2"] = "point"
    """The orbit's gravity model."""
    gravity_gradient: bool = True
    """Whether the gravity-gradient torque acts."""
    field: Literal["igrf", "dipole", "axial", "none"] = "igrf"
    """IGRF-14; its degree 1 alone; a dipole along inertial z; or no field."""
    g10_nt: float | None = None
    """Strength of the `axial` field. By default IGRF's at the epoch. Earth's is negative."""
    air_density_kg_m3: Annotated[float, Field(ge=0, le=1e-3)] = 0.0
    """For the drag torque on `[surface]`. The air turns with the Earth, and does not slow the orbit."""
    solar_pressure: bool = False
    """Whether sunlight's torque on `[surface]` acts."""


def _physical_inertia(typed: Any) -> Mat3:
    import numpy as np

    entries = np.array(typed, dtype=object)
    if entries.shape not in ((3,), (3, 3)) or not all(type(entry) in (int, float) for entry in entries.flat):
        raise ValueError("must be 3 principal moments, or 3 rows of 3 numbers")
    matrix = np.diag(entries.astype(float)) if entries.ndim == 1 else entries.astype(float)
    if not np.abs(matrix).max() < 1e15:
        raise ValueError("must be finite numbers")
    if np.abs(matrix - matrix.T).max() > 1e-9 * np.abs(matrix).max():
        raise ValueError("must be symmetric")
    least, middle, most = np.linalg.eigvalsh(matrix)
    moments = f"its principal moments are {least:.4g}, {middle:.4g} and {most:.4g}"
    if least <= 1e-15:
        raise ValueError(f"is impossible: {moments}, and all must be positive")
    if most > (least + middle) * (1 + 1e-9):
        raise ValueError(f"is impossible: {moments}, and none may exceed the sum of the other two")
    x, y, z = (tuple(row) for row in ((matrix + matrix.T) / 2).tolist())
    return x, y, z


class Spacecraft(Table):
    """The rigid core."""

    mass_kg: Positive | None = None
    """Everything. Needed with a boom."""
    inertia_kg_m2: Annotated[Mat3, PlainValidator(_physical_inertia, json_schema_input_type=Vector | Mat3)]
    """3 principal moments, or 3 x 3. Wheels locked; without the panels and the boom's m_r L^2."""
    residual_dipole_am2: Vector = ZERO
    """The body's own magnetic dipole."""


class Vehicle(Table):
    loop: Loop = Field(default_factory=Loop)
    orbit: Orbit = Field(default_factory=Orbit)
    environment: Environment = Field(default_factory=Environment)
    spacecraft: Spacecraft
    wheels: dict[Name, Wheel] = Field(default_factory=dict, max_length=MAX_DEVICES)
    magnetorquers: dict[Name, Magnetorquer] = Field(default_factory=dict, max_length=MAX_DEVICES)
    torquers: dict[Name, Torquer] = Field(default_factory=dict, max_length=MAX_DEVICES)
    boom: Boom | None = None
    panels: dict[Name, PanelPair] = Field(default_factory=dict, max_length=MAX_PANEL_PAIRS)
    sensors: dict[Name, Sensor] = Field(default_factory=dict, max_length=MAX_DEVICES)

    @cached_property
    def actuator_slots(self) -> tuple[ActuatorSlot, ...]:
        """In packet order: wheels, magnetorquers, torquers, boom."""
        slots = [
            ActuatorSlot(f"wheels.{name}", "torque_nm", wheel.max_torque_nm)
            if wheel.command == "torque"
            else ActuatorSlot(f"wheels.{name}", "speed_rad_s", wheel.max_speed_rad_s)
            for name, wheel in self.wheels.items()
        ]
        slots += [
            ActuatorSlot(f"magnetorquers.{n}", "dipole_am2", m.max_dipole_am2) for n, m in self.magnetorquers.items()
        ]
        slots += [ActuatorSlot(f"torquers.{n}", "torque_nm", t.max_torque_nm) for n, t in self.torquers.items()]
        if self.boom and self.boom.drive == "force":
            slots.append(ActuatorSlot("boom", "force_n", self.boom.max_force_n))
        elif self.boom:
            slots.append(ActuatorSlot("boom", "length_m", self.boom.max_length_m))
        return tuple(slots)

    def actuator_index(self, name: str, key: str) -> int:
        """Its place in a command packet. `key` is where the user named it."""
        names = [slot.name for slot in self.actuator_slots]
        if name not in names:
            raise BadKey(key, f"there is no {name}. The actuators are: {', '.join(names) or 'none'}")
        return names.index(name)

    @cached_property
    def sensor_slots(self) -> tuple[SensorSlot, ...]:
        slots: list[SensorSlot] = []
        for name, sensor in self.sensors.items():
            slots.append(
                SensorSlot(name, sensor.kind, sensor.channels(tuple(self.wheels)), slots[-1].end if slots else 0)
            )
        return tuple(slots)

    @property
    def sensor_values(self) -> int:
        """How many floats a sensor packet has, statuses included."""
        return self.sensor_slots[-1].end if self.sensor_slots else 0

    @property
    def boom_mass_kg(self) -> float:
        """The boom's reduced mass; 0 without one."""
        return self.boom.reduced_mass_kg(self.spacecraft.mass_kg) if self.boom and self.spacecraft.mass_kg else 0.0

    def rigid_inertia(self, boom_length_m: float | None = None) -> Mat3:
        """With everything locked: wheels, straight panels, and the boom at this length or its initial one."""
        inertia = self.spacecraft.inertia_kg_m2
        for pair in self.panels.values():
            inertia = add_rod(inertia, pair.bending.inertia_kg_m2, pair.span_axis)
        if self.boom:
            length_m = self.boom.initial_length_m if boom_length_m is None else boom_length_m
            inertia = add_rod(inertia, self.boom_mass_kg * length_m**2, self.boom.axis)
        return inertia

    def without_rotors(self, inertia: Mat3) -> Mat3:
        """What a torque on the body works against while the wheels spin freely."""
        for wheel in self.wheels.values():
            inertia = add_outer(inertia, -wheel.inertia_kg_m2, wheel.axis)
        return inertia

    def field_model(self) -> FieldModel:
        return field_model(self.environment.field, self.orbit.start, self.environment.g10_nt)

    def gravity_model(self) -> Gravity:
        if self.environment.gravity == "point":
            return Gravity()
        return Gravity(j2=True, pole=earth_rotation(self.orbit.start).axes_at_epoch[2])

    @model_validator(mode="after")
    def _parts_fit_together(self) -> Self:
        import numpy as np

        if self.wheels and np.linalg.eigvalsh(self.without_rotors(self.spacecraft.inertia_kg_m2))[0] <= 0:
            largest = max(self.wheels, key=lambda name: self.wheels[name].inertia_kg_m2)
            raise BadKey(
                f"wheels.{largest}.inertia_kg_m2", "exceeds spacecraft.inertia_kg_m2, which includes the rotors"
            )
        if self.boom and (self.spacecraft.mass_kg or 0.0) <= self.boom.tip_mass_kg:
            raise BadKey("spacecraft.mass_kg", "must be given, and be more than boom.tip_mass_kg, which it includes")
        first, last = IGRF_YEARS
        if self.environment.field in ("igrf", "dipole") and not first <= self.orbit.start.year < last:
            raise BadKey("orbit.epoch", f"is outside IGRF-14, which runs from {first} to the start of {last}")
        if self.sensor_values > MAX_SENSOR_VALUES:
            raise BadKey("sensors", f"need more than the {MAX_SENSOR_VALUES} values that a packet holds")
        return self
