"""The certificate as a file: written whole or not at all, and read as untrusted input."""

import resource
import signal
import struct
import subprocess
import sys
import zlib

import numpy as np
import pytest

import ibmcpp
from forge import START, Proof, decode, encode, frame, start
from ibmcpp import _core
from ibmcpp._format.frames import read_frames, read_steps

PROBLEM = ibmcpp.read("tai7a")


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    path = tmp_path_factory.mktemp("proofs") / "proof"
    ibmcpp.solve(PROBLEM, threads=1, certificate=path)
    return path


@pytest.fixture
def check_bytes(tmp_path):
    def check(content):
        (tmp_path / "proof").write_bytes(content)
        return ibmcpp.check(tmp_path / "proof", PROBLEM)

    return check


@pytest.mark.parametrize("bits", [1, 7, 8, 9, 12, 14, 15, 16, 31, 32, 63])
@pytest.mark.parametrize("length", [0, 3, 256, 1001])
def test_arrays_of_every_width_come_back(bits, length):
    values = np.random.default_rng(bits).integers(-(2**bits), 2**bits, length)
    values[:2] = [-(2**bits), 2**bits - 1][:length]
    blocks = []
    sink = _core.ProofSink(blocks.append)
    sink.add(7, [values, values[:1]])
    sink.flush()
    (step,), ((rule, arrays),) = read_steps(blocks[0], 1), decode(blocks[0])
    assert step.rule == rule == 7
    assert step.arrays[0].tolist() == arrays[0].tolist() == values.tolist()


def test_the_report_says_what_is_proved(stored):
    report, result = ibmcpp.check(stored, PROBLEM), ibmcpp.solve(PROBLEM)
    assert (report.status, report.proves, bool(report)) == ("valid", "optimal", True)
    assert report.objective == report.bound == result.objective == PROBLEM.cost(report.solution)


def test_frames_of_potentials_are_stored_as_they_are_and_still_guarded(tmp_path, tune):
    tune("branching", ascent_probe_rise=0)  # So that the frame is long.
    problem, path = ibmcpp.read("tai12a"), tmp_path / "proof"
    ibmcpp.solve(problem, threads=1, certificate=path)
    with path.open("rb") as file:
        plain = next(frame for frame in read_frames(file) if not frame.deflated)
    assert ibmcpp.check(path, problem).steps == len(Proof.load(path).steps)
    path.write_bytes(path.read_bytes().replace(plain.stored, plain.stored[::-1]))
    assert "checksum" in ibmcpp.check(path, problem).reason


def test_a_proof_for_another_instance(stored, tmp_path):
    flow = PROBLEM._standard.flow.copy()
    flow[0, 1] -= 30
    other = ibmcpp.QAP(flow, PROBLEM._standard.distance)
    assert ibmcpp.check(stored, other).reason == "the proof is for another instance"
    # The digest is a courtesy. With the right one, the numbers still do not fit.
    proof = Proof.load(stored)
    proof.header["problem"] = other._standard.digest()
    assert not ibmcpp.check(proof.save(tmp_path / "forged"), other)


def test_every_truncation_is_rejected(stored, check_bytes):
    content = stored.read_bytes()
    for length in [*range(200), *range(200, len(content), 97), len(content) - 1]:
        assert check_bytes(content[:length]).status == "invalid"
    assert "truncated" in check_bytes(content[:-1]).reason
    assert "more after the claim" in check_bytes(content + frame(b"S", b"")).reason


def test_an_unknown_version_is_named(stored, check_bytes):
    content = stored.read_bytes()
    for version in (0, 4):
        with pytest.raises(ibmcpp.InputError, match=f"version {version}, .* versions up to 3"):
            check_bytes(start(version) + content[len(START) :])


def test_the_latest_version_is_written(tmp_path):
    ibmcpp.solve(PROBLEM, certificate=tmp_path / "proof")
    assert (tmp_path / "proof").read_bytes().startswith(start(3))


def test_a_record_may_not_repeat_a_key(check_bytes):
    header = b'{"rules": "tree", "problem": "%s"}' % PROBLEM._standard.digest().encode()
    claim = b'{"solution": null, "cost": null, "bound": null}'

    def reason(first, last):
        return check_bytes(START + frame(b"H", first) + frame(b"C", last)).reason

    assert reason(header, claim) is None
    assert reason(b'{"rules": "basis", ' + header[1:], claim) == "a record repeats a key"
    assert reason(header, b'{"bound": "infeasible", ' + claim[1:]) == "a record repeats a key"


