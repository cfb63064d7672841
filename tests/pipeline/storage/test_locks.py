"""A file system without locks is named as the cause."""

import errno
import os

import pytest

from pipeline.__main__ import main
from pipeline.storage import folder


@pytest.mark.parametrize("call", ["flock", "lockf"])
@pytest.mark.parametrize("number", [errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP])
def test_the_message_names_the_cause_and_the_way_out(tmp_path, monkeypatch, capsys, call, number):
    def refuse(*_):
        raise OSError(number, os.strerror(number))

    with folder.writing(tmp_path / "old"):
        pass
    monkeypatch.setattr(f"fcntl.{call}", refuse)
    for command, name in (("sweep", "new"), ("sweep", "old"), ("status", "old")):
        assert main([command, f"out={tmp_path / name}"]) == 2
        message = capsys.readouterr().err
        assert "without file locks" in message and "local disk" in message
