"""`pipeline.sweep`, in the places where people call it."""

import json
import sys

import numpy as np
import pytest
from jupyter_client import KernelManager

import iqp_core
import pipeline
from tests.support.processes import ROOT

SMALL = {"family": "separable", "n": 6, "m": 2, "correlation": 0, "replicates": 2}
CELL = """
import gc, os, signal, sys, matplotlib, numpy as np, pipeline
from iqp_core import Problem

def state():
    handlers = [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)]
    plotting = dict(dict.items(matplotlib.rcParams))
    return handlers, gc.get_threshold(), gc.isenabled(), plotting, dict(os.environ), list(sys.path)

def coins(rng, n):
    return Problem(None, rng.integers(-3, 4, n), upper=1)

def useless(problem):
    return np.flatnonzero(problem.c >= LEAST)

LEAST, before = 0, state()
ds = pipeline.sweep(family=coins, n=[4, 9], rules=["none", useless], cluster={"workers": 1})
assert state() == before
assert ds.keeps_optimum.sum() == 60 and ds.dominated_rate.sel(rules="useless").mean() > 0.3
assert pipeline.load_instance("outputs/default", family=coins, n=9).problem.n == 9
"""
HYDRA_PROGRAM = """
import hydra, pipeline
from hydra.core.config_store import ConfigStore
from hydra.core.hydra_config import HydraConfig

ConfigStore.instance().store("schema", {{"sizes": [4, 5]}})

@hydra.main(config_name="schema", version_base=None)
def main(config):
    ds = pipeline.sweep(family="qubo", n=config.sizes, rules="none", cluster={cluster})
    assert hydra.compose("schema").sizes == ds.n.values.tolist()
    print("done in", HydraConfig.get().job.name)

main()
"""


def test_functions_of_a_cell_in_a_real_kernel(tmp_path, monkeypatch):
    spec = tmp_path / "kernels/ours/kernel.json"
    spec.parent.mkdir(parents=True)
    command = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    spec.write_text(json.dumps({"argv": command, "display_name": "", "language": "python"}))
    for name in ("JUPYTER_PATH", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR"):
        monkeypatch.setenv(name, str(tmp_path))
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    manager = KernelManager(kernel_name="ours")
    manager.start_kernel()
    kernel = manager.client()
    try:
        kernel.start_channels()
        kernel.wait_for_ready(120)
        reply = kernel.execute_interactive(CELL, timeout=400)["content"]
    finally:
        kernel.stop_channels()
        manager.shutdown_kernel(now=True)
    assert reply["status"] == "ok", reply


def test_a_script_with_no_guard_runs_once(processes, tmp_path):
    (tmp_path / "script.py").write_text(f"print('started')\n{CELL}")
    script = processes.start("script")
    assert script.wait() == 0 and script.output().count("started") == 1, script.output()


@pytest.mark.skipif(sys.version_info >= (3, 14), reason="Hydra 1.3's own `main` fails there")
def test_inside_another_hydra_program(cluster, processes, tmp_path):
    place = {"kind": "address", "address": cluster.address}
    (tmp_path / "program.py").write_text(HYDRA_PROGRAM.format(cluster=place))
    program = processes.start("program")
    assert program.wait() == 0 and "done in program" in program.output(), program.output()


def test_the_callers_client_stays_usable(client, out, without_report, capsys):
    def nothing(problem):
        return []

    keys = SMALL | {"n": np.arange(5, 7), "correlation": range(2), "time_limit": None}
    rules = ["paper", ("strong", nothing)]
    ds = pipeline.sweep(**keys, rules=rules, solver=None, client=client, out=out, quiet=True)
    assert ds.dominated_rate.count() == 16 and ds.rules[1] == f"strong+{__name__}.nothing"
    assert client.submit(sum, [1, 2]).result() == 3 and capsys.readouterr() == ("", "")


def test_failures_warn_and_contradictions_raise(client, out, without_report):
    with pytest.warns(RuntimeWarning, match="KeyError in"):
        pipeline.sweep(**SMALL, rules="mylab.faulty", client=client, out=out)
    with pytest.raises(pipeline.SelfCheckFailed, match="replicate=") as caught:
        rules = ["none", lambda problem: range(problem.n)]
        pipeline.sweep(**SMALL, rules=rules, client=client, out=out)
    assert caught.value.dataset.keeps_optimum.min() == 0


def test_the_best_point_of_a_model_file_is_kept(client, out, without_report):
    iqp_core.write(problem := iqp_core.generate("qkp", 12), "one.lp")
    pipeline.sweep(models=["one.lp"], client=client, out=out)
    stored = pipeline.load_instance(out, model="one.lp")
    assert stored.objective == problem.objective(stored.x) == iqp_core.solve(problem).objective


@pytest.mark.parametrize(
    "keys, message",
    [
        ({"replicats": 3}, "Did you mean replicates=3"),
        ({"n": [object()]}, "give numbers"),
        ({"n": range(10**12)}, "over 10,000 values"),
        ({"rules": [lambda p: [], lambda p: [0]]}, "both called"),
        ({"client": "tcp://host"}, "open distributed.Client"),
        ({"family": lambda rng, level: None}, "Rename it"),
    ],
)
def test_bad_input_raises(keys, message, out):
    with pytest.raises(iqp_core.InputError, match=message):
        pipeline.sweep(**keys, out=out)
    assert not out.exists()
