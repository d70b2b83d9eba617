import textwrap

import pytest

from daq.core.errors import InputError
from daq.runtime.plants import load_plant
from daq_modbus import driver
from tests.support.modbus_bench import HEAD


async def test_the_units_that_answer_come_as_a_source_to_paste(either, tmp_path):
    either.set(2, "holding", 0, [613])
    either.set(4, "input", 0, [1])
    either.set(5, "holding", 100, [1])
    either.script = lambda request: request.refusal(11) if request.unit == 3 else None
    text = await driver.browse(either.url, {"units": "1-5", "timeout": "500ms"})
    assert "reads 613 (0x0265)" in text
    (tmp_path / "plant.yaml").write_text(HEAD + textwrap.indent(text, "  "))
    plan = load_plant(tmp_path / "plant.yaml").sources["bus"]
    assert plan.address == either.url
    assert [point.tag for point in plan.points if not point.diagnostic] == [
        "unit2.holding_0",
        "unit4.input_0",
        "unit5.holding_0",
    ]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"unit": "1"}, "did you mean 'units'"),
        ({"units": "5-1"}, "units must be ids"),
        ({"units": "1-999"}, "units must be ids"),
        ({"timeout": "1"}, "not a duration"),
        ({"address": "70000"}, "address must be"),
        ({"units": "1", "timeout": "20ms"}, "none of the units 1 answers"),
    ],
)
async def test_bad_options_and_silence_are_explained(server, options, message):
    with pytest.raises(InputError, match=message):
        await driver.browse(server.url, options)


async def test_a_closed_port_is_explained(server):
    await server.stop()
    with pytest.raises(InputError, match="connection refused"):
        await driver.browse(server.url, {})
