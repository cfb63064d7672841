"""Kernels are kept apart whenever their machine code could differ."""

import shutil
from pathlib import Path

import iqp_core
from iqp_core.compiled import cache


def test_another_processor_has_another_folder(monkeypatch):
    before, processor = cache._digest(), cache._processor()
    monkeypatch.setattr(cache, "_processor", lambda: f"{processor} avx9")
    assert cache._digest() != before


def test_a_constant_that_a_kernel_imports_is_part_of_the_name(tmp_path, monkeypatch):
    package = tmp_path / "iqp_core"
    shutil.copytree(Path(iqp_core.__file__).parent, package, ignore=lambda *_: ["__pycache__"])
    monkeypatch.setattr(cache, "_PACKAGE", package)
    before, scope, command = cache._digest(), package / "forms/scope.py", package / "__main__.py"
    command.write_text("")
    assert cache._digest() == before
    scope.write_text(scope.read_text().replace("2**51", "2**50"))
    assert cache._digest() != before
