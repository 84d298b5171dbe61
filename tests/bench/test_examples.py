"""Every bundled example passes, unless it says that it is there to fail."""

import re

import numpy as np
import pytest

from bench import load_scenario, run
from bench.io.files.bundled import bundled, example_controllers
from bench.studies.design.outcome import design_clutch
from bench.studies.design.specs import load_spec
from bench.sweep import run_sweep


def _run(name):
    example = example_controllers().get(name)
    return run(load_scenario(name), controller=example and f"{example}:tick").summary


SUMMARY_OF = {
    "scenarios": _run,
    "specs": lambda name: design_clutch(load_spec(name), name).summary,
    "sweeps": lambda name: run_sweep(name, jobs=1, runs=500 if name == "life" else None).summary,
}


@pytest.mark.parametrize(("kind", "name"), [(k, name) for k in SUMMARY_OF for name in bundled(k)])
def test_an_example_passes_or_says_why_not(kind, name):
    says_so = "exits with 1" in bundled(kind)[name].read_text(encoding="utf-8")
    assert SUMMARY_OF[kind](name)["verdict"] == ("fail" if says_so else "pass")


def test_judder_has_the_frequency_that_it_names(simulate):
    result = simulate("judder")
    shake = np.diff(result.trace["body.acceleration_m_s2"][1000:])
    strongest = np.abs(np.fft.rfft(shake * np.hanning(len(shake)), 2**15)).argmax()
    named = int(re.search(r"(\d+) Hz", result.scenario.description)[1])
    assert np.fft.rfftfreq(2**15, result.scenario.step_s)[strongest] == pytest.approx(
        named, abs=0.5
    )
