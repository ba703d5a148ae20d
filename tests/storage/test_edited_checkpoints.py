"""Checkpoints that were edited, and whose checksums were then put right."""

import zlib

import pytest

import ibmcpp
from stored import SECOND, copied, record_of, rewrite, stored_problem


@pytest.fixture
def checkpoint(tmp_path):
    return copied(SECOND / "side.checkpoint", tmp_path)


def assert_refused(checkpoint, message):
    with pytest.raises(ibmcpp.InputError, match=message):
        ibmcpp.solve(stored_problem("side"), checkpoint=checkpoint, check=True)


@pytest.mark.parametrize(
    "changes",
    [
        {"proof": []},
        {"proof": [0, 0]},
        {"proof": [0.5, 1]},
        {"solution": [2**40]},
        {"solution": None},
        {"iterations": "many"},
        {"examined": -1},
        {"chosen": "semidefinite"},
        {"chosen": [1]},
        {"chosen": None},
        {"columns": [[[[0, 2**31]], 0, 0, 1.0]]},
        {"columns": [[[], 0, 2**63, 1.0]]},
        {"columns": [[[], 0, 0, None]]},
        {"columns": [[[], 0, 0, float("nan")]]},
    ],
    ids=str,
)
def test_a_value_of_the_wrong_type_or_range(changes, checkpoint):
    rewrite(checkpoint, 2, **changes)
    assert_refused(checkpoint, "the checkpoint is malformed")


def test_a_proof_that_is_cut_short(checkpoint):
    journal = checkpoint.with_name(f"{checkpoint.name}.steps")
    journal.write_bytes(steps := journal.read_bytes()[:-1])
    rewrite(checkpoint, 2, proof=[len(steps), zlib.crc32(steps)])
    assert_refused(checkpoint, "steps: the checker rejected the resumed proof: .* truncated")


def test_an_open_node_that_is_left_out(checkpoint):
    rewrite(checkpoint, 2, columns=record_of(checkpoint)["columns"][1:])
    assert_refused(checkpoint, "the checker rejected the resumed proof: .*no step closes")
