"""The clusters that we start let in only those who hold their certificate."""

import logging
import os
import socket
import struct
from contextlib import suppress
from datetime import UTC, datetime, timedelta

import dask
import psutil
import pytest
from cryptography import x509
from distributed import Client, Security

from iqp_core import InputError
from pipeline.execution import security
from pipeline.execution.connect import connect
from pipeline.settings.clusters import check_installed
from pipeline.settings.schema import JobQueueConfig, LocalConfig
from tests.support.processes import assert_refuses_strangers

pytestmark = pytest.mark.any_python


def test_the_local_cluster_is_private_and_keeps_to_its_allocation(tmp_path, monkeypatch):
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "1")
    with (
        dask.config.set({"distributed.comm.require-encryption": True}),
        connect(LocalConfig(dashboard=False), 10, tmp_path) as cluster,
    ):
        [(address, threads)] = cluster.client.nthreads().items()
        assert threads == 1 and address.startswith("tls://127.0.0.1:")
        scheduler = cluster.client.scheduler.address
        pid = cluster.client.run(lambda: psutil.Process().pid)[address]
        listening = [c for c in psutil.Process(pid).net_connections() if c.status == "LISTEN"]
        assert {connection.laddr.ip for connection in listening} == {"127.0.0.1"}
        with dask.config.set({"distributed.comm.require-encryption": False}):
            assert_refuses_strangers(scheduler)
        Client(scheduler, security=cluster.client.security, set_as_default=False).close()


def test_turning_tls_off_is_warned_of_or_refused(caplog):
    with caplog.at_level(logging.WARNING):
        security.log.addHandler(caplog.handler)
        assert security.for_our_cluster(LocalConfig(tls=False)) is None
        security.log.removeHandler(caplog.handler)
    assert "can run code as you" in caplog.text
    with (
        dask.config.set({"distributed.comm.require-encryption": True}),
        pytest.raises(InputError, match=r"require-encryption.*cluster\.tls=false"),
    ):
        check_installed(LocalConfig(tls=False))


def test_a_key_is_not_written_where_others_could_read_it(tmp_path, monkeypatch):
    make = security.tempfile.NamedTemporaryFile

    def ignoring_modes(*arguments, **options):
        file = make(*arguments, **options)
        os.chmod(file.name, 0o755)
        return file

    monkeypatch.setattr(security.tempfile, "NamedTemporaryFile", ignoring_modes)
    with (
        pytest.raises(InputError, match=r"cluster\.job_folder"),
        security.worker_options(JobQueueConfig(), Security.temporary(), tmp_path),
    ):
        pass
    assert not list(tmp_path.iterdir())


def test_the_certificate_is_valid_on_a_node_whose_clock_is_slow():
    certificate = security.for_our_cluster(LocalConfig()).tls_worker_cert
    begins = x509.load_pem_x509_certificate(certificate.encode()).not_valid_before_utc
    assert begins < datetime.now(UTC) - timedelta(days=1)


def test_a_broken_connection_does_not_break_the_others(tmp_path):
    """Each is reset after its handshake, so that the scheduler's greeting meets a broken pipe."""
    with connect(LocalConfig(dashboard=False, workers=1), 1, tmp_path) as cluster:
        client = cluster.client
        context = client.security.get_connection_args("client")["ssl_context"]
        port = int(client.scheduler.address.rpartition(":")[2])
        for _ in range(40):
            with suppress(OSError):
                link = context.wrap_socket(socket.create_connection(("127.0.0.1", port)))
                link.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
                link.close()
            assert len(client.nthreads()) == 1
