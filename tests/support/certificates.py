"""Certificates for the servers and clients that tests start: OPC UA, and TLS on loopback."""

import ipaddress
import ssl
from datetime import UTC, datetime, timedelta
from functools import cache
from types import SimpleNamespace

import asn1crypto.x509
import pytest
from asn1crypto.parser import emit
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, padding, rsa

SERVER_URI = "urn:test:server"


@cache
def rsa_key(name):
    return rsa.generate_private_key(65537, 2048)


def x509_name(name):
    return x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, name)])


def issue(name, uri=SERVER_URI, *, days=(-1, 365), by=None, authority=False, signer=None):
    """A certificate for `rsa_key(name)`, self-signed unless `by` names its issuer."""
    now, key = datetime.now(UTC), rsa_key(name)
    builder = x509.CertificateBuilder(
        x509_name(by or name), x509_name(name), key.public_key(), x509.random_serial_number()
    )
    builder = builder.not_valid_before(now + timedelta(days[0])).not_valid_after(now + timedelta(days[1]))
    builder = builder.add_extension(x509.BasicConstraints(authority, None), True)
    builder = builder.add_extension(x509.KeyUsage(True, True, True, True, False, True, True, False, False), True)
    if uri:
        builder = builder.add_extension(x509.SubjectAlternativeName([x509.UniformResourceIdentifier(uri)]), False)
    return builder.sign(rsa_key(signer or by or name), hashes.SHA256())


def der(certificate):
    return certificate.public_bytes(serialization.Encoding.DER)


def flawed(certificate, flaw, signer):
    """In DER form, but for a flaw that controllers' certificates have, and signed again by `rsa_key(signer)`."""

    def sequence(*parts):
        return emit(0, 1, 16, b"".join(parts))

    whole = asn1crypto.x509.Certificate.load(der(certificate))
    body = whole["tbs_certificate"]
    extensions = [one.dump() for one in body["extensions"]]
    fields = body.contents.removesuffix(body["extensions"].dump())
    if flaw == "repeated extension":
        extensions += extensions[-2:]
    elif flaw == "critical FALSE":
        last = body["extensions"][-1]
        extensions[-1] = sequence(last["extn_id"].dump(), b"\x01\x01\x00", last["extn_value"].dump())
    elif flaw == "negative serial number":
        fields = fields.replace(body["serial_number"].dump(), b"\x02\x01\x85")
    elif flaw == "underscore in a PrintableString":
        fields = fields.replace(b"\x0c\x06server", b"\x13\x06s7_plc")
    signed = sequence(fields, emit(2, 1, 3, sequence(*extensions)))
    assert signed != body.dump()
    signature = rsa_key(signer).sign(signed, padding.PKCS1v15(), hashes.SHA256())
    return sequence(signed, whole["signature_algorithm"].dump(), emit(0, 0, 3, b"\0" + signature))


def save_identity(folder, name, password=None, **details):
    """Writes NAME.pem and NAME.key, and returns their names."""
    lock = serialization.BestAvailableEncryption(password.encode()) if password else serialization.NoEncryption()
    pem = serialization.Encoding.PEM
    (folder / f"{name}.pem").write_bytes(issue(name, **details).public_bytes(pem))
    (folder / f"{name}.key").write_bytes(rsa_key(name).private_bytes(pem, serialization.PrivateFormat.PKCS8, lock))
    return f"{name}.pem", f"{name}.key"


def save_for_loopback(folder, name):
    """Writes NAME.pem and NAME.key, self-signed for 127.0.0.1, and returns their paths."""
    key, subject, now, day = ec.generate_private_key(ec.SECP256R1()), x509_name(name), datetime.now(UTC), timedelta(1)
    certificate = (
        x509.CertificateBuilder(subject, subject, key.public_key(), x509.random_serial_number(), now - day, now + day)
        .add_extension(x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address("127.0.0.1"))]), False)
        .sign(key, hashes.SHA256())
    )
    files, pem = (
        SimpleNamespace(certificate=folder / f"{name}.pem", key=folder / f"{name}.key"),
        serialization.Encoding.PEM,
    )
    files.certificate.write_bytes(certificate.public_bytes(pem))
    files.key.write_bytes(key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()))
    return files


@pytest.fixture(scope="session")
def tls(tmp_path_factory):
    """The files `certificate` and `key`, and a server's `context`."""
    files = save_for_loopback(tmp_path_factory.mktemp("tls"), "tls")
    files.context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    files.context.load_cert_chain(files.certificate, files.key)
    return files
