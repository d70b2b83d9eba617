"""What the outputs that use aiohttp share."""

from collections.abc import Iterator
from contextlib import contextmanager

import aiohttp

from daq.outputs.base import Undelivered, explain


@contextmanager
def naming_the_proxy() -> Iterator[None]:
    """Tells a proxy's failure from the server's. aiohttp's own message would quote the proxy's login."""
    try:
        yield
    except aiohttp.ClientHttpProxyError as error:
        raise Undelivered(f"the proxy: HTTP {error.status}") from None
    except aiohttp.ClientProxyConnectionError as error:
        raise Undelivered(f"the proxy: {explain(error)}") from None
