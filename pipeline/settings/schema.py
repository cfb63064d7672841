"""The keys of a sweep and their types. The defaults that are MISSING here are in conf/."""

from dataclasses import dataclass, field
from typing import Any

from omegaconf import MISSING


@dataclass
class ClusterConfig:
    kind: str = MISSING
    memory: str | None = None
    dashboard: bool = True


@dataclass
class LocalConfig(ClusterConfig):
    kind: str = "local"
    workers: int | None = None
    tls: bool = True


@dataclass
class RemoteConfig(ClusterConfig):
    tls_ca_file: str | None = None
    tls_cert: str | None = None
    tls_key: str | None = None


@dataclass
class AddressConfig(RemoteConfig):
    kind: str = "address"
    address: str | None = None
    scheduler_file: str | None = None
    timeout: float = MISSING


@dataclass
class JobQueueConfig(RemoteConfig):
    tls: bool = True
    job_folder: str | None = None
    min_jobs: int = 0
    max_jobs: int = MISSING
    cores: int = MISSING
    walltime: str = MISSING
    queue: str | None = None
    account: str | None = None
    interface: str | None = None
    python: str | None = None
    directives: list[str] = field(default_factory=list)
    prologue: list[str] = field(default_factory=list)


@dataclass
class SweepConfig:
    """An axis is one value, a list or a range, so `axes.py` gives it its type."""

    family: Any = MISSING
    n: Any = MISSING
    m: Any = MISSING
    equalities: Any = MISSING
    correlation: Any = MISSING
    capacity: Any = MISSING
    rules: Any = MISSING
    solver: Any = MISSING
    pairs: Any = MISSING
    models: Any = MISSING
    format: str | None = MISSING
    replicates: int = MISSING
    seed: int = MISSING
    precision: float | None = MISSING
    max_replicates: int = MISSING
    time_limit: float | None = MISSING
    hang_limit: float | None = MISSING
    verify: bool = MISSING
    heuristics: Any = MISSING
    best_known: str | None = MISSING
    out: str | None = MISSING
    cluster: ClusterConfig = MISSING
