import pytest

from bench.io.files.units import UnitError, convert, in_si, label, quantity, split_name
from bench.scenario.catalogue.columns import VEHICLE_SIGNALS


# Factors as NIST's guide to the SI lists them.
@pytest.mark.parametrize(
    ("text", "to", "expected"),
    [
        ("100 PS", "kw", 73.54988),
        ("100 hp", "kw", 74.56999),
        ("14,5 kgf m", "nm", 142.1964),
        ("1 kg-m", "nm", 9.80665),
        ("1 lb ft", "nm", 1.355818),
        ("1 ft·lbf", "nm", 1.355818),
        ("1 lb_ft", "nm", 1.355818),
        ("1 N.m", "nm", 1),
        ("1 lb", "kg", 0.4535924),
        ("1 lb", "n", 4.448222),
        ("1 psi", "mpa", 0.006894757),
        ("1 kgf/cm²", "bar", 0.980665),
        ("1 N/mm^2", "mpa", 1),
        ("7.5in", "mm", 190.5),
        ("1 lbf/in", "n_mm", 0.1751268),
        ("1 lb ft2", "kgm2", 0.04214011),
        ("1 kg·m²", "kgm2", 1),
        ("3000 1/min", "rad_s", 314.15927),
        ("3000 min⁻¹", "rpm", 3000),
        ("3000 U/min", "rpm", 3000),
        ("90 km/h", "m_s", 25),
        ("1 mph", "m_s", 0.44704),
        ("1 g", "m_s2", 9.80665),
        ("212 °F", "c", 100),
        ("300 K", "c", 26.85),
        ("20 deg C", "c", 20),
        ("1 Nm/deg", "nm_rad", 57.29578),
        ("1 kJ/(kg K)", "j_kgk", 1000),
        ("1 W/°C", "w_k", 1),
        ("250 µs", "s", 0.00025),
        ("35 %", "", 0.35),
    ],
)
def test_a_quantity_converts(text, to, expected):
    assert quantity(text, to) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    ("text", "to", "cause"),
    [
        ("12", "nm", "has no unit"),
        ("12 furlongs", "mm", "unknown"),
        ("12 kW", "nm", "something else"),
        ("50 Hz", "rad_s", "something else"),
        ("5 deg", "", "something else"),
        ("5 mJ", "j", "unknown"),
        ("1,220 kg", "kg", "thousands or decimals"),
        ("1 220 kg", "kg", "not a number"),
        ("heavy", "kg", "not a number"),
    ],
)
def test_nothing_is_guessed(text, to, cause):
    with pytest.raises(UnitError, match=cause):
        quantity(text, to)


def test_a_name_splits_at_its_unit():
    assert split_name("engine.speed_rad_s") == ("engine.speed", "rad_s")
    assert split_name("Torque_lb_ft") == ("Torque", "lb_ft")
    assert split_name("controller.stored_fault") == ("controller.stored_fault", "")
    assert split_name("torque_min_nm") == ("torque_min", "nm")
    assert split_name("torque_in_lb") == ("torque", "in_lb")
    assert split_name("channel_1") == ("channel_1", "")


@pytest.mark.parametrize("signal", VEHICLE_SIGNALS)
def test_a_printed_unit_reads_back(signal):
    unit = split_name(signal)[1]
    assert convert(1.5, label(unit), unit) == pytest.approx(1.5, rel=1e-12)


@pytest.mark.parametrize(
    ("unit", "shown", "base"),
    [
        ("rpm", "rpm", {"rad": 1, "s": -1, "factor": 0.10471976}),
        ("bar", "bar", {"kg": 1, "m": -1, "s": -2, "factor": 1e5}),
        ("nm", "Nm", {"kg": 1, "m": 2, "s": -2, "factor": 1}),
        ("m_s3", "m/s³", {"m": 1, "s": -3, "factor": 1}),
        ("c", "°C", {"K": 1, "offset": 273.15, "factor": 1}),
        ("h", "h", {"s": 1, "factor": 3600}),
    ],
)
def test_a_unit_as_it_is_printed_and_in_si(unit, shown, base):
    assert (label(unit), in_si(unit)) == (shown, pytest.approx(base))
