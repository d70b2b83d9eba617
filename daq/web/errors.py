"""Refusals that only HTTP has. `InputError`, `NotFound` and `Refused` may be raised in a route as they are."""

from collections.abc import Mapping


class Denied(Exception):
    def __init__(self, status: int, message: str, headers: Mapping[str, str] | None = None) -> None:
        super().__init__(message)
        self.status, self.headers = status, dict(headers or {})


def too_busy(message: str, seconds: int = 5) -> Denied:
    return Denied(429, message, {"Retry-After": str(seconds)})
