"""Start or join the cluster that the configuration names, and leave it as we should."""

import json
import logging
import os
import signal
import sys
import time
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import dask
from dask.system import CPU_COUNT
from distributed import Client, LocalCluster, Security
from distributed.system import MEMORY_LIMIT

from iqp_core import InputError
from pipeline.errors import SweepStopped
from pipeline.execution.cluster import Cluster
from pipeline.execution.identity import identity
from pipeline.execution.interruption import children_ignoring_ctrl_c
from pipeline.settings.arguments import user_path
from pipeline.settings.schema import (
    AddressConfig,
    ClusterConfig,
    JobQueueConfig,
    LocalConfig,
    RemoteConfig,
)
from pipeline.wording import counted, log

_LOOPBACK = "127.0.0.1"
_DASK_SETTINGS = {
    # A batch waits at the scheduler, and not behind a long one on some worker.
    "distributed.scheduler.worker-saturation": 1.0,
    # Workers only supervise, so one that is silent for this long is stuck.
    "distributed.scheduler.worker-ttl": "90s",
    # Dask's own monitoring takes cores from the solves, and workers hold no data to look after.
    "distributed.worker.profile.enabled": False,
    "distributed.worker.memory.monitor-interval": "5s",
    "distributed.scheduler.active-memory-manager.start": False,
    "distributed.admin.system-monitor.interval": "5s",
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.large-graph-warning-threshold": "1GB",
    "logging.distributed": "critical",
}


@contextmanager
def connect(
    config: ClusterConfig, instances: int, out: Path, client: Client | None = None
) -> Iterator[Cluster]:
    """A cluster that we start is stopped on the way out. One that we join is left running."""
    with ExitStack() as stack:
        stack.enter_context(dask.config.set(_DASK_SETTINGS))
        stack.enter_context(_without_dask_logs())
        try:
            if client is not None:
                cluster = _checked(client)
            elif isinstance(config, AddressConfig):
                cluster = _join(config, stack)
            elif isinstance(config, JobQueueConfig):
                cluster = _start_jobs(config, out, stack)
            else:
                assert isinstance(config, LocalConfig)
                cluster = _start_local(config, instances, stack)
        except SweepStopped:
            raise
        except (OSError, RuntimeError) as error:
            raise SweepStopped(f"The cluster did not start: {error.__cause__ or error}.") from None
        if config.dashboard:
            _mention_dashboard(cluster.client)
        yield cluster


def _start_local(config: LocalConfig, instances: int, stack: ExitStack) -> Cluster:
    workers = config.workers or min(CPU_COUNT, instances)
    log.info(f"Starting {counted(workers, 'local worker')}.")
    stack.enter_context(_spawning_cleanly())
    with children_ignoring_ctrl_c():
        local = LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            memory_limit=max(MEMORY_LIMIT // workers, 10**9),
            host=_LOOPBACK,
            dashboard_address=f"{_LOOPBACK}:0",
            worker_dashboard_address=None,
            scheduler_kwargs={"dashboard": _wants_dashboard(config)},
            silence_logs=logging.CRITICAL,
        )
        stack.callback(_close, local)
    return Cluster(_client(stack, address=local), expected=None)


@contextmanager
def _spawning_cleanly() -> Iterator[None]:
    """A spawned worker would run the caller's script again, and Dask changes our environment."""
    main, environment = sys.modules["__main__"], dict(os.environ)
    spec, main.__spec__ = getattr(main, "__spec__", None), ModuleSpec("__main__", None)
    try:
        yield
    finally:
        main.__spec__ = spec
        for name in os.environ.keys() - environment.keys():
            del os.environ[name]
        os.environ.update(environment)


