"""Do the intervals hold the truth? Run as a script, this prints the tables of docs/in-situ.md."""

import numpy as np
import pytest

from tidecal.insitu.analysis import analyse

TRUTH = {"offset": 12.0, "scale": 0.002, "lag": 45.0}
FAULTS = ("hysteresis", "step", "drift")
RED = {"red": 5, "white": 0}
MIXED = {"red": 4, "white": 4}
DAYS = {"hours": 96, "interval_s": 360}
CASES = {
    "12.5 h, white": {"hours": 12.5, "white": 5},
    "12.5 h, red 10 min": {"hours": 12.5, "red_s": 600, **RED},
    "12.5 h, red 1 h": {"hours": 12.5, "red_s": 3600, **RED},
    "12.5 h, red 30 min + white": {"hours": 12.5, **MIXED},
    "25 h, red 5 min": {"red_s": 300, **RED},
    "25 h, red 2 h": {"red_s": 7200, **RED},
    "25 h, red 30 min + white": MIXED,
    "4 d, red 30 min": {**DAYS, **RED},
    "4 d, red 3 h + white": {"red_s": 10800, **DAYS, **MIXED},
    "13 h, 12 hand readings, red 30 min + white": {"hours": 13, "readings": 12, **MIXED},
    "13 h, 25 hand readings, white": {"hours": 13, "readings": 25, "white": 5},
    "25 h, 50 hand readings, red 30 min + white": {"readings": 50, **MIXED},
}


def per_cent(tide, seeds, **case):
    """Of the tides: value ± 2u holds each truth, and each fault is reported."""
    rows = []
    for seed in seeds:
        found = analyse(*tide(seed, **case)).fit.estimates
        held = [abs(found[term].value - true) <= 2 * found[term].u for term, true in TRUTH.items()]
        rows.append(held + [fault in found for fault in FAULTS])
    return dict(zip([*TRUTH, *FAULTS], 100 * np.mean(rows, axis=0), strict=True))


def sized(fault, size_mm, case):
    """A drift's size is its total over the record."""
    return {fault: size_mm * 24 / case.get("hours", 25) if fault == "drift" else size_mm, **case}


@pytest.mark.parametrize("lengths", [("12.5 h", "13 h"), ("25 h", "4 d")])
def test_intervals_hold_the_truth_and_clean_tides_show_no_fault(tide, lengths):
    """504 tides, shared among six kinds of noise. The script runs 1000 of each kind."""
    cases = [case for name, case in CASES.items() if name.startswith(lengths)]
    each = [per_cent(tide, range(84 * n, 84 * n + 84), **case) for n, case in enumerate(cases)]
    assert len(each) == 6
    for term in TRUTH:
        assert 92 <= np.mean([rates[term] for rates in each]) <= 98
        assert min(rates[term] for rates in each) >= 85
    for fault in FAULTS:
        assert np.mean([rates[fault] for rates in each]) <= 2


@pytest.mark.parametrize("fault", FAULTS)
def test_a_real_fault_is_found_and_not_taken_for_another(tide, fault):
    rates = per_cent(tide, range(20), **sized(fault, 30, CASES["25 h, red 5 min"]))
    assert rates[fault] >= 90
    assert all(rates[other] <= 10 for other in FAULTS if other != fault)


if __name__ == "__main__":
    from conftest import simulate_tide

    for name, case in CASES.items():
        clean = per_cent(simulate_tide, range(1000), **case)
        found = [
            per_cent(simulate_tide, range(100), **sized(each, 20, case))[each] for each in FAULTS
        ]
        cells = [f"{rate:.1f}" for rate in clean.values()] + [f"{rate:.0f}" for rate in found]
        groups = [" / ".join(cells[at : at + 3]) for at in (0, 3, 6)]
        print("|", " | ".join([name, *groups]), "|", flush=True)
