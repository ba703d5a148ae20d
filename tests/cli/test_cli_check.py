"""The exit status of `check`."""

import pytest

import ibmcpp as api
from command import ibmcpp
from forge import Proof

INFEASIBLE = [f"--forbid=1={location}" for location in range(1, 6)]


@pytest.mark.parametrize(
    ("claim", "proves", "status"),
    [({}, "optimal", 0), ({"bound": 1}, "bound", 0), ({"bound": None}, None, 3)],
)
def test_the_status_tells_what_is_proved(claim, proves, status, tmp_path):
    path = tmp_path / "proof"
    ibmcpp("solve", "tai5a", "--certificate", path)
    proof = Proof.load(path)
    Proof(proof.header, proof.steps if proves else [], proof.claim | claim).save(path)

    ended = ibmcpp("check", path, "tai5a", "--json")
    assert (ended.status, ended.json["status"], ended.json["proves"]) == (status, "valid", proves)
    report = api.check(path, api.read("tai5a"))
    assert (report.valid, report.proves) == (True, proves)
    assert ("proves no bound" in ibmcpp("check", path, "tai5a").out) == (proves is None)
    for expected in ("optimal", "infeasible", "bound"):
        ended = ibmcpp("check", path, "tai5a", "--expect", expected)
        assert ended.status == (0 if expected == proves else 1)
        assert (f"expected {expected}, but" in ended.err) == (expected != proves)


def test_infeasibility_can_be_expected(tmp_path):
    ibmcpp("solve", "tai5a", *INFEASIBLE, "--certificate", tmp_path / "proof")
    for expected, status in (("infeasible", 0), ("optimal", 1)):
        ended = ibmcpp("check", tmp_path / "proof", "tai5a", *INFEASIBLE, "--expect", expected)
        assert ended.status == status