def _start_jobs(config: JobQueueConfig, out: Path, stack: ExitStack) -> Cluster:
    # Importing dask-jobqueue makes Ctrl-C exit with code 0, as if the sweep had finished.
    ours = signal.getsignal(signal.SIGINT)
    try:
        from pipeline.execution.job_queue import JobQueue
    finally:
        if signal.getsignal(signal.SIGINT) is not ours:
            signal.signal(signal.SIGINT, ours)

    jobs = JobQueue(config, out, _security(config), _wants_dashboard(config))
    stack.callback(_close, jobs.cluster)
    client = _client(stack, address=jobs.cluster)
    return Cluster(client, identity(), config.max_jobs * config.cores, jobs.tend)


def _join(config: AddressConfig, stack: ExitStack) -> Cluster:
    address = config.address or _address_in_file(str(config.scheduler_file), config.timeout)
    security = _security(config)
    if security is not None and "://" not in address:
        address = f"tls://{address}"
    try:
        client = _client(stack, address=address, security=security, timeout=config.timeout)
    except (OSError, ValueError, TypeError, RuntimeError, AssertionError) as error:
        cause = str(error.__cause__ or error).partition("\n")[0].rstrip(".")
        raise InputError(
            f"Cannot reach a scheduler at {address} ({cause or 'no answer'}). Check that "
            "`dask scheduler` is running there, and, if it uses TLS, that the address starts with "
            "tls:// and cluster.tls_ca_file, cluster.tls_cert and cluster.tls_key are right."
        ) from None
    return _checked(client)


def _checked(client: Client) -> Cluster:
    cluster = Cluster(client, identity())
    cluster.check_workers()
    cluster.check_connection()
    address = client.scheduler.address
    log.info(f"Joined the scheduler at {address}, with {counted(cluster.workers, 'worker')}.")
    return cluster


def _address_in_file(path: str, timeout: float) -> str:
    """Dask itself would wait for the file for ever."""
    deadline = time.monotonic() + timeout
    while True:
        try:
            return str(json.loads(user_path(path).read_bytes())["address"])
        except (OSError, ValueError, KeyError, TypeError) as error:
            if time.monotonic() > deadline:
                cause = getattr(error, "strerror", None) or "it holds no address"
                raise InputError(
                    f"Cannot use cluster.scheduler_file={path}: {cause}. "
                    "Give the file that `dask scheduler --scheduler-file` wrote."
                ) from None
            time.sleep(0.2)


def _client(stack: ExitStack, **options: object) -> Client:
    client = Client(set_as_default=False, **options)
    stack.callback(_close, client)
    return client


def _close(resource: Client | LocalCluster) -> None:
    # Results are already journalled, and workers end with the scheduler whatever happens here.
    with suppress(Exception), warnings.catch_warnings(action="ignore"):
        resource.close(timeout=30)


def _security(config: RemoteConfig) -> Security | None:
    if config.tls_cert is None:
        return None
    files: dict[str, str | None] = {}
    for role in ("client", "scheduler", "worker"):
        files |= {f"tls_{role}_cert": config.tls_cert, f"tls_{role}_key": config.tls_key}
    return Security(require_encryption=True, tls_ca_file=config.tls_ca_file, **files)


def _wants_dashboard(config: ClusterConfig) -> bool:
    return config.dashboard and find_spec("bokeh") is not None


def _mention_dashboard(client: Client) -> None:
    """A scheduler offers a link even when it serves no dashboard, so it is asked what it serves."""

    def serves_dashboard(dask_scheduler: Any) -> bool:
        return any("Bokeh" in repr(app) for app in dask_scheduler.http_application.applications)

    with suppress(Exception):
        if client.run_on_scheduler(serves_dashboard):
            log.info(f"Dashboard: {client.dashboard_link}")


@contextmanager
def _without_dask_logs() -> Iterator[None]:
    """Dask logs tracebacks for events that the sweep handles and reports in its own words."""
    loggers = [logging.getLogger(name) for name in ("distributed", "tornado", "asyncio")]
    loggers += [logging.getLogger(f"distributed.{name}") for name in ("client", "scheduler")]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)
