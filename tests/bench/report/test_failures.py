import numpy as np
import pytest

from bench.report.failures import failures, marked


@pytest.mark.parametrize(
    ("source", "name", "limit", "signal"),
    [
        ("launch", "peak_jerk_m_s3", 4, "body.jerk_m_s3"),
        ("launch", "slip_energy_j", 1000, "clutch.slip_energy_j"),
        ("study-5b", "rollback_m", 0.04, "body.distance_m"),
    ],
)
def test_a_summary_value_is_marked_where_it_passed_its_limit(simulate, source, name, limit, signal):
    result = simulate(source, {"checks": {name: {"max": limit}}})
    first = np.argmax(abs(result.trace[signal]) > limit)
    assert failures(result)[name].spans[0][0] == result.trace["time_s"][first] > 0


def test_events_are_marked_at_their_time(simulate):
    result = simulate("stall", {"checks": {"stalled": False, "steps": 1}})
    assert failures(result)["stalled"].spans == ((result.summary["stall_time_s"],) * 2,)
    assert failures(result)["steps"].spans == ()
    result = simulate("lock-up", {"checks": {"lock_time_s": {"max": 3}, "rollback_m": 0}})
    assert failures(result)["lock_time_s"].spans == ((3, result.summary["lock_time_s"]),)


def test_stretches_that_overlap_are_shaded_once():
    chart = marked({"linked": True, "layout": {}}, ((2, 5), (1, 3), (4, 4), (2.5, 3), (6, 7)))
    assert [(s["x0"], s["x1"]) for s in chart["layout"]["shapes"]] == [(1, 5), (6, 7), (4, 4)]


def test_the_page_shades_a_failure_and_zooms_to_it(simulate, page, tmp_path):
    name, check = "<b>early</b>", {"never": {"signal": "time_s", "min": 2, "max": 3}}
    folder = simulate("launch", {"checks": {name: check, "stalled": False}}).save(tmp_path)
    page.goto((folder / "report.html").as_uri())
    assert page.inner_text(".chart h3") == f"Failed: {name}"
    shaded = "[...document.querySelectorAll('.plot')].slice(0, 2).map(p => p.layout.shapes[0])"
    assert [(shape["x0"], shape["x1"]) for shape in page.evaluate(shaded)] == [(2, 3)] * 2
    page.click("button:has-text('2 to 3 s')")
    page.wait_for_function("document.querySelectorAll('.plot')[3].layout.xaxis.range[0] == 1.5")
