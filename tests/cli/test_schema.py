import json

import jsonschema
import pytest
import yaml

from tests.support.commands import daq
from tests.support.environment import ROOT


@pytest.fixture(scope="module")
def validator():
    schema = json.loads((ROOT / "config/plant.schema.json").read_text())
    jsonschema.Draft202012Validator.check_schema(schema)
    return jsonschema.Draft202012Validator(schema)


@pytest.mark.parametrize(
    "path", [*sorted(ROOT.glob("config/*.yaml")), ROOT / "daq/config/starter.yaml"], ids=lambda p: p.name
)
def test_the_schema_accepts_the_shipped_plants(validator, path):
    validator.validate(yaml.safe_load(path.read_text()))


@pytest.mark.parametrize(("right", "wrong"), [("address: 10", "adress: 10"), ("priority: high", "priority: hihg")])
def test_the_schema_catches_a_misspelling(validator, right, wrong):
    text = (ROOT / "daq/config/starter.yaml").read_text()
    assert not validator.is_valid(yaml.safe_load(text.replace(right, wrong)))


@pytest.mark.parametrize(
    ("file", "flags"), [("config/plant.schema.json", []), ("docs/reference/keys.md", ["--markdown"])]
)
def test_generated_files_are_up_to_date(file, flags):
    same = (ROOT / file).read_text() == daq("schema", *flags).out
    assert same, f"run: daq schema {' '.join(flags)} > {file}"
