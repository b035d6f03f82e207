"""A token and certificates, for a server that needs them."""

import ipaddress
import os
from dataclasses import dataclass, field
from pathlib import Path

import grpc

from motes._errors import error_for

PemFile = str | os.PathLike[str] | None


@dataclass(frozen=True)
class Credentials:
    """`tls` trusts the usual authorities, and `tls_ca` the one in a PEM file. `tls_cert` and
    `tls_key` are for a server that asks for the client's certificate. `insecure` lets the token go
    to another machine without TLS.
    """

    token: str | None = field(default=None, repr=False)
    tls: bool = False
    tls_ca: PemFile = None
    tls_cert: PemFile = None
    tls_key: PemFile = None
    insecure: bool = False

    @classmethod
    def from_environment(cls) -> "Credentials":
        """Reads MOTES_TOKEN, MOTES_TLS, MOTES_TLS_CA, MOTES_TLS_CERT and MOTES_TLS_KEY."""
        return cls(
            token=os.environ.get("MOTES_TOKEN"),
            tls=os.environ.get("MOTES_TLS") == "1",
            tls_ca=os.environ.get("MOTES_TLS_CA"),
            tls_cert=os.environ.get("MOTES_TLS_CERT"),
            tls_key=os.environ.get("MOTES_TLS_KEY"),
        )


def is_loopback(address: str) -> bool:
    host = address.rpartition(":")[0].strip("[]")
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def tls_of(given: Credentials) -> grpc.ChannelCredentials | None:
    if bool(given.tls_cert) != bool(given.tls_key):
        raise error_for("INVALID_ARGUMENT", "tls_cert and tls_key go together")
    if not (given.tls or given.tls_ca or given.tls_cert):
        return None
    files = (given.tls_ca, given.tls_key, given.tls_cert)
    authority, key, chain = (Path(file).read_bytes() if file else None for file in files)
    return grpc.ssl_channel_credentials(authority, key, chain)


def headers_of(given: Credentials, address: str, encrypted: bool) -> tuple[tuple[str, str], ...]:
    if not (token := (given.token or "").strip()):
        return ()
    if not (token.isascii() and token.isprintable()):
        raise error_for("INVALID_ARGUMENT", "the token has a character that no token has")
    if not (encrypted or given.insecure or is_loopback(address)):
        advice = "give tls or tls_ca, or else insecure"
        message = f"the token would go to {address} unencrypted; {advice}"
        raise error_for("FAILED_PRECONDITION", message)
    return (("authorization", f"Bearer {token}"),)
