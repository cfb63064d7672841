"""A reduction's proof as versioned JSON. `iqp_core.verifier` checks it."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from iqp_core import verifier
from iqp_core.errors import CertificateError, InputError
from iqp_core.postsolve import Fixing, postsolve
from iqp_core.problem import Integers, Problem

FORMAT = "iqp-certificate"
VERSION = 2
_SINCE_VERSION_2 = ("values", "lower")


@dataclass(frozen=True, repr=False)
class Certificate:
    """The steps of a reduction, tied to the original problem by its fingerprint.

    `removed` with its `values`, and `lower` and `upper` (a variable and its new bound), say
    what the reduced problem is. Variables are indices into `names`, the original problem's. Version
    1 has no `values`, as they are all 0, and no `lower`.
    """

    fingerprint: str
    rules: str
    rule_set_version: int
    names: tuple[str, ...]
    removed: tuple[int, ...]
    upper: list[list[int]]
    incumbent: list[int] | None
    steps: list[dict[str, Any]]
    version: int = 1
    values: Sequence[int] = ()
    lower: Sequence[list[int]] = ()

    def __repr__(self) -> str:
        return f"<Certificate: {len(self.steps)} steps remove {len(self.removed)} variables>"

    @property
    def kept(self) -> Integers:
        """The original index of each variable of the reduced problem."""
        return np.delete(np.arange(len(self.names)), list(self.removed))

    def restore(self, y: ArrayLike) -> Integers:
        """The original problem's point for a point y of the reduced problem."""
        values = self.values or [0] * len(self.removed)
        return postsolve(y, self.kept, list(map(Fixing, self.removed, values)))

    def to_json(self) -> str:
        """The certificate as text, with a line for each step."""
        header = {"format": FORMAT, "version": VERSION} | vars(self)
        for key in ("steps", *(_SINCE_VERSION_2 if self.version == 1 else ())):
            del header[key]
        steps = ",\n".join(json.dumps(step, separators=(",", ":")) for step in self.steps)
        lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in header.items()]
        return "{\n" + ",\n".join([*lines, f'"steps": [\n{steps}\n]']) + "\n}\n"

    @classmethod
    def from_json(cls, text: str | bytes) -> "Certificate":
        """Read what `to_json` wrote. This checks the outline only: `verify` checks the proof."""
        try:
            data = json.loads(text.removeprefix("\ufeff") if isinstance(text, str) else text)
        except (ValueError, TypeError, RecursionError) as error:
            raise InputError(
                f"The certificate is not valid JSON ({error}). Write it again with reduce."
            ) from None
        if not isinstance(data, dict) or data.get("format") != FORMAT:
            raise InputError("This JSON is not a certificate. Give the file that reduce wrote.")
        if type(data.get("version")) is not int or not 1 <= data["version"] <= VERSION:
            raise InputError(
                f"The certificate has format version {data.get('version')!r}, and this release "
                f"reads up to version {VERSION}. Upgrade iqp-sweep, or write it again with reduce."
            )
        if data["version"] == 1:
            data |= {key: [] for key in _SINCE_VERSION_2}
        damaged = _damaged_field(data)
        if damaged:
            raise InputError(
                f"The certificate's {damaged!r} is missing or damaged. Write it again with reduce."
            )
        data |= {key: tuple(data[key]) for key in ("names", "removed", *_SINCE_VERSION_2)}
        return cls(**{field.name: data[field.name] for field in fields(cls)})


def verify(problem: Problem, certificate: Certificate) -> None:
    """Replay the certificate in exact arithmetic. Raises `CertificateError` unless it holds."""
    if not isinstance(problem, Problem) or not isinstance(certificate, Certificate):
        raise InputError(
            "verify takes the original Problem and a Certificate: pass reduction.certificate, "
            "or Certificate.from_json(text)."
        )
    try:
        verifier.check(problem, vars(certificate))
    except verifier.Rejected as error:
        raise CertificateError(str(error)) from None


def _damaged_field(data: dict[str, Any]) -> str | None:
    def is_list(key: str, kind: type) -> bool:
        return isinstance(data.get(key), list) and all(type(item) is kind for item in data[key])

    if not is_list("names", str) or len(set(data["names"])) < len(data["names"]):
        return "names"
    is_sound = {
        "fingerprint": isinstance(data.get("fingerprint"), str),
        "rules": isinstance(data.get("rules"), str),
        "rule_set_version": isinstance(data.get("rule_set_version"), int),
        "removed": is_list("removed", int)
        and data["removed"] == sorted(set(data["removed"]) & set(range(len(data["names"])))),
        "upper": is_list("upper", list),
        "lower": is_list("lower", list),
        "values": is_list("values", int)
        and all(abs(value) < 2**63 for value in data["values"])
        and (
            data["version"] == 1
            or (is_list("removed", int) and len(data["values"]) == len(data["removed"]))
        ),
        "incumbent": data.get("incumbent", 0) is None or is_list("incumbent", int),
        "steps": isinstance(data.get("steps"), list),
    }
    return next((key for key, sound in is_sound.items() if not sound), None)
