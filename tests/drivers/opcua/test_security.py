"""Secure channels, logins and the checks on certificates."""

import hashlib
from datetime import UTC, datetime, timedelta

import pytest
from asyncua import Client, ua
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from structlog.testing import capture_logs

from daq_opcua.credentials import load_identity
from daq_opcua.faults import LinkFault
from daq_opcua.trust import Trust
from tests.support.certificates import SERVER_URI, der, issue, rsa_key, save_identity, x509_name
from tests.support.opcua_faults import relayed
from tests.support.opcua_server import USERS
from tests.support.opcua_source import polled

pytestmark = pytest.mark.clock

STATE = {"state": "i=2259"}
LOGIN = {"username": "operator", "password": USERS["operator"]}


def pin(content):
    return {"server_fingerprint": hashlib.sha256(content).hexdigest()}


@pytest.fixture
def client(tmp_path):
    certificate, key = save_identity(tmp_path, "client", uri="urn:test:client")
    return {"security": "encrypt", "certificate": certificate, "private_key": key}


@pytest.mark.parametrize(
    ("security", "policy", "used"),
    [
        ("sign", None, "Aes256_Sha256_RsaPss"),
        ("encrypt", None, "Aes256_Sha256_RsaPss"),
        ("encrypt", "Basic256Sha256", "Basic256Sha256"),
        ("encrypt", "Aes128_Sha256_RsaOaep", "Aes128_Sha256_RsaOaep"),
    ],
)
async def test_secure_channels(opcua_server, tmp_path, client, security, policy, used):
    settings = client | pin(opcua_server.certificate()) | LOGIN | {"security": security, "mode": "subscribe"}
    settings |= {"policy": policy} if policy else {}
    points = {"t": opcua_server.set("confidential", 1.0)}
    async with relayed(opcua_server.port) as relay, polled(tmp_path, relay.url, points, **settings) as source:
        assert source["t"] == 1, source.cause("t")
        opcua_server.set("confidential", 2.0)
        await source.until(lambda: source["t"] == 2)
        sessions = opcua_server.sessions()
        relay.cut()
        assert ((await source.poll())["t"], opcua_server.sessions()) == (2, sessions)
        wire = b"".join(relay.passed)
    assert (b"confidential" in wire) == (security == "sign")
    assert LOGIN["password"].encode() not in wire
    assert any(used.encode() in message[:100] for message in relay.passed if message[:3] == b"OPN")


@pytest.mark.parametrize("kind", ["node-opcua", "asyncua"])
async def test_a_secure_session_spans_renewals(opcua_server, scripted_server, tmp_path, client, monkeypatch, kind):
    opening = Client.open_secure_channel

    async def renew_early(self, renew=False):
        self.secure_channel_timeout = 3_600_000
        await opening(self, renew)
        self.secure_channel_timeout = 200

    monkeypatch.setattr(Client, "open_secure_channel", renew_early)
    server = opcua_server if kind == "node-opcua" else scripted_server
    settings = client | pin(server.certificate() if kind == "node-opcua" else der(server.certificate))
    async with (
        relayed(server.port) as relay,
        polled(tmp_path, relay.url, STATE, mode="subscribe", **settings) as source,
    ):
        await source.until(lambda: relay.count("OPN") >= 2 * (2 + 4))
        assert (source["state"], source["dcs.errors"], source["dcs.timeouts"], relay.count("HEL")) == (0, 0, 0, 2)


