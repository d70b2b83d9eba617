"""Runs `daq report losses`, and holds every result to its sums."""

import json

import pytest

from tests.support.commands import daq


def losses(plant, data, *words):
    """The JSON, with `loss` and `effectiveness` by the factor's name."""
    outcome = daq("report", "losses", plant, "--data", data, "--json", *words)
    assert outcome.status == 0, outcome.err
    result = json.loads(outcome.out)
    for each in (result, *result["days"], *result["sensitivity"]):
        each["loss"] = {factor["name"]: factor["loss_kwh"] for factor in each["factors"]}
        each["effectiveness"] = {factor["name"]: factor["effectiveness"] for factor in each["factors"]}
        if each["factors"]:
            explained = sum(each["loss"].values()) + each["carried_kwh"] - each["beats_model_kwh"]
            assert explained == pytest.approx(each["predicted_kwh"] - each["actual_kwh"], abs=1e-4)
    by_cause = sum(cause["loss_kwh"] for cause in result["causes"])
    assert by_cause == pytest.approx(result["loss"].get("availability", 0), rel=1e-5, abs=1e-4)
    return result
