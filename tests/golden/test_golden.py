import pytest

from tests.golden.cases import stored, thinned

GOLDEN = stored()


@pytest.mark.parametrize("case", GOLDEN)
def test_a_run_is_as_it_was_stored_to_rounding(case):
    now = thinned(case)
    for name, values in GOLDEN[case].items():
        rounding = 1e-8 * max(1.0, *map(abs, values))
        assert now[name] == pytest.approx(values, rel=0, abs=rounding), name
