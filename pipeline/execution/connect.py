"""Start or join the cluster that the configuration names, and leave it as we should."""

import json
import logging
import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from unittest.mock import patch

import dask
from dask.system import CPU_COUNT
from distributed import Client, LocalCluster
from distributed.system import MEMORY_LIMIT
from distributed.utils import get_ip_interface

from iqp_core import InputError
from iqp_core.compiled.kernel_groups import cores
from pipeline.errors import SweepStopped
from pipeline.execution import security
from pipeline.execution.cluster import Cluster
from pipeline.execution.identity import identity
from pipeline.execution.interruption import children_ignoring_ctrl_c
from pipeline.execution.openssl import keep_connections_apart
from pipeline.settings.arguments import user_path
from pipeline.settings.clusters import job_folder, scheduler_interface
from pipeline.settings.schema import AddressConfig, ClusterConfig, JobQueueConfig, LocalConfig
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
        _silence_dask(stack)
        keep_connections_apart()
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
        except (SweepStopped, InputError):
            raise
        except (OSError, RuntimeError, ValueError) as error:
            cause = str(error.__cause__ or error).rstrip(".")
            raise SweepStopped(f"The cluster did not start: {cause}.") from None
        yield cluster


def _start_local(config: LocalConfig, instances: int, stack: ExitStack) -> Cluster:
    workers = config.workers or min(CPU_COUNT, cores(), instances)
    log.info(f"Starting {counted(workers, 'local worker')}.")
    stack.enter_context(_spawning_cleanly())
    # Dask's processes only supervise, and each takes a second to start, so a few workers share one.
    threads = max(count for count in (1, 2, 3, 4) if workers % count == 0)
    sizes = {"n_workers": workers // threads, "threads_per_worker": threads}
    memory = threads * max(MEMORY_LIMIT // workers, 10**9)
    with children_ignoring_ctrl_c():
        client = _start(config, stack, host=_LOOPBACK, memory_limit=memory, **sizes)
    return Cluster(client, expected=None)


def _start(config: LocalConfig | JobQueueConfig, stack: ExitStack, **options: Any) -> Client:
    """A scheduler in this process."""
    has_dashboard = config.dashboard and find_spec("bokeh") is not None
    cluster = LocalCluster(
        security=security.for_our_cluster(config),
        dashboard_address=f"{_LOOPBACK}:0",
        scheduler_kwargs={"dashboard": has_dashboard},
        silence_logs=logging.CRITICAL,
        **options,
    )
    stack.callback(_close, cluster)
    if has_dashboard:
        log.info(f"Dashboard: {cluster.dashboard_link}")
    return _client(stack, address=cluster)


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


@contextmanager
def _without_signal_handlers() -> Iterator[None]:
    """Importing dask-jobqueue sets one that makes Ctrl-C exit with 0, and fails in a thread."""
    install, ours = signal.signal, threading.current_thread()

    def for_others(*arguments: Any) -> Any:
        return None if threading.current_thread() is ours else install(*arguments)

    with patch.object(signal, "signal", for_others):
        yield


def _start_jobs(config: JobQueueConfig, out: Path, stack: ExitStack) -> Cluster:
    with _without_signal_handlers():
        from pipeline.execution.job_queue import Job, JobQueue
    interface, folder = scheduler_interface(config), job_folder(config, out)
    folder.mkdir(parents=True, exist_ok=True)
    host = get_ip_interface(interface) if interface else _LOOPBACK
    client = _start(config, stack, n_workers=0, host=host)
    tls = stack.enter_context(security.worker_options(config, client.security, folder))
    jobs = JobQueue(config, client, partial(Job, config, client.scheduler.address, folder, tls))
    stack.callback(jobs.close)
    log.info(f"Submitting up to {counted(config.max_jobs, 'job')}; their logs go to {folder}.")
    return Cluster(client, identity(), jobs.tend)


def _join(config: AddressConfig, stack: ExitStack) -> Cluster:
    address = config.address or _address_in_file(str(config.scheduler_file), config.timeout)
    tls = security.from_files(config)
    if tls is not None and "://" not in address:
        address = f"tls://{address}"
    try:
        client = _client(stack, address=address, security=tls, timeout=config.timeout)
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


def _silence_dask(stack: ExitStack) -> None:
    """Dask logs tracebacks for events that the sweep handles and reports in its own words."""
    for name in ("tornado", "asyncio", *(f"distributed{x}" for x in ("", ".client", ".scheduler"))):
        logger = logging.getLogger(name)
        stack.callback(logger.setLevel, logger.level)
        logger.setLevel(logging.CRITICAL)
