"""Both checkers agree at the edges of the specification, which random edits seldom reach."""

import json
import struct
import zlib

import numpy as np
import pytest

import ibmcpp
from forge import NO_CLAIM, Proof, encode, frame, start
from mutants import NOTHING, Checkers, greatest
from oracle import grid
from stars import general

SMALL = Checkers(ibmcpp.QAP([[0, 3, 1], [3, 0, -2], [1, -2, 0]], 5 * grid(1, 3)))
HEADER = json.dumps({"rules": "tree", "problem": SMALL.digest}).encode()
CLAIM = b'{"solution": null, "cost": null, "bound": null}'
TESTED = [[], [-(2**63), 1 - 2**63], [], [0, 0, 0]]  # The root, with a bound that anything proves.
STEP = encode([(2, TESTED)])
DEFLATED = zlib.compress(STEP)


def file(*frames, header=HEADER, claim=CLAIM, version=2):
    return start(version) + frame(b"H", header) + b"".join(frames) + frame(b"C", claim)


def steps(*listed, **others):
    return file(frame(b"S", encode(listed)), **others)


def stored_as(size, data, deflated=True, flipped=0):
    checksum = zlib.crc32(b"S" + data) ^ flipped
    return file(struct.pack("<cIII", b"S", size, len(data) * deflated, checksum) + data)


def with_last_array(data):
    return file(frame(b"S", STEP[: -5 - 3 * 8] + data))


def zeros(*lengths):
    return [[0] * length for length in lengths]


def regions(count, weights=(1,)):
    triangles = [[0], [1] * 3 * count, [0, 0, -1] * len(weights), weights]
    return 5, [*TESTED, [1], *zeros(27, 27, 0), *triangles]


def layers(count, regions):
    return 7, [*TESTED, [1, 1, 0], *zeros(3 * count, 1, 9, 3, 0), [1] * regions, [], []]


def tolls(gaps):
    return 6, [*TESTED, [1, 0, 0], [], gaps, [1] * len(gaps)]


def claiming(bound):
    return steps((2, TESTED), claim=CLAIM.replace(b"null}", b"%d}" % bound))


# Each pair is a valid file and an invalid one that is close to it.
EDGES = {
    "magic": (file(), b"I" + file()[1:]),
    "the start": (file(), start(2)[:-1]),
    "the end": (file(), file() + b"\0"),
    "kinds of frame": (file(frame(b"S", b"")), file(frame(b"H", HEADER))),
    "the header's kind": (file(), start(2) + frame(b"C", HEADER) + frame(b"C", CLAIM)),
    "checksum": (stored_as(len(STEP), STEP, False), stored_as(len(STEP), STEP, False, flipped=1)),
    "size": (stored_as(len(STEP), DEFLATED), stored_as(len(STEP) - 1, DEFLATED)),
    "stream": (stored_as(len(STEP), DEFLATED + b"0"), stored_as(len(STEP), DEFLATED[:-1])),
    "no stream": (stored_as(0, b""), stored_as(len(STEP), STEP)),
    "one frame for a step": (
        steps((2, TESTED)),
        file(*(frame(b"S", x) for x in (STEP[:9], STEP[9:]))),
    ),
    "forms": (with_last_array(b"\x81\3\0\0\0\0\0\0\xf8"), with_last_array(b"\x80\3" + bytes(6))),
    "encoding": (file(claim=CLAIM.decode().encode("utf-16")), file(claim=CLAIM + b"\xff")),
    "keys of the claim": (file(), file(claim=CLAIM[:-1] + b', "cost": null}')),
    "keys of the header": (file(), file(header=HEADER[:-1] + b', "rules": "tree"}')),
    "nesting": (file(), file(claim=b"[" * 60000)),
    "header's length": tuple(file(header=HEADER.ljust(2**16 + x)) for x in (0, 1)),
    "claim's length": tuple(file(claim=CLAIM.ljust(2**16 + 3 * 64 + x)) for x in (0, 1)),
    "solution": tuple(
        file(claim=b'{"solution": %s, "cost": %d, "bound": null}' % each)
        for each in ((b"[0, 1, 2]", 30), (b"[0, 0, 0]", 0))
    ),
    "claimed bound": (claiming(1 - 2**127), claiming(-(2**127))),
    "removals": tuple(steps((2, [*TESTED[:2], [0] * x, TESTED[3]])) for x in (9, 10)),
    "width": tuple(steps((3, [*TESTED, [1], *zeros(27, 27, 10 * x)])) for x in (10, 11)),
    "triangles": (steps(regions(0)), steps(regions(1, weights=()))),
    "regions": (steps(regions(128)), steps(regions(129))),
    "regions in version 1": (steps(regions(32), version=1), steps(regions(33), version=1)),
    "order of tolls": (steps(tolls([3, 0])), steps(tolls([3, -1]))),
    "number of tolls": (steps(tolls([0] * 27)), steps(tolls([0] * 28))),
    "maps": tuple(steps((8, [[], [0, 0], range(3), [0, 1, 2] * 2 * x])) for x in (4096, 4097)),
    "rows of W": tuple(steps((3, [*TESTED, [1], *zeros(27, 27, x)])) for x in (20, 21)),
    "layers": (steps(layers(16, 0)), steps(layers(17, 0))),
    "regions of layers": (steps(layers(1, 128)), steps(layers(1, 129))),
    "a part's points": tuple(steps((10, [[0], [x]]), (11, [[]])) for x in (2, 3)),
    "a part's end": (steps((10, [[0], [0]]), (11, [[]])), steps((10, [[0], [0]]))),
}


