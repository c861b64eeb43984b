"""One HTTP GET, bounded in size and time, and retried when the failure may pass.

urllib3's Retry judges a reply by its status and repeats the same address. SGS reports a failure in a reply of status
200, and repeats it until the dates change, so the retries are made here.
"""

import http.client
import ssl
import time
import urllib.request
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any
from urllib.error import HTTPError, URLError
from urllib.parse import urlsplit

from simulator.errors import InputError

PAUSES: tuple[float, ...] = (1.0, 2.0, 4.0)  # seconds before each retry
_PASSING_STATUSES = (408, 429, 500, 502, 503, 504)
_LONGEST_PAUSE = 60.0  # seconds, whatever Retry-After asks
_TIMEOUTS_PER_REPLY = 10  # bounds a reply that trickles in
_BLOCK = 1 << 16


@dataclass(frozen=True)
class Reply:
    status: int
    content: bytes
    retry_after: float = 0.0


def shown(url: str) -> str:
    """Return a URL for messages, without a password or a query, which may hold a key."""
    parts = urlsplit(url)
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path}"


def check_url(url: str, origin: str) -> None:
    """Refuse anything but a plain web address. `origin` is how the message names it."""
    try:
        parts = urlsplit(url)
        usable = parts.scheme in ("http", "https") and bool(parts.hostname) and parts.port != 0
    except ValueError:
        usable = False
    if not usable:
        raise InputError(f"{origin} is not an http:// or https:// address; for a file on disk, use dihedge data import")
    if parts.username is not None:
        raise InputError(f"{origin} holds a user name, which is not supported; download the file, then import it")
    if not (url.isascii() and url.isprintable()) or " " in url:
        raise InputError(f"{origin} holds a space or an accent; percent-encode it, as in %20 for a space")


class _WebRedirects(urllib.request.HTTPRedirectHandler):
    def redirect_request(self, req: Any, fp: Any, code: int, msg: str, headers: Any, newurl: str) -> Any:
        try:
            check_url(newurl, f"the redirect from {shown(req.full_url)}")
            if req.type == "https" and urlsplit(newurl).scheme == "http":
                raise InputError(f"{shown(req.full_url)}: redirects from https to http; give the final address")
        except InputError:
            fp.close()
            raise
        return super().redirect_request(req, fp, code, msg, headers, newurl)


def download(
    url: str,
    timeout: float,
    most_bytes: int,
    fault: Callable[[Reply], str | None] | None = None,
    retry_url: Callable[[int], str] | None = None,
) -> Reply:
    """Return the first reply that is not worth retrying, whatever its status.

    `fault` describes other replies that should be retried, and `retry_url` gives the address of each retry, from 1.
    """
    check_url(url, "the URL")
    for attempt, pause in enumerate((*PAUSES, None)):
        asked = 0.0
        try:
            reply = _get(retry_url(attempt) if attempt and retry_url else url, timeout, most_bytes)
        except (OSError, http.client.HTTPException, UnicodeError) as error:
            cause = error.reason if isinstance(error, URLError) else error
            if isinstance(cause, ssl.SSLCertVerificationError):
                raise InputError(
                    f"{shown(url)}: its certificate is not trusted ({cause.verify_message}); "
                    "behind a company proxy, point $SSL_CERT_FILE at the company's certificates"
                ) from None
            problem = f"no reply within {timeout:g} s" if isinstance(cause, TimeoutError) else str(cause)
            remedy = "check the address and the connection, raise --timeout, or try later"
        else:
            if reply.status in _PASSING_STATUSES:
                problem = f"HTTP {reply.status}"
            elif fault and (described := fault(reply)):
                problem = described
            else:
                return reply
            asked = reply.retry_after
            remedy = "the fault is the server's, so try later, or download the file in a browser and import it"
        if pause is not None:
            time.sleep(min(max(pause, asked), _LONGEST_PAUSE))
    raise InputError(f"{shown(url)}: failed {len(PAUSES) + 1} times ({problem}); {remedy}")


def _get(url: str, timeout: float, most_bytes: int) -> Reply:
    request = urllib.request.Request(url, headers={"User-Agent": "dihedge", "Accept": "*/*"})
    deadline = time.monotonic() + _TIMEOUTS_PER_REPLY * timeout
    try:
        response = urllib.request.build_opener(_WebRedirects).open(request, timeout=timeout)
    except HTTPError as error:
        response = error  # its body says what went wrong
    with response:
        promised = _whole_number(response.headers.get("Content-Length"))
        content = bytearray()
        while max(promised, len(content)) <= most_bytes and (block := response.read1(_BLOCK)):
            content += block
            if time.monotonic() > deadline:
                raise OSError(f"the reply took over {_TIMEOUTS_PER_REPLY * timeout:g} s")
        if max(promised, len(content)) > most_bytes:
            raise InputError(f"{shown(url)}: the reply is over the limit of {most_bytes:,} bytes; check the address")
        if len(content) < promised:
            raise OSError(f"the reply was cut short, at {len(content):,} of {promised:,} bytes")
        return Reply(response.status, bytes(content), _whole_number(response.headers.get("Retry-After")))


def _whole_number(header: str | None) -> int:
    return int(header) if header and header.strip().isdecimal() and len(header) < 20 else 0
