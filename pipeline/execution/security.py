"""Who may connect. Anyone who reaches a Dask scheduler or worker can run code as its user."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat
from distributed import Security

from iqp_core import InputError
from pipeline.settings.schema import JobQueueConfig, LocalConfig, RemoteConfig
from pipeline.wording import log


def from_files(config: RemoteConfig) -> Security | None:
    if config.tls_cert is None:
        return None
    return _for_all_roles(config.tls_ca_file, config.tls_cert, config.tls_key or config.tls_cert)


def _for_all_roles(authority: str | None, certificate: str, key: str) -> Security:
    files: dict[str, str] = {}
    for role in ("client", "scheduler", "worker"):
        files |= {f"tls_{role}_cert": certificate, f"tls_{role}_key": key}
    return Security(require_encryption=True, tls_ca_file=authority, **files)


def _temporary() -> Security:
    """Dask's own is valid only from this second, which a slow clock has yet to reach."""
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
    name = x509.Name.from_rfc4514_string("CN=iqp-sweep")
    period = now - timedelta(days=2), now + timedelta(days=365)
    builder = x509.CertificateBuilder(
        name, name, key.public_key(), x509.random_serial_number(), *period
    )
    certificate = builder.sign(key, SHA256()).public_bytes(Encoding.PEM).decode()
    secret = key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption()).decode()
    return _for_all_roles(certificate, certificate, secret)


def for_our_cluster(config: LocalConfig | JobQueueConfig) -> Security | None:
    """The user's certificate, or else one made for this run alone."""
    if config.tls:
        return (isinstance(config, RemoteConfig) and from_files(config)) or _temporary()
    log.warning("Warning: with cluster.tls=false, anyone who can connect can run code as you.")
    return None


@contextmanager
def worker_options(config: JobQueueConfig, security: Security, folder: Path) -> Iterator[list[str]]:
    """For `dask worker`. A key that is in memory gets a private file, for as long as this lasts."""
    files = security.get_tls_config_for_role("worker") if config.tls else {}
    if "\n" not in files.get("key", ""):
        names = ("ca_file", "cert", "key") if files else ()
        yield [word for name in names for word in (f"--tls-{name.replace('_', '-')}", files[name])]
        return
    with tempfile.NamedTemporaryFile("w", dir=folder, prefix=".iqp-key-", suffix=".pem") as file:
        if os.fstat(file.fileno()).st_mode & 0o077:
            raise InputError(
                f"Files in {folder} cannot be kept from other users, so the jobs' key cannot go "
                "there. Give a cluster.job_folder= on another file system, such as your home."
            )
        print(files["cert"], files["key"], sep="", end="", file=file, flush=True)
        yield [word for name in ("ca-file", "cert", "key") for word in (f"--tls-{name}", file.name)]
