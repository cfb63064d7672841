"""Exact numbers and sparse vectors, and reading them from a certificate."""

import base64
import struct
import zlib
from fractions import Fraction
from math import inf
from typing import Any, NamedTuple

Number = Any  # an int or a Fraction; a bound may also be ±inf
Vector = dict[int, Number]  # the entries that are not 0
Json = dict[str, Any]
MALFORMED = (LookupError, TypeError, ValueError, AttributeError, ArithmeticError, RecursionError)


class Ranges(NamedTuple):
    lower: list[Number]
    upper: list[Number]


class Rejected(Exception):
    """The certificate does not prove what it claims."""


def require(condition: object, complaint: str) -> None:
    if not condition:
        raise Rejected(complaint)


def exact(value: float) -> Number:
    """A short binary fraction stands for itself, any other float for its shortest decimal."""
    if value in (inf, -inf):
        return value
    if value == int(value):
        return int(value)
    binary = Fraction(value)
    return binary if binary.numerator.bit_length() <= 32 else Fraction(repr(value))


def whole(value: Any, least: Number = -inf, most: Number = inf) -> int:
    require(type(value) is int and least <= value <= most, f"the number {value!r} is out of range")
    return int(value)


def integers(given: Any, most: int) -> list[int]:
    """A list of at most so many, or in base 64 and deflated: their width, and then their bytes."""
    if not isinstance(given, str):
        require(len(given) <= most, "a list is too long")
        return [whole(value) for value in given]
    try:
        data = zlib.decompressobj().decompress(base64.b64decode(given), 8 * most + 2)
    except zlib.error as error:
        raise ValueError(error) from None
    count, code = (len(data) - 1) // data[0], {1: "b", 2: "h", 4: "i", 8: "q"}[data[0]]
    require(count <= most and len(data) == 1 + count * data[0], "a list is too long")
    return list(struct.unpack(f"<{count}{code}", data[1:]))


def multiplier(value: Any) -> Fraction:
    require(type(value) in (int, float) and 0 <= value < inf, f"{value!r} is not a multiplier")
    return Fraction(value)


def sparse(values: list[Number]) -> Vector:
    return {j: value for j, value in enumerate(values) if value}


def dot(a: Vector, d: Vector) -> Number:
    return sum(a.get(j, 0) * units for j, units in d.items())


def add(total: Vector, factor: Number, a: Vector) -> None:
    for j, value in a.items():
        total[j] = total.get(j, 0) + factor * value


def greatest(a: Vector, lower: list[Number], upper: list[Number]) -> Number:
    """The maximum of a'x over the box (the minimum if its ends are swapped). None if infinite."""
    terms = [
        p * end if type(end) is not float else end
        for j, p in a.items()
        if p and (end := upper[j] if p > 0 else lower[j])
    ]
    return None if float in map(type, terms) else sum(terms)  # the only floats are ±inf