def test_declared_sizes_and_decompression_are_bounded(check_bytes):
    bomb = zlib.compress(bytes(2**27), 1)
    for size, cause in ((2**27, "larger than the format allows"), (10, "declared size")):
        head = struct.pack("<cIII", b"H", size, len(bomb), zlib.crc32(b"H" + bomb))
        assert cause in check_bytes(START + head + bomb).reason


@pytest.mark.parametrize(
    "claim",
    [
        {"solution": [0] * 7, "cost": 0, "bound": 0},
        {"solution": list(range(7)), "cost": 1, "bound": 1},
        {"solution": "0123456", "cost": 1, "bound": 1},
        {"solution": None, "cost": 1, "bound": 1},
        {"solution": None, "cost": None, "bound": float("nan")},
        {"solution": None, "cost": None, "bound": "infeasible"},
        {"solution": None},
        [[[]]],
    ],
)
def test_false_and_malformed_claims(claim, stored, tmp_path):
    proof = Proof.load(stored)
    proof.claim = claim
    assert ibmcpp.check(proof.save(tmp_path / "forged"), PROBLEM).status == "invalid"


def test_fuzzed_files_give_a_verdict(stored, check_bytes):
    """Damage falls on the raw file, and inside frames whose checksums are then made right."""
    rng = np.random.default_rng(0)
    honest, content, proof = ibmcpp.check(stored, PROBLEM), stored.read_bytes(), Proof.load(stored)
    blocks = []
    sink = _core.ProofSink(blocks.append)
    for rule, arrays in proof.steps:
        sink.add(rule, arrays)
    sink.flush()
    records = [str(each).replace("'", '"').encode() for each in (proof.header, proof.claim)]
    parts = [(b"H", records[0]), (b"S", blocks[0]), (b"S", encode([])), (b"C", records[1])]

    def damaged(data):
        data = bytearray(data)
        for _ in range(rng.integers(1, 4)):
            place = int(rng.integers(min(len(data), rng.choice([60, 10**6])) + 1))
            data[place : place + rng.integers(3)] = rng.bytes(int(rng.integers(3)))
        return bytes(data)

    for _ in range(400):
        victim = rng.integers(len(parts) + 1)
        frames = [
            frame(kind, damaged(part) if i == victim else part)
            for i, (kind, part) in enumerate(parts)
        ]
        body = b"".join(frames) if victim < len(parts) else damaged(content[len(START) :])
        report = check_bytes(START + body)
        assert not report or report.bound <= honest.bound


@pytest.mark.parametrize("name", ["missing/proof", "."])
def test_an_unwritable_path_is_reported_before_the_work(name, tmp_path):
    with pytest.raises(ibmcpp.InputError, match="cannot write"):
        ibmcpp.solve(ibmcpp.read("tai50a"), certificate=tmp_path / name)


def test_a_certificate_must_be_a_path():
    with pytest.raises(ibmcpp.InputError, match="certificate must be a path, not None"):
        ibmcpp.check(None, PROBLEM)
    with pytest.raises(ibmcpp.InputError, match="certificate must be a path, not True"):
        ibmcpp.solve(PROBLEM, certificate=True)


def test_a_failed_run_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "proof"
    path.write_text("old")
    options = {"certificate": path, "force": True}
    assert ibmcpp.verify(PROBLEM, range(7), **options).status == "not_optimal"

    limits, handler = resource.getrlimit(resource.RLIMIT_FSIZE), signal.getsignal(signal.SIGXFSZ)
    signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (2**16, limits[1]))
    try:
        with (
            pytest.raises(ibmcpp.OutputError, match="proof: cannot write: File too large"),
            pytest.warns(UserWarning, match="goes on"),
        ):
            ibmcpp.solve(ibmcpp.read("tai15a"), method="assignment", **options)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)
    assert [(each.name, each.read_text()) for each in tmp_path.iterdir()] == [("proof", "old")]


def test_the_checker_stands_alone(stored):
    """It runs with the extension barred, and loads none of the solver."""
    script = """
import sys
sys.modules["ibmcpp._core"] = None
import ibmcpp
assert ibmcpp.check(sys.argv[1], ibmcpp.read("tai7a")).proves == "optimal"
assert not [name for name in sys.modules if name.startswith(("ibmcpp._methods", "scipy"))]
"""
    subprocess.run([sys.executable, "-c", script, stored], check=True)
