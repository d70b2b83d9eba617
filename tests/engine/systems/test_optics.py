import numpy as np
import pvlib
import pytest
from pytest import approx

from daq.core.times import HOUR, MINUTE
from tests.support.plants import NOON, readings, run, run_any_way
from tests.support.systems import DESIGN, DESIGN_POWER, field_plant

DAYTIME = NOON + HOUR * np.arange(-5, 6)
MIDNIGHT = NOON + 12 * HOUR


def pvlib_sun():
    sun = pvlib.solarposition.get_solarposition(DAYTIME.astype("datetime64[ns]"), 37.09, -2.36, 500)
    return sun["apparent_zenith"].to_numpy(), sun["azimuth"].to_numpy()


def through_the_day(text, **values):
    return run_any_way(text, readings(times=DAYTIME, **DESIGN | values))


@pytest.mark.parametrize(("axis", "azimuth", "tilt"), [(None, 180, 0), ("east-west", 90, 0), (200, 200, 10)])
def test_a_troughs_incidence_is_pvlibs(axis, azimuth, tilt):
    done = through_the_day(field_plant(axis=axis, axis_tilt=tilt))
    angle = pvlib.tracking.singleaxis(*pvlib_sun(), tilt, azimuth, max_angle=180, backtrack=False)["aoi"]
    ani = 950 * np.cos(np.radians(angle))
    assert done["field.incidence"] == approx(angle, abs=0.01)
    assert done["field.efficiency"] == approx(DESIGN_POWER / (ani * 425), rel=2e-4)
    assert done["field.efficiency_dni"] == approx(DESIGN_POWER / (950 * 425))


def test_the_sun_is_at_the_middle_of_a_row_that_is_a_mean():
    text = field_plant().replace("    path:", "    time: {stamp: end}\n    path:")
    done = run(text, readings(times=DAYTIME + 30 * MINUTE, every=HOUR, **DESIGN))
    assert done["sun.azimuth"] == approx(pvlib_sun()[1], abs=0.01)


def test_a_mean_over_sunrise_keeps_its_light():
    """The sun is up from 04:52 to 19:30 UTC."""
    text = field_plant(kind="tower").replace("    path:", "    time: {stamp: end}\n    path:")
    times = NOON + MINUTE * np.array([-480, -420, 490, 550])
    done = run_any_way(text, readings(times=times, spans=np.full(4, HOUR), **DESIGN | {"dni": 20}))
    assert done["field.ani"].tolist() == [0, 20, 20, 0]


@pytest.mark.parametrize("keys", [{}, {"kind": "tower"}, {"kind": "flat-plate", "irradiance": "dni"}])
def test_at_night_nothing_is_incident_whatever_the_sensor_says(keys):
    done = run(field_plant(**keys), readings(start=MIDNIGHT, **DESIGN | {"dni": [-3, 60, None]}))
    assert done["field.incident"].tolist() == [0, 0, 0]
    for tag in ("efficiency", "efficiency_5min", "efficiency_today", "efficiency_steady"):
        assert set(done.reasons(f"field.{tag}")) == {"not-applicable"}


def test_by_day_a_dead_sensor_is_a_fault_and_a_dark_sky_is_not():
    done = run(field_plant(), readings(**DESIGN | {"dni": [None, 5, -2]}))
    assert done.reasons("field.efficiency") == ["input-missing", "not-applicable", "not-applicable"]
    assert set(done.levels("field.power")) == {"good"}


@pytest.mark.parametrize(
    ("unit", "collectors", "half"),
    [("m2", 80, 212500), ("%", 80, 50), ("fraction", 80, 0.5), ("", 80, 40), ("", None, 0.5)],
)
def test_tracking_is_an_area_a_share_or_a_count(unit, collectors, half):
    text = field_plant({"n": unit}, tracking="n", collectors=collectors)
    done = run(text, readings(**DESIGN, n=[half, 0, 3 * half]))
    assert done["field.area"][:2] == approx([212500, 0])
    assert done.reasons("field.area")[2] == "out-of-range"
    # The whole field's power on half its aperture is an efficiency above 1.
    assert done.reasons("field.efficiency") == ["impossible", "not-applicable", "input-missing"]


