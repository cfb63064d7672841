"""Replay a certificate in exact arithmetic, with the standard library alone.

docs/certificates.md proves that these checks suffice. Nothing here searches or rounds, and nothing
is shared with the rules. A box holds the optima still in play. Each case of a step cuts off one end
of one variable's range, by a witness about the feasible points of the box that lie there:

    no_room    there are none;
    exchange   each can be moved to a better feasible point, or to an equal one with less x_k;
    bound      each is worse than a known feasible point, the incumbent.

A step of `narrowing` instead confines the points that are strictly better than an incumbent of its
own, by bounds from `products`, and keeps just those and the incumbent. One of `mirror` keeps
one of each two points that are mirror images.
"""

from .arithmetic import Rejected
from .replay import check

__all__ = ["Rejected", "check"]