async def test_a_technician_sets_up_a_strict_server(own_server, tmp_path, no_back_off):
    settings = {"security": "encrypt", "certificate": "pki/daq.der", "private_key": "pki/daq.key", "trust": "known"}
    (tmp_path / "known").mkdir()
    server = own_server
    server.start(modes=["SignAndEncrypt"], policies=["Basic256Sha256"], anonymous=False, trust_clients=False)
    async with polled(tmp_path, server.url, STATE) as source:
        assert "it offers encrypt (Basic256Sha256)" in source.cause("state")
    async with polled(tmp_path, server.url, STATE, **settings, **LOGIN) as source:
        made = (tmp_path / "pki/daq.der").read_bytes()
        assert (tmp_path / "pki/daq.key").stat().st_mode & 0o077 == 0
        assert pin(server.certificate())["server_fingerprint"] in source.cause("state")
        (tmp_path / "known/plc.der").write_bytes(server.certificate())
        assert "this client's certificate" in (await source.poll()).cause("state")
        server.stop()
        (rejected,) = (server.folder / "server/rejected").iterdir()
        rejected.rename(server.folder / "server/trusted/certs" / rejected.name)
        server.start(modes=["SignAndEncrypt"], policies=["Basic256Sha256"], anonymous=False, trust_clients=False)
        assert (await source.poll())["state"] == 0, source.cause("state")
    assert (tmp_path / "pki/daq.der").read_bytes() == made
    async with polled(tmp_path, server.url, STATE, **settings) as source:
        assert "no anonymous client" in source.cause("state")
    async with polled(tmp_path, server.url, STATE, **settings | {"security": "sign"}, **LOGIN) as source:
        assert "does not offer security sign" in source.cause("state")
    assert server.sessions() == 0


async def test_logins(opcua_server, tmp_path, client, monkeypatch):
    known, before = pin(opcua_server.certificate()), opcua_server.sessions()
    certificate, key = save_identity(tmp_path, "user", password="open")
    user = {"user_certificate": certificate, "user_key": key, "user_key_password": "open"}
    monkeypatch.setenv("PLC_PASSWORD", LOGIN["password"])
    for settings, cause in (
        (LOGIN | {"password": "${PLC_PASSWORD}"}, ""),
        (LOGIN | {"password": "hunter2"}, "refused the login"),
        (client | user, ""),
        (user, ""),
        (user | {"user_key_password": "hunter2"}, "its password is wrong"),
    ):
        with capture_logs() as logs:
            async with polled(tmp_path, opcua_server.url, STATE, **known, **settings) as source:
                assert cause in source.cause("state")
                assert source["state"] == (None if cause else 0), source.cause("state")
                assert "hunter2" not in source.cause("state") + str(logs)
    assert opcua_server.sessions() <= before


async def test_no_password_goes_to_an_unknown_server(opcua_server, tmp_path):
    async with relayed(opcua_server.port) as relay, polled(tmp_path, relay.url, STATE, **pin(b""), **LOGIN) as source:
        await source.poll()
        assert "not trusted" in source.cause("state")
        assert relay.count("ActivateSessionRequest") == 0


@pytest.mark.parametrize("allowed", [False, True])
async def test_a_password_goes_in_clear_only_when_allowed(scripted_server, tmp_path, monkeypatch, allowed):
    in_clear = ua.UserTokenPolicy("username", ua.UserTokenType.UserName)
    for endpoint in scripted_server.inside.endpoints:
        monkeypatch.setattr(endpoint, "UserIdentityTokens", [in_clear])
    settings = pin(der(scripted_server.certificate)) | LOGIN | {"insecure_login": allowed}
    async with relayed(scripted_server.port) as relay, polled(tmp_path, relay.url, STATE, **settings) as source:
        assert (LOGIN["password"].encode() in b"".join(relay.passed)) == allowed
        assert ("in clear" in source.cause("state")) != allowed


@pytest.mark.parametrize(
    ("details", "cause"),
    [
        ({"days": (-9, -1)}, "the server's certificate expired on"),
        ({"days": (1, 9)}, "is not valid before"),
        ({"uri": "urn:elsewhere"}, "its certificate is for urn:elsewhere"),
    ],
)
async def test_a_pinned_certificate_is_still_checked(scripted_server, tmp_path, client, monkeypatch, details, cause):
    content = der(issue("server", **details))
    for endpoint in scripted_server.inside.endpoints:
        monkeypatch.setattr(endpoint, "ServerCertificate", content)
    async with (
        relayed(scripted_server.port) as relay,
        polled(tmp_path, relay.url, STATE, **client, **pin(content)) as source,
    ):
        assert cause in source.cause("state")
        assert (relay.count("HEL"), relay.count("CreateSessionRequest")) == (1, 0)