def test_tracking_passes_up_from_loops_and_down_from_the_field():
    loops = {"a": {"aperture": 5000, "tracking": "n"}, "b": {"aperture": 5000, "flow": "flow", "outlet": "t_out"}}
    assert run(field_plant({"n": ""}, loops=loops), readings(**DESIGN, n=0))["field.area"] == 420_000
    done = run(field_plant({"n": ""}, loops=loops, tracking="n"), readings(**DESIGN, n=0.5))
    assert done["field.b.efficiency"] == approx(DESIGN_POWER / (done["field.ani"] * 2.5))


def test_a_towers_incident_power():
    table = {"elevations": [0, 90], "azimuths": [0, 180, 360], "values": [[0.4] * 3, [0.85] * 3]}
    keys = {"heliostats": 1818, "heliostat_area": 39.13, "reflectivity": "90%", "field_factor": table}
    done = through_the_day(field_plant({"n": ""}, kind="tower", aperture=None, tracking="n", **keys), n=1800)
    factor = 0.4 + 0.005 * (90 - pvlib_sun()[0])
    assert done["field.incident"] == approx(0.95 * 0.9 * 1800 * 39.13 * factor, rel=1e-4)


@pytest.mark.parametrize("mounting", [{"tilt": 30}, {"tilt": 60, "azimuth": 100}, {"axis": 180}, {"two_axis": True}])
def test_a_flat_plates_irradiance_is_pvlibs(mounting):
    zenith, azimuth = pvlib_sun()
    plane = (zenith, azimuth) if "two_axis" in mounting else (mounting.get("tilt"), mounting.get("azimuth", 180))
    if "axis" in mounting:
        turned = pvlib.tracking.singleaxis(zenith, azimuth, 0, 180, backtrack=False)
        plane = turned["surface_tilt"], turned["surface_azimuth"]
    horizontal = 950 * np.cos(np.radians(zenith)) + 120
    theirs = pvlib.irradiance.get_total_irradiance(*plane, zenith, azimuth, 950, horizontal, 120, albedo=0.2)
    done = through_the_day(field_plant(kind="flat-plate", diffuse=120, **mounting))
    assert done["field.ani"] == approx(theirs["poa_global"], abs=0.2)


def test_a_flat_plate_without_its_diffuse_light_is_uncertain():
    assert set(through_the_day(field_plant(kind="flat-plate", tilt=30)).levels("field.efficiency")) == {"uncertain"}


def test_efficiency_over_time_is_a_ratio_of_energies_where_both_are_known():
    block = readings(
        every=MINUTE, **DESIGN | {"dni": [1000, 100, None, 1000, 1000], "flow": [1000, 20, 900, None, 500]}
    )
    done = run_any_way(field_plant(kind="tower"), block)
    per_flow = 2.48 * 103
    for tag in ("field.efficiency_5min", "field.efficiency_1h", "field.efficiency_today"):
        assert done[tag][-1] == approx(1520 * per_flow / (2100 * 425))
        assert done.levels(tag)[-1] == "uncertain"
    assert done["field.energy_total"][-1] == approx(2420 * per_flow / 60)
    assert done["field.coverage_total"][-1] == approx(0.8)
    assert done["field.incident_today"][-1] == approx(3100 * 425 / 60)


def test_todays_energy_starts_at_local_midnight_and_says_how_much_is_uncertain():
    block = readings(start=NOON + 9 * HOUR, every=HOUR, **DESIGN | {"t_out": [393, 393, 280, 620]})
    done = run_any_way(field_plant(), block)
    assert done["field.energy_today"] == approx(1200 * 2.48 * np.array([103, 206, -10, 320]))
    assert (done["field.coverage_today"][-1], done["field.uncertain_today"][-1]) == (1, 0.5)
    assert done["field.uncertain_total"][-1] == 0.25
