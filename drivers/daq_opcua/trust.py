"""The checks on a server's certificate."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

from cryptography import x509
from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm

from daq_opcua.certificates import application_uris, certificates_in, check_dates, fingerprint, read_file, split_chain
from daq_opcua.faults import LinkFault, printable

LONGEST_CHAIN = 8
_TRUST_SUFFIXES = (".der", ".pem", ".crt", ".cer", ".crl")


def _issued(issuer: x509.Certificate, certificate: x509.Certificate) -> bool:
    try:
        certificate.verify_directly_issued_by(issuer)
        return issuer.extensions.get_extension_for_class(x509.BasicConstraints).value.ca
    except (ValueError, TypeError, InvalidSignature, UnsupportedAlgorithm, x509.ExtensionNotFound):
        return False


@dataclass
class Trust:
    """Which servers may be believed."""

    fingerprints: Sequence[str] = ()
    certificates: list[x509.Certificate] = field(default_factory=list)
    revocations: list[x509.CertificateRevocationList] = field(default_factory=list)

    def add(self, path: Path) -> None:
        """A file, or the certificates and revocation lists directly in a folder."""
        if path.is_dir():
            for file in sorted(path.iterdir()):
                if file.suffix.lower() in _TRUST_SUFFIXES and not file.name.startswith(".") and file.is_file():
                    self.add(file)
            return
        content = read_file(path)
        try:
            load = x509.load_pem_x509_crl if b"-----BEGIN" in content else x509.load_der_x509_crl
            self.revocations.append(load(content))
            if b"-----BEGIN CERTIFICATE" not in content:
                return
        except ValueError:
            pass
        self.certificates += certificates_in(path, content)

    def check(self, content: bytes | None, application_uri: str, now: datetime) -> x509.Certificate:
        """The server's own certificate out of the chain that it sent, or a `LinkFault` that names the failed check."""
        try:
            own, *issuers = split_chain(content or b"")
        except ValueError:
            raise LinkFault("the server sent no certificate that can be read") from None
        chain = self._chain(own, issuers[:LONGEST_CHAIN], now)
        if fingerprint(own) not in self.fingerprints and not any(link in self.certificates for link in chain):
            raise LinkFault(
                f"the server's certificate is not trusted: {printable(own.subject.rfc4514_string())}, fingerprint "
                f"{fingerprint(own)}; if it is the right one, add it to `server_fingerprint` or `trust`"
            )
        for link in chain:
            whose = "the server's certificate" if link is own else "the certificate of the server's authority"
            check_dates(link, whose, now)
            for revoked in self.revocations:
                if revoked.issuer == link.issuer and revoked.get_revoked_certificate_by_serial_number(
                    link.serial_number
                ):
                    raise LinkFault(f"{whose} has been revoked")
        if application_uri not in (uris := application_uris(own)):
            raise LinkFault(
                f"the server's application URI is {printable(application_uri)}, "
                f"but its certificate is for {printable(', '.join(uris)) or 'none'}"
            )
        return own

    def _chain(self, own: x509.Certificate, sent: list[x509.Certificate], now: datetime) -> list[x509.Certificate]:
        # A renewed authority stands beside its expired self: prefer the one in date.
        known = sorted([*self.certificates, *sent], key=lambda candidate: candidate.not_valid_after_utc < now)
        chain = [own]
        while len(chain) < LONGEST_CHAIN and chain[-1].issuer != chain[-1].subject:
            issuer = next((one for one in known if one not in chain and _issued(one, chain[-1])), None)
            if issuer is None:
                break
            chain.append(issuer)
        return chain
