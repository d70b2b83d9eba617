"""The checks on a server's certificate."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

from cryptography import x509

from daq_opcua.certificate import Certificate, split_chain
from daq_opcua.credentials import certificates_in, check_dates, read_file
from daq_opcua.faults import LinkFault, printable

LONGEST_CHAIN = 8
_TRUST_SUFFIXES = (".der", ".pem", ".crt", ".cer", ".crl")


@dataclass
class Trust:
    """Which servers may be believed."""

    fingerprints: Sequence[str] = ()
    certificates: list[Certificate] = field(default_factory=list)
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

    def check(self, content: bytes | None, application_uri: str, now: datetime) -> Certificate:
        """The server's own certificate out of the chain that it sent, or a `LinkFault` that names the failed check."""
        try:
            own, *issuers = split_chain(content or b"")
        except ValueError:
            raise LinkFault("the server sent no certificate that can be read") from None
        chain = self._chain(own, issuers[:LONGEST_CHAIN], now)
        if own.fingerprint not in self.fingerprints and not any(link in self.certificates for link in chain):
            raise LinkFault(
                f"the server's certificate is not trusted: {printable(own.subject)}, fingerprint "
                f"{own.fingerprint}; if it is the right one, add it to `server_fingerprint` or `trust`"
            )
        for link in chain:
            whose = "the server's certificate" if link is own else "the certificate of the server's authority"
            check_dates(link, whose, now)
            if any(map(link.is_revoked_by, self.revocations)):
                raise LinkFault(f"{whose} has been revoked")
        if application_uri not in (uris := own.application_uris):
            raise LinkFault(
                f"the server's application URI is {printable(application_uri)}, "
                f"but its certificate is for {printable(', '.join(uris)) or 'none'}"
            )
        return own

    def _chain(self, own: Certificate, sent: list[Certificate], now: datetime) -> list[Certificate]:
        # A renewed authority stands beside its expired self: prefer the one in date.
        known = sorted([*self.certificates, *sent], key=lambda candidate: candidate.valid_until < now)
        chain = [own]
        while len(chain) < LONGEST_CHAIN and not chain[-1].self_issued:
            issuer = next((one for one in known if one not in chain and chain[-1].is_issued_by(one)), None)
            if issuer is None:
                break
            chain.append(issuer)
        return chain
