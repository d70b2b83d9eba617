import subprocess
import sys
from uuid import UUID

import pytest
from hypothesis import given
from hypothesis import strategies as st

from daq.core.errors import FileMistakes
from daq_opcua.nodes import Node, parse_node
from tests.support.opcua_source import plan_source

URL = "opc.tcp://127.0.0.1:4840"
PIN = "ab" * 32
GUID = "09087e75-8e5e-499b-954f-f2a9603db28a"


@pytest.mark.parametrize(
    ("text", "node"),
    [
        ("i=2258", Node(0, 2258)),
        ("ns=2;i=7", Node(2, 7)),
        (" NS=2; I=7 ", Node(2, 7)),
        ("ns=2;s=7", Node(2, "7")),
        ('ns=3;s="DB 1"."a;b=c"', Node(3, '"DB 1"."a;b=c"')),
        ("nsu=http://a/b?c=d;s=Tür", Node("http://a/b?c=d", "Tür")),
        ("nsu=urn:a%3Bb;i=1", Node("urn:a;b", 1)),
        (f"ns=1;g={GUID.upper()}", Node(1, UUID(GUID))),
        ("ns=1;b=AQI=", Node(1, b"\1\2")),
        ("NS2|String|TT101", Node(2, "TT101")),
        ("NS4|Numeric|12", Node(4, 12)),
    ],
)
def test_node_ids(text, node):
    assert parse_node(text) == node


@pytest.mark.parametrize(
    "text", ["", "TT101", "7", "ns=2", "ns=2;s=", "ns=2;i=TT", "i=-1", "i=4294967296", "ns=65536;i=1", "g=1", "b=!"]
)
def test_bad_node_ids(text):
    with pytest.raises(ValueError, match=r"not a node id|expected|at most"):
        parse_node(text)


@given(
    st.integers(0, 65535) | st.text("urn:/;%=3Bé", min_size=1),
    st.integers(0, 2**32 - 1) | st.text(min_size=1) | st.uuids() | st.binary(min_size=1),
)
def test_a_printed_node_id_reads_back(namespace, identifier):
    assert parse_node(str(Node(namespace, identifier))) == Node(namespace, identifier)


def test_a_uri_with_its_own_escapes_is_found_as_copied():
    assert parse_node("nsu=http://a/My%20Plant;i=1").encode(["", "http://a/My%20Plant"]) == Node(1, 1).encode()


def test_source_times_get_columns_of_their_own(tmp_path):
    plan = plan_source(tmp_path, "opc.tcp://plc/ua", {"t": {"node": "ns=2;i=7", "bit": 3}}, timestamp="source")
    point, stamp, online, *_ = plan.points
    assert plan.address == "opc.tcp://plc:4840/ua"
    assert (point.tag, point.link, point.address, point.stamp_tag) == ("t", "dcs", "ns=2;i=7, bit 3", "t.source_time")
    assert (stamp.tag, stamp.diagnostic, online.tag) == ("t.source_time", True, "dcs.online")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"url": "http://plc"}, "not an OPC UA address"),
        ({"url": "opc.tcp://plc:99999"}, "not an OPC UA address"),
        ({"url": "opc.tcp://me:hunter2@plc"}, "keep the login out"),
        ({"security": "sign", "server_fingerprint": PIN}, "needs `certificate` and `private_key`"),
        ({"security": "encrypt", "certificate": "c", "private_key": "k"}, "to recognise the server"),
        ({"certificate": "c", "private_key": "k"}, "no effect without `security"),
        ({"username": "me", "password": "hunter2"}, "whoever answers"),
        ({"username": "me", "trust": "pki"}, "needs `password`"),
        ({"user_certificate": "c"}, "needs `user_key`"),
        ({"server_fingerprint": "ab" * 20}, "SHA-1"),
        ({"points": {}}, "at least one point"),
        ({"points": {"t": {"node": "i=1", "type": "string", "bit": 0}}}, "no bits"),
        ({"points": {"t": {"node": "i=1", "bit": 64}}}, "63"),
        ({"points": {"t": "TT101"}}, "not a node id"),
    ],
)
def test_mistakes_have_a_line_and_no_password(tmp_path, settings, message):
    with pytest.raises(FileMistakes, match=message) as raised:
        plan_source(tmp_path, **{"url": URL, "points": {"t": "i=1"}, **settings})
    assert all(mistake.line for mistake in raised.value.mistakes)
    assert "hunter2" not in str(raised.value)


def test_planning_and_opening_load_no_protocol_library(tmp_path):
    plan_source(tmp_path, URL, {"t": "i=1"})
    script = (
        "import sys, pathlib; from daq.runtime.plants import load_plant;"
        "load_plant(pathlib.Path('plant.yaml')).sources['dcs'].open();"
        "print({'asyncua', 'cryptography'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True) == "set()\n"
