"""Ends with status 0 while the daemon on this history folder scans. Plain Python, so that it costs little."""

import json
import ssl
import sys
from pathlib import Path
from urllib.request import HTTPSHandler, ProxyHandler, build_opener

try:
    url = json.loads(Path(sys.argv[1], "daemon.json").read_bytes())["url"]
except (OSError, ValueError):  # On a full disk the daemon cannot leave its address.
    url = "http://127.0.0.1:8080"

# The request holds no secret and stays in the container, and the certificate is made out to the public name.
tls = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
tls.check_hostname, tls.verify_mode = False, ssl.CERT_NONE
try:
    build_opener(ProxyHandler({}), HTTPSHandler(context=tls)).open(f"{url.rstrip('/')}/healthz", timeout=10).close()
except OSError as error:
    sys.exit(f"{url}: {error}")
