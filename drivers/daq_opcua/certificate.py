"""A certificate as controllers write it.

cryptography refuses any that breaks DER or RFC 5280, as Siemens's do with a repeated extension or `critical` spelt
out as FALSE. Such a flaw has no bearing on whose key it is, so asn1crypto reads the fields.
"""

import hashlib
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

import asn1crypto.pem
import asn1crypto.x509
from cryptography import x509
from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import padding, rsa
from cryptography.hazmat.primitives.asymmetric.types import PublicKeyTypes

_SIGNATURE_HASHES = {"sha256_rsa": hashes.SHA256(), "sha384_rsa": hashes.SHA384(), "sha512_rsa": hashes.SHA512()}
_SHORT_NAMES = {
    "common_name": "CN",
    "organization_name": "O",
    "organizational_unit_name": "OU",
    "locality_name": "L",
    "state_or_province_name": "ST",
    "country_name": "C",
    "domain_component": "DC",
}


def _text(value: Any) -> str:
    try:
        return str(value.native)
    except ValueError:
        return repr(value.dump())


def _extensions(body: Any, kind: str) -> list[Any]:
    return [one["extn_value"].parsed for one in body["extensions"] or () if one["extn_id"].native == kind]


def _moment(time: Any) -> datetime:
    moment: datetime = time.native
    return moment.replace(tzinfo=moment.tzinfo or UTC).astimezone(UTC)


@dataclass
class Certificate:
    """Raises `ValueError` for bytes that are none."""

    content: bytes
    """As it came: fingerprints and the handshake's signatures cover these bytes."""

    def __post_init__(self) -> None:
        try:
            whole = asn1crypto.x509.Certificate.load(self.content, strict=True)
            body = whole["tbs_certificate"]
            self._signed: bytes = body.dump()
            self._signature: bytes = whole["signature_value"].native
            self._hash = _SIGNATURE_HASHES.get(whole["signature_algorithm"]["algorithm"].native)
            self._serial_number: int = body["serial_number"].native
            self._issuer: bytes = body["issuer"].dump()
            self._subject: bytes = body["subject"].dump()
            self._key = serialization.load_der_public_key(body["subject_public_key_info"].dump())
            constraints = _extensions(body, "basic_constraints")
            self._is_authority = bool(constraints) and all(one["ca"].native for one in constraints)
            self.valid_from, self.valid_until = (_moment(body["validity"][end]) for end in ("not_before", "not_after"))
            parts = [(one["type"].native, _text(one["value"])) for names in body["subject"].chosen for one in names]
            self.subject = ",".join(f"{_SHORT_NAMES.get(kind, kind)}={text}" for kind, text in reversed(parts))
            names = [name for names in _extensions(body, "subject_alt_name") for name in names]
            uris = [name.chosen.contents for name in names if name.name == "uniform_resource_identifier"]
            self.application_uris: list[str] = [uri.decode(errors="replace") for uri in dict.fromkeys(uris)]
        except Exception as error:  # asn1crypto raises all kinds of errors on bytes that make no sense.
            raise ValueError("not a certificate") from error

    @property
    def fingerprint(self) -> str:
        return hashlib.sha256(self.content).hexdigest()

    @property
    def self_issued(self) -> bool:
        return self._issuer == self._subject

    def public_key(self) -> PublicKeyTypes:
        """This and `public_bytes` are all that asyncua asks of a certificate."""
        return self._key

    def public_bytes(self, _der: serialization.Encoding) -> bytes:
        return self.content

    def is_issued_by(self, authority: "Certificate") -> bool:
        if self._issuer != authority._subject or not authority._is_authority:
            return False
        try:
            if self._hash and isinstance(key := authority._key, rsa.RSAPublicKey):
                key.verify(self._signature, self._signed, padding.PKCS1v15(), self._hash)
            else:
                # Any other signature counts only on flawless certificates.
                own, issuer = map(x509.load_der_x509_certificate, (self.content, authority.content))
                own.verify_directly_issued_by(issuer)
        except (ValueError, TypeError, InvalidSignature, UnsupportedAlgorithm, x509.InvalidVersion):
            return False
        return True

    def is_revoked_by(self, revocations: x509.CertificateRevocationList) -> bool:
        # As names, not as bytes: a list may spell its issuer with another type of string.
        issuers = map(asn1crypto.x509.Name.load, (self._issuer, revocations.issuer.public_bytes()))
        listed = any(entry.serial_number == self._serial_number for entry in revocations)
        return listed and bool(next(issuers).native == next(issuers).native)


def split_chain(content: bytes) -> list[Certificate]:
    """DER certificates that stand one after another. Raises `ValueError`."""
    chain = []
    while content:
        # Any certificate with an RSA key has a length of two bytes.
        size = 4 + int.from_bytes(content[2:4], "big")
        chain.append(Certificate(content[:size]))
        content = content[size:]
    return chain


def read_pem(content: bytes) -> list[Certificate]:
    """Passes over keys and revocation lists. Raises `ValueError`."""
    lines = content.removeprefix(b"\xef\xbb\xbf").splitlines()
    blocks = asn1crypto.pem.unarmor(b"\n".join(line.strip() for line in lines), multiple=True)
    return [Certificate(der) for kind, _, der in blocks if kind in ("CERTIFICATE", "X509 CERTIFICATE")]
