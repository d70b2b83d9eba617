"""The way through an HTTP proxy, for the outputs that speak HTTP."""

from base64 import b64encode
from urllib.parse import quote, urlsplit

from daq.config.outputs import Proxy


def proxy_url(settings: Proxy) -> str | None:
    """The proxy's address with its login, which is a secret."""
    if not (settings.proxy and settings.proxy_username):
        return settings.proxy
    name, password = (quote(text, safe="") for text in _login(settings))
    return f"http://{name}:{password}@{urlsplit(settings.proxy).netloc}"


def proxy_secrets(settings: Proxy) -> list[str]:
    """The forms in which a library's message or a proxy's page may quote the password."""
    if not settings.proxy_password:
        return []
    name, password = _login(settings)
    return [quote(password, safe=""), b64encode(f"{name}:{password}".encode()).decode()]


def _login(settings: Proxy) -> tuple[str, str]:
    return settings.proxy_username or "", settings.proxy_password.reveal().strip() if settings.proxy_password else ""
