import hashlib

import pytest
import yaml

from daq.core.driver import Browser
from daq.core.errors import InputError
from daq.runtime.plants import load_plant
from daq_opcua import driver
from tests.support.environment import free_port
from tests.support.opcua_server import USERS, variable
from tests.support.opcua_source import SITE, Polled

AWKWARD = 'a: "b" # c\n}, \\ é'


def below(folder, **options):
    return {"start": f"nsu=urn:plant;s=folder/Objects/{folder}", **options}


def pasted(folder, text):
    path = folder / "plant.yaml"
    path.write_text(yaml.safe_dump({"version": 1, "site": SITE}) + "sources:\n" + text)
    return load_plant(path).sources["opcua"]


async def test_the_listing_can_be_pasted_and_read(opcua_server, tmp_path):
    field, loop = {"parent": ["Field"]}, {"parent": ["Field", "Loop 1"]}
    opcua_server.set_many(
        [
            variable(
                "b1", 391.5, "Float", label="TT-101", unit="degree_celsius", description=AWKWARD + "${HOME}", **loop
            ),
            variable("b2", 2.0, label="TT 101", unit="NTU", **loop),
            variable(AWKWARD, 3, label="1st\nstage", **field),
            variable("${HOME}", 0.0, **field),
            variable("b4", "Stow", label="no", **field),
            variable("b5", [5.0, 6.0], label="row", **field),
            variable("b6", 7.0, label="online", parent=["Field", "opcua"]),
        ]
    )
    assert isinstance(driver, Browser)
    text = await driver.browse(opcua_server.url, below("Field"))
    plan = pasted(tmp_path, text)
    source = await Polled(plan).poll()
    await source.source.close()
    points = {point.tag: point.settings for point in plan.points if not point.diagnostic}
    assert {tag: source[tag] for tag in points if tag != "no"} == {
        "Loop_1.TT_101": 391.5,
        "Loop_1.TT_101_2": 2,
        "_1st_stage": 3,
        "row_0": 5,
        "row_1": 6,
        "opcua.online_2": 7,
    }
    assert source.text("no") == "Stow"
    assert (points["Loop_1.TT_101"].unit, points["Loop_1.TT_101_2"].unit) == ("°C", "other:NTU")
    assert points["Loop_1.TT_101"].description == AWKWARD.replace("\n", " ") + "$ {HOME}"
    assert {point.node.namespace for point in points.values()} == {"urn:plant"}
    assert hashlib.sha256(opcua_server.certificate()).hexdigest() in text


async def test_a_whole_server_leaves_out_its_diagnostics(scripted_server, tmp_path):
    scripted_server.add("listed", 1.0)
    tags = [point.tag for point in pasted(tmp_path, await driver.browse(scripted_server.url, {})).points]
    assert "listed" in tags
    assert not any(tag.startswith("Server") for tag in tags)


async def test_depth_count_and_pages(opcua_server, monkeypatch):
    monkeypatch.setattr("daq_opcua.tree._REFERENCES_PER_REPLY", 7)
    opcua_server.set_many(variable(f"many{number}", 1.0, parent=["Many", "Inner"]) for number in range(30))
    for options, count, note in (
        ({}, 30, ""),
        ({"limit": "12"}, 12, "option limit"),
        ({"depth": "1"}, 0, "option depth"),
    ):
        text = await driver.browse(opcua_server.url, below("Many", **options))
        assert (text.count("{node:"), "There is more" in text) == (count, bool(note))
        assert note in text
    assert "many3: {node:" in await driver.browse(opcua_server.url, {"start": "nsu=urn:plant;s=many3"})


async def test_a_secure_login_is_guided_and_its_password_is_not_printed(opcua_server, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    opcua_server.set("guarded", 4.0, parent=["Guarded"])
    options = below("Guarded", security="encrypt", certificate="c.der", private_key="k.pem")
    options |= {"username": "operator", "password": USERS["operator"]}
    fingerprint = hashlib.sha256(opcua_server.certificate()).hexdigest()
    with pytest.raises(InputError, match=f"(?s)to recognise the server.*server_fingerprint: {fingerprint}"):
        await driver.browse(opcua_server.url, options)
    text = await driver.browse(opcua_server.url, options | {"server_fingerprint": fingerprint})
    assert USERS["operator"] not in text
    monkeypatch.setenv("OPCUA_PASSWORD", USERS["operator"])
    source = await Polled(pasted(tmp_path, text)).poll()
    await source.source.close()
    assert source["guarded"] == 4


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"dept": "2"}, "did you mean 'depth'"),
        ({"depth": "deep"}, "depth: expected a whole number"),
        ({"start": "Objects"}, "start: 'Objects' is not a node id"),
        ({"start": "ns=2;s=absent"}, "BadNodeIdUnknown"),
        ({"start": "nsu=urn:absent;i=1"}, "no such namespace; it has .*urn:plant"),
    ],
)
async def test_bad_options(opcua_server, options, message):
    with pytest.raises(InputError, match=message):
        await driver.browse(opcua_server.url, options)


async def test_nothing_listens():
    with pytest.raises(InputError, match="connection refused"):
        await driver.browse(f"opc.tcp://127.0.0.1:{free_port()}", {})
