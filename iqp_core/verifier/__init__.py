"""Replay a certificate in exact arithmetic, with the standard library alone.

docs/certificates.md proves that these checks suffice. Nothing here searches or rounds, and nothing
is shared with the rules. A box holds the optima still in play. Each case of a step cuts off one end
of one variable's range, by a witness about the feasible points of the box that lie there:

    no_room    there are none;
    exchange   each can be moved to a better feasible point, or to an equal one with less x_k;
    bound      each is worse than a known feasible point, the incumbent.

A step of `narrowing` instead confines the points that are strictly better than an incumbent of its
own, by bounds from `rlt`, and keeps just those and the incumbent. One of `mirror` keeps
one of each two points that are mirror images. The steps of `presolve` change the problem itself.
"""

from typing import Any

from .arithmetic import Json, Rejected, require
from .presolve import check_presolve
from .presolve.model import Builder
from .replay import check_fixings

__all__ = ["Rejected", "check"]


def check(problem: Any, certificate: Json, build: Builder) -> None:
    """Raise `Rejected` unless the reduced problem described has the same optimal value."""
    names = certificate["names"]
    require(
        certificate["fingerprint"] == problem.fingerprint and len(names) == problem.n,
        "The certificate is for a different problem. Give the original, not the reduced one.",
    )
    position = {name: j for j, name in enumerate(problem.names)}
    require(
        all(position.get(name, j) == j for j, name in enumerate(names)),
        "The certificate lists the variables' names in a different order from the problem.",
    )
    if certificate["version"] == 3:
        check_presolve(problem, certificate, build)
    else:
        check_fixings(problem, certificate)
