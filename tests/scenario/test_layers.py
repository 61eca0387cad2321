"""`extends`, `unset`, `--set` and `[truth]`."""

import pytest

import hil
from hil.loop.direct import fly
from hil.scenario.copying import copy_shipped
from hil.scenario.files import shipped_scenarios

ISS = """ISS (ZARYA)
1 25544U 98067A   08264.51782528 -.00002182  00000-0 -11606-4 0  2927
2 25544  51.6416 247.4627 0006703 130.5360 325.0288 15.72125391563537
"""


@pytest.fixture
def extended(tmp_path):
    def load(text, *overrides):
        (tmp_path / "mine.toml").write_text(f'extends = "cubesat-faults"\n{text}')
        return hil.load(tmp_path / "mine.toml", overrides)

    return load


def test_tables_merge_lists_are_replaced_and_unset_removes(extended):
    scenario = extended(
        'unset = ["truth", "wheels.pitch"]\nfaults = []\nrequirements = []\nmagnetorquers.x.lag_s = 0.1'
    )
    world = scenario.world
    assert (world.magnetorquers["x"].lag_s, world.magnetorquers["x"].max_dipole_am2) == (0.1, 0.2)
    assert not world.wheels and not world.faults and len(world.disturbances) == 7
    assert world.spacecraft == scenario.plan.spacecraft


def test_a_key_replaces_its_inherited_alternative(extended):
    assert extended("duration_s = 60").duration_s == 60
    orbit = extended("[orbit]\nposition_m = [7e6, 0, 0]\nvelocity_m_s = [0, 7600, 0]").document["orbit"]
    assert set(orbit) == {"position_m", "velocity_m_s"}
    assert extended("orbit.inclination_rad = 1.0").world.orbit.inclination_deg == pytest.approx(57.29578)
    assert extended("orbit.altitude_km = 400").world.orbit.shape[0] == pytest.approx(6_778_137)
    assert extended("", "disturbances[2].phase_rad=1").world.disturbances[2].phase_rad == 1


def test_a_new_kind_drops_the_old_ones_parameters(extended):
    assert extended('controller.law = "pd"').document["controller"] == {"law": "pd"}
    assert extended('controller.law = "terminal-smc"').document["controller"]["preset"] == "flight"
    guidance = extended("[guidance]\noffset_euler_deg = [0, 0, 9]\ncycles_per_orbit = 2", "guidance.target=nadir")
    assert guidance.document["guidance"] == {"target": "nadir", "offset_euler_deg": [0, 0, 9]}


def test_a_change_hidden_by_an_inherited_truth_is_an_error_with_its_remedies(extended):
    change = "spacecraft.inertia_kg_m2 = [0.1, 0.1, 0.1]\n"
    with pytest.raises(hil.BadInput, match=r'mine.toml: spacecraft.inertia_kg_m2: .* unset = \["truth.spacecraft.in'):
        extended(change)
    assert extended(change + 'unset = ["truth.spacecraft.inertia_kg_m2"]').world.spacecraft.inertia_kg_m2[0][0] == 0.1
    both = extended(change + "truth.spacecraft.inertia_kg_m2 = [0.2, 0.2, 0.2]")
    assert (both.plan.spacecraft.inertia_kg_m2[0][0], both.world.spacecraft.inertia_kg_m2[0][0]) == (0.1, 0.2)
    assert extended("spacecraft.mass_kg = 8").world.spacecraft.mass_kg == 8


def test_the_flight_software_sees_no_fault_and_no_true_state(extended):
    plan = extended("truth.wheels.pitch.lag_s = 0.3").plan
    assert plan.wheels["pitch"].lag_s == 0 and not hasattr(plan, "faults") and not hasattr(plan, "initial")


def test_set_changes_one_item_of_a_list_and_keeps_the_other_ideal_sensors():
    scenario = hil.load("cubesat-faults", ["faults[1].value=0.25", "sensors.gyro.noise_deg_s=0.1"])
    assert [fault.value for fault in scenario.world.faults] == [0.9, 0.25, 0.6, 0.5]
    assert list(scenario.world.sensors) == list(hil.load("cubesat-faults").world.sensors)


def test_paths_are_relative_to_the_file_that_names_them(tmp_path):
    (tmp_path / "base").mkdir()
    copy_shipped("own-law", tmp_path / "base" / "law.toml")
    (tmp_path / "base" / "iss.txt").write_text(ISS, encoding="utf-16", newline="\r\n")
    (tmp_path / "base" / "orbit.toml").write_text('extends = "law.toml"\norbit.tle = "iss.txt"')
    (tmp_path / "top.toml").write_text('extends = "base/orbit.toml"\nduration_s = 2')
    run = hil.run(tmp_path / "top.toml", link="direct", out=tmp_path / "run", report=False)
    (tmp_path / "base").rename(tmp_path / "gone")
    again = hil.load(tmp_path / "run")
    assert again.world.orbit.start.year == 2008 and fly(again).summary["digest"] == run.summary["digest"]


@pytest.mark.parametrize("name", shipped_scenarios())
def test_a_copy_of_a_shipped_scenario_is_valid_commented_and_never_overwrites(tmp_path, name):
    path = copy_shipped(name, tmp_path / "copy.toml")[0]
    assert hil.load(path).settings.requirements and path.read_text().startswith("# ")
    with pytest.raises(hil.BadInput, match="never overwritten"):
        copy_shipped(name, path)


@pytest.mark.parametrize("first", ["loop.truth_hz=100", "loop={truth_hz=100}"])
def test_a_table_given_later_keeps_the_keys_given_before_it(first):
    loop = hil.load("cubesat-faults", [first, "loop={log_hz=2}"]).settings.loop
    assert (loop.truth_hz, loop.log_hz) == (100, 2)


def test_one_item_of_a_list_may_differ_for_the_truth():
    bare = {"spacecraft": {"inertia_kg_m2": [1, 2, 2.5]}}
    document = hil.load(bare, ["truth.spacecraft.inertia_kg_m2[0]=1.1"]).document
    assert document["truth"]["spacecraft"]["inertia_kg_m2"] == [1.1, 2, 2.5]
    assert document["spacecraft"] == bare["spacecraft"]
    with pytest.raises(hil.BadInput, match="Give the whole list"):
        hil.load(bare, ["initial.rate_deg_s[0]=1"])


def test_an_item_of_a_list_that_is_unset_does_not_bring_the_list_back():
    changes = ['unset=["faults"]', "faults[0].value=0.5"]
    for order in (changes, changes[::-1]):
        with pytest.raises(hil.BadInput, match=r"faults\[0\].value: is an item of faults, which unset removes"):
            hil.load("cubesat-faults", order)
