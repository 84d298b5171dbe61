"""Arrays and data frames where a file would have points."""

import numpy as np
import pytest

from bench import InputError, load_scenario
from bench.sweep import run_sweep

pd = pytest.importorskip("pandas")

TIMES, GRADES = np.array([0, 0.5, 2.0]), np.array([0, 3, 4.5])
KEY, POINTS = "road.grade_deg", ((0, 0), (0.5, 3), (2, 4.5))
FORMS = {
    "rows": np.column_stack([TIMES, GRADES]),
    "pair": (TIMES, GRADES),
    "numpy's numbers": [(np.float32(t), g) for t, g in zip(TIMES, GRADES, strict=True)],
    "dict": {"time_s": TIMES, "slope": GRADES},
    "records": np.rec.fromarrays([TIMES, GRADES], names="time_s,grade_deg"),
    "series": pd.Series(GRADES, TIMES),
    "time deltas": pd.Series(GRADES, pd.to_timedelta(TIMES, unit="s")),
    "dates": pd.Series(GRADES, pd.Timestamp("2026-03-01") + pd.to_timedelta(TIMES, unit="s")),
    "frame": pd.DataFrame({"time_s": TIMES, "rpm": 900, "grade_deg": GRADES}),
    "filtered": pd.DataFrame({"t [s]": TIMES, "grade": GRADES}, index=[3, 4, 9]),
    "other units": pd.DataFrame({"Time [ms]": 1000 * TIMES, "grade [rad]": np.radians(GRADES)}),
    "indexed": pd.DataFrame({"time_ms": [0, 500, 2000], "x": GRADES}).set_index("time_ms"),
}


@pytest.mark.parametrize("given", FORMS.values(), ids=FORMS)
def test_every_form_of_an_input_gives_the_same_points(given):
    for scenario in (
        load_scenario("launch", {KEY: given}),
        load_scenario("launch").with_values({KEY: given}),
        load_scenario({"duration_s": np.int64(3), "road": {"grade_deg": given}}),
    ):
        assert np.array(scenario.road.grade_deg) == pytest.approx(np.array(POINTS))


def test_a_frame_gives_a_curve_in_its_own_units():
    frame = pd.DataFrame({"n [rpm]": [800, 3000, 6000], "T [kN m]": [0.06, 0.1, 0.08]})
    engine = load_scenario("launch", {"vehicle.engine.full_load_nm": frame}).vehicle.engine
    assert np.ravel(engine.full_load_nm) == pytest.approx([800, 60, 3000, 100, 6000, 80])


def test_a_sweep_takes_arrays_as_levels_and_saves_them(tmp_path):
    vary = {KEY: [FORMS["series"], FORMS["rows"]], "seed": np.arange(1)}
    table = run_sweep("launch", vary, values={"duration_s": 1}, out=tmp_path, jobs=1).table
    assert table["slip_energy_j"][0] == table["slip_energy_j"][1] > 0


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ((TIMES, GRADES[:2]), "differ in length"),
        ({"time_s": TIMES, "x": GRADES[:2]}, "from 2 to 3 values"),
        (pd.Series(GRADES), "time"),
        (pd.DataFrame({"time_s": [], "x": []}), "has no values"),
        (
            pd.DataFrame({"time_s": TIMES, "a": 1, "b": 2}),
            "keep only its times and one column, from a, b",
        ),
        (pd.DataFrame({"time_s": TIMES, "x [kg]": 1}), "kg"),
        (GRADES, "must be a list"),
    ],
)
def test_a_bad_one_is_refused_by_its_key(given, cause):
    with pytest.raises(InputError, match=f"(?s){KEY}.*({cause})"):
        load_scenario("launch", {KEY: given})