@pytest.fixture
def verdict(tmp_path):
    def of(data):
        (tmp_path / "proof").write_bytes(data)
        return SMALL.verdict(tmp_path / "proof")

    return of


@pytest.mark.parametrize("edge", EDGES)
def test_an_edge_of_the_format(edge, verdict):
    valid, invalid = map(verdict, EDGES[edge])
    assert isinstance(valid, tuple)
    assert invalid == "invalid"


ROW, TURN = grid(1, 3), np.roll(np.eye(3, dtype=int), 1, axis=0)
PART = [(10, [[0], [0]]), (11, [[]])]
WITH_TERMS = {"terms": [(TURN, ROW)]}


@pytest.mark.parametrize(
    ("change", "listed", "claim", "version"),
    [
        (WITH_TERMS, [(2, TESTED)], {}, 2),
        (WITH_TERMS, [(6, [*TESTED, [1, 1, 0], [], [], []])], {}, 2),
        (WITH_TERMS, PART, {}, 2),
        (WITH_TERMS, [], {}, 1),
        ({"ceiling": 99}, PART, {}, 2),
        ({"ceiling": 99}, [], {}, 1),
        ({"ceiling": 4}, [], {"solution": [0, 1, 2], "cost": 4}, 2),
        ({"allowed": TURN == 0}, [], {"solution": [2, 0, 1], "cost": 4}, 2),
        ({"distance": ROW + TURN}, [(9, [*TESTED, [1, 1], *zeros(9, 9, 9, 9, 9)])], {}, 2),
    ],
)
def test_what_holds_for_one_problem_and_not_another(change, listed, claim, version, tmp_path):
    verdicts = []
    for form in ({}, change):
        checkers = Checkers(general(**{"flow": TURN, "distance": ROW} | form))
        header = {"rules": "tree", "problem": checkers.digest}
        proof = Proof(header, listed, NO_CLAIM | claim, version)
        verdicts.append(checkers.verdict(proof.save(tmp_path / "proof")))
    assert [each == "invalid" for each in verdicts] == [False, True]


@pytest.mark.parametrize("side", [0, 1])
@pytest.mark.parametrize("emptied", [0, 1])
def test_a_line_without_edges_or_assignments(side, emptied, tmp_path):
    """Facility 0 or location 0 has lost them all, and rule 6 sees that from either side."""
    checkers = Checkers(general(*[[[0, 0, 0], [0, 0, 3], [0, 3, 0]]] * 2))
    removal = 2, [*TESTED[:2], [0, 3, 6] if emptied else [0, 1, 2], [0, 0, 0]]
    closing = 6, [[], [2**60, 2**60], [], [0, 0, 0], [1, side, 0], [], [], []]
    header = {"rules": "tree", "problem": checkers.digest}
    for listed, expected in ([removal, closing], NOTHING), ([closing], "invalid"):
        proof = Proof(header, listed, NO_CLAIM)
        assert checkers.verdict(proof.save(tmp_path / "proof")) == expected


ONES = [1] * 9
SAMPLES = [
    (3, [[1], *zeros(27, 27), [1] * 20]),
    (5, [[1], *zeros(27, 27, 0), [1], [1, -1, 1], [1, 2, -4], [1]]),
    (6, [[1, 0, 0], [0] * 18, [1], [1]]),
    (
        7,
        [[1, 1, 0], [0, 1, 0, 1, 0, 2], ONES, *zeros(18, 12), [1] * 10, [0, 1, -1], [1, 2, 3], [1]],
    ),
    (9, [[1, 1], ONES, [0] * 9, ONES, [0] * 9, ONES]),
]


@pytest.mark.parametrize(("rule", "arrays"), SAMPLES, ids=[rule for rule, _ in SAMPLES])
def test_numbers_reach_their_limits_at_the_same_value(rule, arrays, verdict):
    """Moves one number as far as the reference checker lets it go, and then one further."""

    def is_limited(which, index, sign):
        def moved(by):
            edited = [list(each) for each in arrays]
            edited[which][index] += sign * by
            return rule, [*TESTED, *edited]

        far = greatest(lambda by: SMALL.replay([moved(by)]), 0, 2**63 - 9)
        assert verdict(steps(moved(far), version=3)) == NOTHING
        return verdict(steps(moved(far + 1), version=3)) == "invalid"

    places = {(at, len(each) * x // 3) for at, each in enumerate(arrays) if each for x in range(3)}
    assert sum(is_limited(*place, sign) for place in places for sign in (1, -1)) >= len(arrays)
