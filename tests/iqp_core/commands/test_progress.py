"""What a long command shows, and what it leaves after Ctrl-C."""

import os
import pty
import re
import signal
import subprocess
import sys
import time
from contextlib import suppress

import pytest

from iqp_core import activity, generate, read, reduce, verify, write
from iqp_core.commands import progress
from iqp_core.formats import sol

LINE = r"\d s  objective \S+  bound \S+  gap \S+%  nodes [\d,]+  \w"


@pytest.fixture
def solving(tmp_path):
    write(generate("mknap", 150, 30), tmp_path / "hard.lp")
    return [sys.executable, "-m", "iqp_core", "solve", tmp_path / "hard.lp"]


def test_ctrl_c_prints_and_writes_the_best_point(solving, tmp_path):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*solving, "-o", tmp_path / "best.sol"], **pipes) as process:
        try:
            assert any(re.search(LINE, line) for line in process.stderr)
            process.send_signal(signal.SIGINT)
            out, _ = process.communicate(timeout=30)
        finally:
            process.kill()
    assert process.returncode == 130 and "interrupted" in out and "Bound" in out
    problem, data = read(tmp_path / "hard.lp"), (tmp_path / "best.sol").read_bytes()
    x = sol.load(data, problem.names)
    assert problem.is_feasible(x) and problem.objective(x) == sol.stated_objective(data)


def test_a_terminal_has_one_live_line_that_is_wiped(solving):
    ours, theirs = pty.openpty()
    command, shown = [*solving, "--time-limit", "2"], ""
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=theirs) as process:
        os.close(theirs)
        # A terminal gives 4 kB at a time, and an error once the other side is closed.
        with suppress(OSError), open(ours, "rb", buffering=0) as terminal:
            while text := terminal.read(4096):
                shown += text.decode()
    assert process.returncode == 0
    assert len(re.findall(LINE, shown)) > 1 and re.search(r"\r +\r$", shown)


@pytest.mark.parametrize("is_quiet", [False, True])
def test_activity_is_shown_unless_quiet(capsys, monkeypatch, is_quiet):
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0.05)
    with progress.progress_shown("thinking", is_quiet):
        time.sleep(0.5)
    assert capsys.readouterr().err.count("thinking") == (not is_quiet)


@pytest.mark.parametrize("rules", ["strong", "full", "presolve"])
def test_reducing_and_verifying_say_where_they_are(rules):
    problem, told = generate("general", 30), []
    token = activity.LISTENER.set(told.append)
    verify(problem, reduce(problem, rules).certificate)
    activity.LISTENER.reset(token)
    assert told[0].endswith("30 variables left") and told[-1].startswith("checking step")
