"""A reduction's proof as versioned JSON. `iqp_core.verifier` checks it."""

import gc
import json
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from iqp_core import verifier
from iqp_core.activity import tell
from iqp_core.errors import CertificateError, InputError
from iqp_core.matrices import from_entries
from iqp_core.postsolve import fixing, postsolve
from iqp_core.problem import Integers, Problem

FORMAT = "iqp-certificate"
VERSION = 3
# The fields that each version does not write, with the value that they then have.
_ABSENT: dict[int, dict[str, Any]] = {
    1: {"values": [], "lower": [], "reduced_fingerprint": ""},
    2: {"reduced_fingerprint": ""},
    3: {"values": [], "lower": [], "upper": [], "incumbent": None},
}


@dataclass(frozen=True, repr=False)
class Certificate:
    """The steps of a reduction, tied to the original problem by its fingerprint.

    `removed` with its `values`, and `lower` and `upper` (a variable and its new bound), say
    what the reduced problem is. Variables are indices into `names`, the original problem's. Version
    1 has no `values`, as they are all 0, and no `lower`. In version 3 the steps hold the postsolve
    records, and give the problem that has the `reduced_fingerprint`.
    """

    fingerprint: str
    rules: str
    rule_set_version: int
    names: tuple[str, ...]
    removed: tuple[int, ...]
    upper: list[list[int]]
    incumbent: list[int] | None
    steps: list[Any]
    version: int = 1
    values: Sequence[int] = ()
    lower: Sequence[list[int]] = ()
    reduced_fingerprint: str = ""

    def __repr__(self) -> str:
        return f"<Certificate: {len(self.steps)} steps remove {len(self.removed)} variables>"

    @property
    def kept(self) -> Integers:
        """The original index of each variable of the reduced problem."""
        return np.delete(np.arange(len(self.names)), list(self.removed))

    def restore(self, y: ArrayLike) -> Integers:
        """The original problem's point for a point y of the reduced problem."""
        records = list(map(fixing, self.removed, self.values or [0] * len(self.removed)))
        if self.version == 3:
            records = [record for step in self.steps for record in step[1]]
        return postsolve(y, self.kept, records)

    def to_json(self) -> str:
        """The certificate as text, with a line for each step."""
        header = {"format": FORMAT, "version": VERSION} | vars(self)
        for key in ("steps", *_ABSENT[self.version]):
            del header[key]
        steps = ",\n".join(map(json.JSONEncoder(separators=(",", ":")).encode, self.steps))
        lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in header.items()]
        return "{\n" + ",\n".join([*lines, f'"steps": [\n{steps}\n]']) + "\n}\n"

    @classmethod
    def from_json(cls, text: str | bytes) -> "Certificate":
        """Read what `to_json` wrote. This checks the outline only: `verify` checks the proof."""
        try:
            with paused_collector():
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
        data |= _ABSENT[data["version"]]
        damaged = _damaged_field(data)
        if damaged:
            raise InputError(
                f"The certificate's {damaged!r} is missing or damaged. Write it again with reduce."
            )
        data |= {key: tuple(data[key]) for key in ("names", "removed", "values", "lower")}
        return cls(**{field.name: data[field.name] for field in fields(cls)})


def verify(problem: Problem, certificate: Certificate) -> None:
    """Replay the certificate in exact arithmetic. Raises `CertificateError` unless it holds."""
    if not isinstance(problem, Problem) or not isinstance(certificate, Certificate):
        raise InputError(
            "verify takes the original Problem and a Certificate: pass reduction.certificate, "
            "or Certificate.from_json(text)."
        )
    try:
        with paused_collector():
            verifier.check(
                problem, vars(certificate) | {"steps": _told(certificate.steps)}, _problem_of
            )
    except verifier.Rejected as error:
        raise CertificateError(str(error)) from None


def _told(steps: list[Any]) -> Iterable[Any]:
    """Each step, as the verifier comes to it. No steps stay an empty list."""

    def each() -> Iterator[Any]:
        for number, step in enumerate(steps):
            if number < 1000 or not number % 100:
                tell(f"checking step {number + 1:,} of {len(steps):,}")
            yield step

    return steps and each()


@contextmanager
def paused_collector() -> Iterator[None]:
    """Looking for garbage among millions of new lists would take most of the time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _problem_of(n: int, matrices: list[Any], **fields: Any) -> Problem:
    """For the verifier, which gives the height and the entries of Q, A_ub and A_eq."""
    Q, A_ub, A_eq = (from_entries((height, n), *found) for height, *found in matrices)
    return Problem(Q, A_ub=A_ub, A_eq=A_eq, **fields)


def _has_records(data: dict[str, Any]) -> bool:
    """Whether the steps restore each removed variable once, from known ones and whole numbers."""
    try:
        records = [record for step in data["steps"] for record in step[1]]
        return sorted(record[0] for record in records) == data["removed"] and all(
            {*map(type, (variable, offset, *inputs, *factors, *table))} == {int}
            and len(inputs) == len(factors)
            and 0 <= min(inputs, default=0) <= max(inputs, default=0) < len(data["names"])
            for variable, offset, inputs, factors, table in records
        )
    except (LookupError, TypeError, ValueError):
        return False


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
            data["version"] != 2
            or (is_list("removed", int) and len(data["values"]) == len(data["removed"]))
        ),
        "incumbent": data.get("incumbent", 0) is None or is_list("incumbent", int),
        "reduced_fingerprint": isinstance(data.get("reduced_fingerprint"), str),
        "steps": isinstance(data.get("steps"), list)
        and (data["version"] < 3 or _has_records(data)),
    }
    return next((key for key, sound in is_sound.items() if not sound), None)
