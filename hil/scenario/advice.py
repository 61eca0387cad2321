"""Warnings about scenarios that are valid, but probably not what the user wants."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import cast

from flightsw.guidance.geometry import LEAST_FIELD_SHARE, weakest_field_along_wheel
from groundsim.sensors.model import SensorModel
from hil.scenario.files import edited_files
from hil.scenario.scenario import Scenario


def empty_windows(scenario: Scenario) -> Iterator[str]:
    for index, requirement in enumerate(scenario.settings.requirements):
        after_s, until_s = requirement.window_s(scenario.settings.orbit.period_s)
        if after_s > scenario.duration_s:
            yield f"requirements[{index}] starts at {after_s:g} s, after the run ends. It will be not judged, and fail."
        elif until_s is not None and until_s < after_s:
            yield f"requirements[{index}] ends at {until_s:g} s, before it starts. It will be not judged, and fail."


def late_commands(scenario: Scenario) -> Iterator[str]:
    for index, command in enumerate(scenario.plan.commands):
        if command.at_s > scenario.duration_s:
            yield f"commands[{index}] comes at {command.at_s:g} s, after the run ends."


def unused_controller(scenario: Scenario) -> Iterator[str]:
    plan = scenario.plan
    if "controller" not in plan.law_plans and plan.controller.law != "none":
        yield f"[controller] ({plan.controller.law}) never runs, because every mode has a law of its own."


def unused_field_strength(scenario: Scenario) -> Iterator[str]:
    """One that stays behind when another file or `--set` changes the field is no mistake."""
    environment, source = scenario.plan.environment, scenario.origins.get("environment.g10_nt")
    is_inherited = source != scenario.origins.get("environment.field", source)
    if environment.g10_nt is not None and environment.field != "axial" and not is_inherited:
        yield f'environment.g10_nt has no effect, because the field is "{environment.field}" and not "axial".'


def edited_law(scenario: Scenario) -> Iterator[str]:
    """A run folder's scenario names the law's own file, where its neighbours are, for as long as that exists."""
    source = Path(scenario.origins.get("", ""))
    for path, copy in edited_files(scenario.document, source.parent) if source.name == "scenario.toml" else ():
        yield f"{path} is what flies. It differs from the run's own copy, {copy}."


def one_wheel_geometry(scenario: Scenario) -> Iterator[str]:
    weakest = weakest_field_along_wheel(scenario.plan, scenario.duration_s)
    if weakest and weakest[0] < LEAST_FIELD_SHARE:
        has_remedy = scenario.plan.singularity_avoidance is not None
        yield (
            f"With one wheel axis this geometry may lose the attitude: near t = {weakest[1]:.0f} s the field is "
            f"almost at right angles to the wheel (a share of {weakest[0]:.2f} along it), and then nothing gives a "
            "torque about the field. It needs a lower inclination or another wheel axis; [singularity_avoidance] "
            + ("will leave the target by several degrees." if has_remedy else "trades pointing for control.")
        )


def rounded_latencies(scenario: Scenario) -> Iterator[str]:
    world = scenario.world
    for name, sensor in world.sensors.items():
        asked_s = cast(SensorModel, sensor).latency_s
        actual_s = sensor.datasheet(world).latency_frames / world.loop.flight_hz
        if actual_s > asked_s * (1 + 1e-6):
            yield f"sensors.{name}.latency_s = {asked_s:g} becomes {actual_s:g} s, as readings arrive in flight frames."


ADVISERS: list[Callable[[Scenario], Iterator[str]]] = [
    empty_windows,
    late_commands,
    unused_controller,
    unused_field_strength,
    edited_law,
    one_wheel_geometry,
    rounded_latencies,
]


def advise(scenario: Scenario) -> list[str]:
    return [warning for adviser in ADVISERS for warning in adviser(scenario)]
