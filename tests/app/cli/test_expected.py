"""The commands against an independent solver's answers, with the tolerances that its README gives."""

import json
import shlex

import pytest

from tests.conftest import DATA

FILE = DATA / "expected.json"
CASES = json.loads(FILE.read_text()) if FILE.exists() else []
TOLERANCES = {
    "log_likelihood": {"abs": 0.002},
    "pairwise_log_likelihood": {"abs": 0.002},
    "delta_s": {"abs": 0.01},
    "exposure": {"abs": 0.001},
    "weight": {"rel": 0.02, "abs": 0.005},
}


def assert_agrees(found, expected, name=""):
    if isinstance(expected, dict):
        for key, value in expected.items():
            assert_agrees(found[key], value, key)
    elif isinstance(expected, list):
        for one, value in zip(found, expected, strict=True):
            assert_agrees(one, value, name)
    else:
        assert found == (pytest.approx(expected, **TOLERANCES[name]) if name in TOLERANCES else expected), (
            name
        )


@pytest.mark.skipif(not CASES, reason="The test data is absent. Set HTH_TEST_DATA.")
@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case['path']} {case['options']}")
def test_expected_answer(case, data, hth_json):
    found = hth_json(case["command"], data / case["path"], *shlex.split(case["options"]))
    assert_agrees(found, case["expect"])
    assert all(row["converged"] for row in found.get("rows", [found]))
