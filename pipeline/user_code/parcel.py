"""A user's functions, packed for workers that may share no file with the driver."""

import sys
import uuid
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from iqp_core import InputError, OwnCodeError, OwnFunction
from iqp_core.child import Child, Crashed
from pipeline.user_code import pickling
from pipeline.user_code.digest import Digest
from pipeline.user_code.released_digest import released_digests
from pipeline.user_code.scopes import Scopes
from pipeline.user_code.sources import Importer, Source, sources_of
from pipeline.wording import listed, log

# It goes with every batch of instances.
MAX_BYTES = 20_000_000
# So that a set of strings has one order in every process that computes. Dask's workers use it too.
FIXED_HASHES = {"PYTHONHASHSEED": "6640"}


class Digests(NamedTuple):
    """Of a function's code: today's, and as `released_digests` gives them."""

    current: str
    released: list[str] | None


@dataclass(frozen=True)
class Parcel:
    """Only the process that computes opens it, and it is never stored.

    The modules in `whole` need not be run, since all their values are in the pickles. `random`
    names the functions that are known to differ from call to call. Parcels that differ in
    `ticket` never share a process, so each sweep meets data files and libraries as they are now.
    """

    pickles: dict[str, bytes] = field(default_factory=dict)
    sources: dict[str, Source] = field(default_factory=dict)
    whole: dict[str, set[str]] = field(default_factory=dict)
    random: frozenset[str] = frozenset()
    ticket: set[str] = field(default_factory=set)

    def add(self, own: OwnFunction) -> Digests:
        """Pack a function, and return the digests of its code."""
        released = released_digests(own.function)
        try:
            digest = Digest(own.function)
        except RecursionError:
            raise InputError(
                f"{own.name} holds data that is nested too deeply. Build it inside the function."
            ) from None
        scopes = digest.scopes
        try:
            self._pack(own, scopes, scopes)
        except Exception as error:
            self._pack_as_text(own, digest, error)
        if digest.blind_spots:
            log.warning(
                f"Warning: {own.name} uses {listed(list(dict.fromkeys(digest.blind_spots)))}. "
                "An edit there is noticed only if it changes the results that are checked again."
            )
        self.ticket.add(uuid.uuid4().hex)
        return Digests(digest.value, released)

    def reissued(self) -> "Parcel":
        return replace(self, ticket={*self.ticket, uuid.uuid4().hex})

    def install(self) -> None:
        """Let this process import the user's modules."""
        if self.sources:
            sys.meta_path.insert(0, Importer(self.sources))

    def open(self, name: str) -> OwnFunction:
        Importer.whole |= self.whole[name]
        return OwnFunction(name, OwnFunction(f"Loading {name}", pickling.loads)(self.pickles[name]))

    def call_apart(self, action: Callable[..., Any], name: str, *arguments: Any) -> Any:
        """`action(function, *arguments)`, in a new process that has it as a worker would."""
        with closing(Child("iqp-own-code", FIXED_HASHES, guarded=True)) as child:
            try:
                return child.call(_call_opened, self, action, name, *arguments)
            except Crashed as error:
                raise OwnCodeError(f"{name} {error}") from None

    def _pack(self, own: OwnFunction, scopes: Scopes, by_value: Scopes) -> None:
        pickles = self.pickles | {own.name: pickling.dumps(own.function, by_value)}
        names = scopes.modules | scopes.unimportable.keys()
        sources = self.sources | sources_of(names, scopes.is_own)
        size = sum(map(len, pickles.values())) + sum(len(s.text) for s in sources.values())
        if size > MAX_BYTES:
            raise InputError(f"it takes {size:,} bytes with its data, of {MAX_BYTES:,} at most")
        self.pickles.update(pickles)
        self.sources.update(sources)
        self.whole[own.name] = by_value.whole

    def _pack_as_text(self, own: OwnFunction, digest: Digest, obstacle: Exception) -> None:
        """Workers import the modules instead, which will do if that gives what the caller has."""
        fault = f"{own.name} cannot be sent to the workers: {obstacle}"
        advice = "Read large data inside the function, and open files and solvers' handles there."
        try:
            self._pack(own, digest.scopes, _ScriptOnly(own.function))
            theirs = self.call_apart(_digest_parts, own.name)
        except Exception:
            raise InputError(f"{fault}. {advice}") from None
        if differing := [name for name, part in digest.parts.items() if theirs.get(name) != part]:
            raise InputError(
                f"{fault}, and importing its module again gives another value for "
                f"{listed(differing[:5])}. {advice}"
            )


class _ScriptOnly(Scopes):
    """What a script or a notebook defines cannot be imported."""

    def is_own(self, module: str, file: str | None = None) -> bool:
        return module == "__main__"


def _call_opened(parcel: Parcel, action: Callable[..., Any], name: str, *arguments: Any) -> Any:
    parcel.install()
    return action(parcel.open(name), *arguments)


def _digest_parts(own: OwnFunction) -> dict[str, str]:
    return Digest(own.function).parts
