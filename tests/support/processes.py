"""Real processes for the sweep's tests: drivers, Dask schedulers and Dask workers."""

import json
import os
import ssl
import subprocess
import sys
import time
import uuid
from contextlib import suppress
from pathlib import Path

import psutil
import pytest
from distributed import Client, Security

ROOT = Path(__file__).parents[2]


def wait_until(condition, seconds=240):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)
    return value


def temporary_tls(folder):
    security = Security.temporary()
    contents = {
        "tls_ca_file": security.tls_ca_file,
        "tls_cert": security.tls_client_cert,
        "tls_key": security.tls_client_key,
    }
    folder.mkdir()
    for name, text in contents.items():
        (folder / name).write_text(text)
    return {name: folder / name for name in contents}


def assert_refuses_strangers(address):
    """With no TLS, with TLS and no certificate, and with a certificate of their own."""

    class Trusting(Security):
        def get_connection_args(self, role):
            return {"ssl_context": ssl._create_unverified_context()}

    for scheme, security in (("tcp", None), ("tls", Trusting()), ("tls", Security.temporary())):
        with pytest.raises((OSError, RuntimeError)):
            Client(
                address.replace("tls", scheme), security=security, timeout=0.5, set_as_default=False
            )


class Processes:
    """Starts processes that obey a fault plan, and can find all their descendants later."""

    def __init__(self, folder):
        self.folder = Path(folder)
        self.plan = self.folder / f"faults-{uuid.uuid4().hex}.json"
        self.started = []
        self.set_faults({})

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self.living():
            with suppress(psutil.Error):
                process.kill()
        for process in self.started:
            process.wait()

    def set_faults(self, faults):
        draft = self.plan.with_suffix(".draft")
        draft.write_text(json.dumps(faults))
        draft.replace(self.plan)

    def generated(self):
        """The arguments of each instance generated since the last call."""
        log = Path(f"{self.plan}.log")
        lines = log.read_text().splitlines() if log.exists() else []
        log.unlink(missing_ok=True)
        return [json.loads(line) for line in lines]

    def start(self, *words, environment=None, prefix=(), **options):
        """Run `python -m WORDS` in its own process group. `.output()` is all it has printed."""
        log = self.folder / f"process-{uuid.uuid4().hex}.log"
        variables = {
            "PYTHONPATH": os.pathsep.join(map(str, (ROOT / "tests/support/faults", ROOT))),
            "IQP_TEST_FAULTS": str(self.plan),
        }
        with log.open("w") as stream:
            process = subprocess.Popen(
                [*prefix, sys.executable, "-m", *map(str, words)],
                env=os.environ | variables | (environment or {}),
                start_new_session=True,
                **{"cwd": self.folder, "stdout": stream, "stderr": stream} | options,
            )
        process.output = log.read_text
        self.started.append(process)
        return process

    def living(self, driver=None):
        """Live processes in the sessions that we started, orphans included."""
        sessions = {process.pid for process in ([driver] if driver else self.started)}
        found = []
        for process in psutil.process_iter():
            with suppress(psutil.Error, OSError):
                if os.getsid(process.pid) in sessions and process.status() != psutil.STATUS_ZOMBIE:
                    found.append(process)
        return found


class DaskCluster(Processes):
    """`dask scheduler` and `dask worker` on loopback, as a user would start them."""

    def __init__(self, folder, tls=None, scheduler_environment=None):
        super().__init__(folder)
        self.file = self.folder / "scheduler.json"
        self.options = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0"]
        self.options += ["--no-dashboard", "--scheduler-file", self.file]
        for option, path in (tls or {}).items():
            self.options += [f"--{option.replace('_', '-')}", path]
        self.scheduler = self.start(
            "dask", "scheduler", "--port", 0, *self.options, environment=scheduler_environment
        )

    @property
    def address(self):
        wait_until(lambda: self.file.exists() and self.file.read_text().rstrip().endswith("}"))
        return json.loads(self.file.read_text())["address"]

    def add_worker(self, *options, environment=None):
        options = options or ("--no-nanny", "--nthreads", 1)
        protocol = ("--protocol", self.address.partition(":")[0])
        worker = self.start(
            "dask", "worker", *protocol, *options, *self.options, environment=environment
        )
        wait_until(lambda: "Registered to" in worker.output() or worker.poll() is not None)
        assert worker.poll() is None, worker.output()
        return worker
