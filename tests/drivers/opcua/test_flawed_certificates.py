"""Certificates that break the rules of their format, as some controllers' do."""

import hashlib
import random
import ssl
from contextlib import suppress
from datetime import UTC, datetime

import pytest
from cryptography.hazmat.primitives import serialization

from daq_opcua import driver
from daq_opcua.faults import LinkFault
from daq_opcua.trust import Trust
from tests.support.certificates import SERVER_URI, der, flawed, issue, rsa_key, save_identity
from tests.support.opcua_server import USERS
from tests.support.opcua_source import polled

SIEMENS = ["repeated extension", "critical FALSE"]
LOGIN = {"username": "operator", "password": USERS["operator"]}


@pytest.mark.clock
@pytest.mark.parametrize("flaw", SIEMENS)
async def test_a_server_with_a_flawed_certificate_is_browsed_and_read(own_server, tmp_path, flaw):
    content = flawed(issue("server"), flaw, "server")
    fingerprint = hashlib.sha256(content).hexdigest()
    form = serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    (tmp_path / "plc.key").write_bytes(rsa_key("server").private_bytes(*form))
    (tmp_path / "plc.pem").write_text(ssl.DER_cert_to_PEM_cert(content))
    own_server.start(certificate=str(tmp_path / "plc.pem"), private_key=str(tmp_path / "plc.key"), uri=SERVER_URI)

    listing = await driver.browse(own_server.url, {"depth": "1"})
    assert f"server_fingerprint: {fingerprint}" in listing
    assert f"for {SERVER_URI}\n" in listing
    certificate, key = save_identity(tmp_path, "client", uri="urn:test:client")
    secure = {"security": "encrypt", "certificate": certificate, "private_key": key}
    for settings in (
        {"server_fingerprint": fingerprint},
        secure | {"server_fingerprint": fingerprint},
        secure | {"trust": "plc.pem"},
    ):
        async with polled(tmp_path, own_server.url, {"state": "i=2259"}, **settings, **LOGIN) as source:
            assert source["state"] == 0, source.cause("state")
    async with polled(tmp_path, own_server.url, {"state": "i=2259"}, **secure, server_fingerprint="0" * 64) as source:
        assert "not trusted" in source.cause("state")


@pytest.mark.parametrize("flaw", [*SIEMENS, "negative serial number", "underscore in a PrintableString"])
def test_a_flawed_certificate_gets_every_check(tmp_path, flaw):
    now, trust = datetime.now(UTC), Trust()
    (tmp_path / "root.der").write_bytes(der(issue("root", None, authority=True)))
    trust.add(tmp_path)
    content = flawed(issue("server", by="root"), flaw, "root")
    assert trust.check(content, SERVER_URI, now).fingerprint == hashlib.sha256(content).hexdigest()
    for details, signer, cause in (
        ({}, "server", "not trusted"),
        ({"days": (-9, -1)}, "root", "expired"),
        ({"uri": "urn:elsewhere"}, "root", "is for urn:elsewhere$"),
    ):
        with pytest.raises(LinkFault, match=cause):
            trust.check(flawed(issue("server", by="root", **details), flaw, signer), SERVER_URI, now)


def test_a_damaged_certificate_is_refused_with_a_message():
    content, chance, now = der(issue("server")), random.Random(1), datetime.now(UTC)
    trust, passed = Trust([hashlib.sha256(content).hexdigest()]), set()
    for place in range(len(content) - 256):
        damaged = content[:place] + bytes([chance.randrange(256)]) + content[place + 1 :]
        with suppress(LinkFault):
            passed.add(trust.check(damaged, SERVER_URI, now).content)
    assert passed <= {content}
