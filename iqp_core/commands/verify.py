"""`iqp verify`."""

from argparse import Namespace
from pathlib import Path

from iqp_core import Certificate, CertificateError, verify
from iqp_core.commands.model_files import read_model
from iqp_core.commands.output import show, show_json
from iqp_core.commands.progress import progress_shown
from iqp_core.formats.files import about, load_bytes
from iqp_core.formats.text import decode


def run(options: Namespace) -> None:
    problem = read_model(options)
    try:
        with progress_shown("reading the certificate", options.quiet):
            verify(problem, certificate := read_certificate(options.certificate))
    except CertificateError as error:
        if options.json:
            show_json({"verified": False, "reason": str(error)})
        raise
    if options.json:
        show_json({"verified": True, "variables": problem.n, "removed": certificate.removed})
    else:
        removed = f"{len(certificate.removed):,} of {problem.n:,} variables"
        show([f"Verified: every step holds, and removing {removed} keeps the optimal value."])


def read_certificate(file: Path) -> Certificate:
    with about(file):
        return Certificate.from_json(decode(load_bytes(file)))
