"""Makes and checks the hashes of passwords and tokens."""

import hashlib
import hmac
import secrets
import unicodedata

from daq.config.web import PASSWORD_HASH

SHORTEST_PASSWORD, LONGEST_PASSWORD = 8, 1024

# One of the equivalent settings in OWASP's Password Storage Cheat Sheet: 32 MiB, three passes.
_LOG_COST, _PASSES = 15, 3
NOBODYS_HASH = f"scrypt.{_LOG_COST}.8.{_PASSES}.{'0' * 32}.{'0' * 64}"
"""Checked for an unknown name, so that the time of the answer does not tell which names exist."""


def _key(password: str, salt: bytes, log_cost: int, passes: int) -> str:
    # Keyboards differ in how they compose an accented letter.
    text = unicodedata.normalize("NFKC", password).encode(errors="replace")
    return hashlib.scrypt(text, salt=salt, n=1 << log_cost, r=8, p=passes, maxmem=256 << 20, dklen=32).hex()


def hash_password(password: str) -> str:
    salt = secrets.token_bytes(16)
    return f"scrypt.{_LOG_COST}.8.{_PASSES}.{salt.hex()}.{_key(password, salt, _LOG_COST, _PASSES)}"


def password_matches(password: str, hashed: str) -> bool:
    """Slow on purpose: call it in a thread."""
    found = PASSWORD_HASH.fullmatch(hashed)
    if not found:
        return False
    return hmac.compare_digest(_key(password, bytes.fromhex(found[3]), int(found[1]), int(found[2])), found[4])


def new_token() -> str:
    return "daq_" + secrets.token_hex(32)


def hash_token(token: str) -> str:
    """A token is 256 random bits, so a fast hash is enough."""
    return "sha256." + hashlib.sha256(token.encode(errors="replace")).hexdigest()
