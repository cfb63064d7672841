import json

import pytest

from iqp_core import Certificate, InputError, Problem, reduce, verify

PROBLEM = Problem(None, [-1, -2, -7], [[1, 1, 3]], [20], names=['a"b', "é", "c"])


@pytest.fixture
def text():
    return reduce(PROBLEM).certificate.to_json()


@pytest.mark.parametrize("encoding", [None, "utf-8-sig", "utf-16"])
def test_round_trip(text, encoding):
    certificate = Certificate.from_json(text.encode(encoding) if encoding else "\ufeff" + text)
    assert certificate == reduce(PROBLEM).certificate
    assert certificate.names == PROBLEM.names
    assert certificate.restore([2.0000001, 6]).tolist() == [0, 2, 6]


@pytest.mark.parametrize("damage", ["", "{", "[]", '{"a": 1}', "[" * 100_000, b"\xff\x00\x01"])
def test_other_text_is_refused(damage):
    with pytest.raises(InputError, match="certificate"):
        Certificate.from_json(damage)


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("version", 4, "Upgrade"),
        ("removed", [3], "'removed'"),
        ("removed", [-1], "'removed'"),
        ("removed", [0, 0], "'removed'"),
        ("names", ["a", "a", "b"], "'names'"),
        ("steps", None, "'steps'"),
        ("incumbent", [0.5, 0, 0], "'incumbent'"),
    ],
)
def test_a_damaged_outline_is_named(text, key, value, message):
    with pytest.raises(InputError, match=message):
        Certificate.from_json(json.dumps(json.loads(text) | {key: value}))


def test_verify_names_a_wrong_argument():
    with pytest.raises(InputError, match=r"reduction\.certificate"):
        verify(PROBLEM, reduce(PROBLEM))
