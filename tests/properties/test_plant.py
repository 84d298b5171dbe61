from hypothesis import given
from hypothesis import strategies as st

from bench.testing import strategies as bench
from tests.properties.invariants import check_plant

HARDWARE = st.fixed_dictionaries(
    {},
    optional={
        "vehicle.body.tyre_grip": st.floats(0.1, 1),
        "vehicle.clutch.static_ratio": st.floats(1, 1.5),
        "vehicle.clutch.damper.friction_nm": st.floats(0, 20),
        "vehicle.clutch.damper.stiffness_nm_rad": st.sampled_from([200, 2000, 1e6]),
        "vehicle.clutch.mu_by_slip": st.floats(0.7, 1.3).map(lambda end: [[0, 1], [200, end]]),
        "vehicle.driveshaft.stiffness_nm_rad": st.sampled_from([4000, 30_000]),
        "initial.speed_m_s": st.floats(0, 10),
    },
)


@st.composite
def anything(draw):
    mode = draw(st.sampled_from(["none", "by-wire", "auto"]))
    return draw(
        bench.scenarios(
            mode=mode,
            road=bench.roads(grade_deg=(-20, 20)),
            driver=bench.erratic_drivers(pedal=mode != "auto"),
            fault=draw(st.sampled_from([None, bench.faults()])),
        )
    )


@given(anything(), HARDWARE)
def test_the_plant_keeps_its_laws_whatever_is_done_to_it(clutchbench, scenario, hardware):
    result = clutchbench(scenario, hardware)
    check_plant(result.trace, result.summary, result.summary["events"])
