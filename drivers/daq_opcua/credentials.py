"""Reads files of certificates and keys, and makes this client's own."""

import os
import socket
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from urllib.parse import quote

import structlog
from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from daq_opcua.certificate import Certificate, read_pem, split_chain
from daq_opcua.faults import LinkFault, describe

NEW_CERTIFICATE_LIFE = timedelta(days=5 * 365)
LARGEST_FILE = 16 * 2**20

log = structlog.get_logger()


@dataclass(frozen=True)
class Identity:
    certificate: Certificate
    key: rsa.RSAPrivateKey


def read_file(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(LARGEST_FILE)
    except OSError as error:
        raise LinkFault(f"cannot read {path}: {describe(error)}") from None
    # Windows editors save a PEM file as UTF-16.
    return content.decode("utf-16", "replace").encode() if content[:2] in (b"\xff\xfe", b"\xfe\xff") else content


def certificates_in(path: Path, content: bytes) -> list[Certificate]:
    with suppress(ValueError):
        if found := read_pem(content) if b"-----BEGIN" in content else split_chain(content):
            return found
    raise LinkFault(f"{path} is not a certificate in DER or PEM form")


def check_dates(certificate: Certificate, whose: str, now: datetime) -> None:
    if now > certificate.valid_until:
        raise LinkFault(f"{whose} expired on {certificate.valid_until.isoformat()}")
    if now < certificate.valid_from:
        start = certificate.valid_from.isoformat()
        raise LinkFault(f"{whose} is not valid before {start}; check the clocks")


def load_identity(certificate_file: Path, key_file: Path, password: str | None, now: datetime) -> Identity:
    certificate = certificates_in(certificate_file, read_file(certificate_file))[0]
    content = read_file(key_file)
    load = serialization.load_pem_private_key if b"-----BEGIN" in content else serialization.load_der_private_key
    try:
        key = load(content, password.encode() if password else None)
    except TypeError:
        fault = "is not encrypted, but has a password" if password else "is encrypted, and needs its password"
        raise LinkFault(f"{key_file} {fault}") from None
    except (ValueError, UnsupportedAlgorithm):
        wrong = ", or its password is wrong" if password else ""
        raise LinkFault(f"{key_file} is not a private key in DER or PEM form{wrong}") from None
    if not isinstance(key, rsa.RSAPrivateKey):
        raise LinkFault(f"{key_file} is not an RSA key")
    if key.public_key() != certificate.public_key():
        raise LinkFault(f"{key_file} is not the key of {certificate_file}")
    check_dates(certificate, f"the certificate {certificate_file}", now)
    return Identity(certificate, key)


def create_identity(certificate_file: Path, key_file: Path, password: str | None, now: datetime) -> None:
    """A self-signed application certificate (OPC 10000-6, 6.2.2). No file is ever replaced."""
    host = quote(socket.gethostname())
    key = rsa.generate_private_key(65537, 2048)
    name = x509.Name(
        [
            x509.NameAttribute(NameOID.COMMON_NAME, f"heliodaq@{host}"[:64]),
            x509.NameAttribute(NameOID.ORGANIZATION_NAME, "heliodaq"),
        ]
    )
    names = [x509.UniformResourceIdentifier(f"urn:{host}:heliodaq"), x509.DNSName(host)]
    usage = x509.KeyUsage(
        digital_signature=True,
        content_commitment=True,
        key_encipherment=True,
        data_encipherment=True,
        key_agreement=False,
        key_cert_sign=True,
        crl_sign=False,
        encipher_only=False,
        decipher_only=False,
    )
    certificate = (
        x509.CertificateBuilder(name, name, key.public_key(), x509.random_serial_number())
        # A controller's clock may be behind, or on local time.
        .not_valid_before(now - timedelta(days=1))
        .not_valid_after(now + NEW_CERTIFICATE_LIFE)
        .add_extension(x509.SubjectAlternativeName(names), critical=False)
        .add_extension(x509.BasicConstraints(ca=False, path_length=None), critical=True)
        .add_extension(usage, critical=True)
        .add_extension(x509.ExtendedKeyUsage([ExtendedKeyUsageOID.CLIENT_AUTH]), critical=False)
        .add_extension(x509.SubjectKeyIdentifier.from_public_key(key.public_key()), critical=False)
        .add_extension(x509.AuthorityKeyIdentifier.from_issuer_public_key(key.public_key()), critical=False)
        .sign(key, hashes.SHA256())
    )
    lock = serialization.BestAvailableEncryption(password.encode()) if password else serialization.NoEncryption()
    form = serialization.Encoding.PEM if certificate_file.suffix.lower() == ".pem" else serialization.Encoding.DER
    written: list[Path] = []
    for path, mode, content in (
        (key_file, 0o600, key.private_bytes(serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, lock)),
        (certificate_file, 0o644, certificate.public_bytes(form)),
    ):
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with open(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode), "wb") as file:
                written.append(path)
                file.write(content)
        except OSError as error:
            for half_a_pair in written:
                half_a_pair.unlink()
            raise LinkFault(f"cannot create {path}: {describe(error)}") from None
    log.warning(
        "made a client certificate; have the server trust it",
        file=str(certificate_file),
        fingerprint=certificate.fingerprint(hashes.SHA256()).hex(),
    )
