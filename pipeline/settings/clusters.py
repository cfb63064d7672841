"""Check a cluster's settings without starting or contacting it."""

import os
import re
import shutil
from importlib.util import find_spec
from pathlib import Path

from iqp_core import InputError
from pipeline.settings.arguments import user_path
from pipeline.settings.schema import (
    AddressConfig,
    ClusterConfig,
    JobQueueConfig,
    LocalConfig,
    RemoteConfig,
)
from pipeline.wording import log

MAX_LOCAL_WORKERS = 1_024
_MIN_MEMORY = 200_000_000
_SUBMIT_COMMANDS = {"slurm": "sbatch", "pbs": "qsub"}


def check_cluster(cluster: ClusterConfig) -> None:
    memory_bytes(cluster)
    if isinstance(cluster, LocalConfig) and cluster.workers is not None:
        _check_count("workers", cluster.workers, 1, MAX_LOCAL_WORKERS)
    if isinstance(cluster, RemoteConfig):
        _check_tls(cluster)
    if isinstance(cluster, AddressConfig):
        _check_address(cluster)
    if isinstance(cluster, JobQueueConfig):
        _check_job_queue(cluster)


def check_installed(cluster: ClusterConfig) -> None:
    """What a real run needs of this machine, and a dry run does not."""
    if isinstance(cluster, LocalConfig | JobQueueConfig) and not cluster.tls:
        import dask

        if dask.config.get("distributed.comm.require-encryption", False):
            raise InputError(
                "Your Dask configuration has require-encryption on. Leave out cluster.tls=false."
            )
    if not isinstance(cluster, JobQueueConfig):
        return
    if find_spec("dask_jobqueue") is None:
        raise InputError(
            f"cluster={cluster.kind} needs dask-jobqueue, which is not installed. "
            "Run `pip install dask-jobqueue` (the `jobqueue` extra)."
        )
    if shutil.which(command := _SUBMIT_COMMANDS[cluster.kind]) is None:
        raise InputError(
            f"cluster={cluster.kind} needs the `{command}` command, which is not on the PATH. "
            "Run the sweep on the cluster's login node."
        )


def memory_bytes(cluster: ClusterConfig) -> int | None:
    if cluster.memory is None:
        return None
    from dask.utils import parse_bytes

    try:
        size = parse_bytes(cluster.memory)
    except (ValueError, OverflowError):
        size = 0
    if size < _MIN_MEMORY:
        raise InputError(
            f"cluster.memory={cluster.memory} is not valid: give a size like 4GB, at least 200MB."
        )
    return size


def scheduler_interface(cluster: JobQueueConfig) -> str | None:
    """None for loopback. A site's setting may name one that only the compute nodes have."""
    import dask
    import psutil

    interfaces = sorted(psutil.net_if_addrs())
    name = cluster.interface or dask.config.get(f"jobqueue.{cluster.kind}.interface", None)
    if name in interfaces:
        return str(name)
    choices = f"cluster.interface= one of: {', '.join(interfaces)}."
    if cluster.interface:
        raise InputError(f"cluster.interface={name} is not on this machine. Give {choices}")
    log.info(f"Listening on loopback, which serves one machine. For other nodes, give {choices}")
    return None


def job_folder(cluster: JobQueueConfig, out: Path) -> Path:
    if cluster.job_folder:
        return user_path(cluster.job_folder).resolve()
    return folder if is_plain(str(folder := out.resolve() / "jobs")) else Path.cwd()


def is_plain(path: str) -> bool:
    """Whether it can stand in a job script's directives, which have no quoting."""
    return re.fullmatch(r"[\w./@+=,-]+", path) is not None


def _check_count(key: str, value: int, low: int, high: int) -> None:
    if not low <= value <= high:
        raise InputError(
            f"cluster.{key}={value} is not valid: give a whole number from {low} to {high}."
        )


def _check_tls(cluster: RemoteConfig) -> None:
    files = {key: getattr(cluster, key) for key in ("tls_ca_file", "tls_cert", "tls_key")}
    if any(files.values()) and not (cluster.tls_ca_file and cluster.tls_cert):
        raise InputError(
            "TLS needs cluster.tls_ca_file and cluster.tls_cert, "
            "and cluster.tls_key unless the certificate's file holds the key."
        )
    for key, path in files.items():
        if path is not None:
            located = os.path.abspath(os.path.expanduser(path))
            if not (os.path.isfile(located) and os.access(located, os.R_OK)):
                raise InputError(f"cluster.{key}={path} is not a file that can be read.")
            setattr(cluster, key, located)


def _check_address(cluster: AddressConfig) -> None:
    if (cluster.address is None) == (cluster.scheduler_file is None):
        raise InputError(
            "cluster=address needs either cluster.address=tcp://HOST:PORT "
            "or cluster.scheduler_file=FILE, and not both."
        )
    if not 0 < cluster.timeout < 1e9:
        raise InputError(f"cluster.timeout={cluster.timeout} is not valid: give seconds above 0.")


def _check_job_queue(cluster: JobQueueConfig) -> None:
    if cluster.kind not in _SUBMIT_COMMANDS or cluster.memory is None:
        raise InputError("Choose cluster=slurm or cluster=pbs, with a size for cluster.memory.")
    if cluster.tls_cert and not cluster.tls:
        raise InputError("cluster.tls=false contradicts cluster.tls_cert. Leave one of them out.")
    _check_count("max_jobs", cluster.max_jobs, 1, 10_000)
    _check_count("min_jobs", cluster.min_jobs, 0, cluster.max_jobs)
    _check_count("cores", cluster.cores, 1, MAX_LOCAL_WORKERS)
    # YAML reads an unquoted 12:00:00 as the number 43200, so a bare number is refused.
    if not re.fullmatch(r"(\d+-)?\d+:\d\d:\d\d", cluster.walltime):
        raise InputError(
            f"cluster.walltime={cluster.walltime} is not valid: "
            "give HH:MM:SS, and put it in quotes in a YAML file."
        )
    # These go into the job script, where anything else could be read as a command.
    for key in ("queue", "account", "interface"):
        value = getattr(cluster, key)
        if value is not None and not re.fullmatch(r"\w[\w.,@:+/-]*", value):
            raise InputError(
                f"cluster.{key}={value!r} is not valid: use letters, digits and . , @ : + / - only."
            )
    for directive in cluster.directives:
        if not directive.isprintable():
            raise InputError(f"cluster.directives has {directive!r}: give each as a single line.")