async def test_expiry_is_announced_once_a_day(scripted_server, tmp_path, client):
    save_identity(tmp_path, "client", uri="urn:test:client", days=(-1, 10.5))
    with capture_logs() as logs:
        async with polled(
            tmp_path, scripted_server.url, STATE, **client, **pin(der(scripted_server.certificate))
        ) as source:
            await source.poll()
            assert (source["state"], source["dcs.certificate_days"]) == (0, 10)
    assert [entry["certificate"] for entry in logs if entry["log_level"] == "warning"] == ["client"]


@pytest.mark.parametrize(
    ("details", "change", "cause"),
    [
        ({"days": (-9, -1)}, {}, "client.pem expired on"),
        ({"uri": None}, {}, "no application URI"),
        ({"password": "x"}, {}, "needs its password"),
        ({}, {"private_key": "other.key"}, "is not the key of"),
        ({}, {"private_key": "absent.key"}, "absent.key: no such file"),
        ({}, {"certificate": "client.key"}, "is not a certificate"),
        ({}, {"private_key": "client.pem"}, "is not a private key"),
        ({}, {"trust": "absent"}, "absent: no such file"),
    ],
)
async def test_the_clients_own_files_are_checked_first(scripted_server, tmp_path, client, details, change, cause):
    save_identity(tmp_path, "client", **details)
    save_identity(tmp_path, "other")
    async with (
        relayed(scripted_server.port) as relay,
        polled(tmp_path, relay.url, STATE, **client | change, **pin(b"")) as source,
    ):
        assert cause in source.cause("state")
        assert not relay.passed


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_pem_files_saved_on_windows(tmp_path, encoding):
    files = [tmp_path / name for name in save_identity(tmp_path, "client")]
    for file in files:
        file.write_text(file.read_text(), encoding, newline="\r\n")
    assert load_identity(*files, None, datetime.now(UTC)).certificate.subject == "CN=client"


def test_a_trust_folder_with_an_authority(tmp_path):
    now = datetime.now(UTC)
    root, middle = issue("root", None, authority=True), issue("middle", None, by="root", authority=True)
    server, neighbour = issue("server", by="middle"), issue("other")
    (tmp_path / "root.PEM").write_bytes(root.public_bytes(serialization.Encoding.PEM))
    (tmp_path / "neighbour.der").write_bytes(der(neighbour))
    (tmp_path / "README.txt").write_text("notes")

    def check(*chain):
        trust = Trust()
        trust.add(tmp_path)
        return trust.check(b"".join(map(der, chain)), SERVER_URI, now).content

    assert check(server, middle) == der(server)
    assert check(neighbour) == der(neighbour)
    for chain in (
        [server],
        [issue("server", by="root", signer="server"), root],
        [issue("server", by="other"), neighbour],
        [issue("server"), root],
    ):
        with pytest.raises(LinkFault, match="not trusted"):
            check(*chain)
    with pytest.raises(LinkFault, match="authority expired"):
        check(server, issue("middle", None, by="root", authority=True, days=(-9, -1)))
    revoked = [x509.RevokedCertificateBuilder(server.serial_number, now.replace(tzinfo=None)).build()]
    revocations = x509.CertificateRevocationListBuilder(x509_name("middle"), now, now + timedelta(9), [], revoked)
    (tmp_path / "middle.crl").write_bytes(der(revocations.sign(rsa_key("middle"), hashes.SHA256())))
    with pytest.raises(LinkFault, match="revoked"):
        check(server, middle)
