"""Exports to VIPR state the user's program, and prove what the certificate proves."""

import os
import re
from collections import Counter
from fractions import Fraction
from itertools import product
from pathlib import Path
from random import Random

import pytest

import ibmcpp as api
from command import ROOT, ibmcpp
from forge import Proof
from ibmcpp._export.vipr import write_vipr
from programs import knapsacks
from vipr import VIPRCHK, Refused, Vipr, dot, verified, viprchk_accepts
from vipr_cases import BOUND, CEILING, CUT, DROP, NARROW, SPLIT, TARGET, Case, RandomProof

PROOF, OUT = Path("a.proof"), Path("a.vipr")
OLD = "% An earlier proof, exported by ibmcpp."
# The worked example of docs/proofs-surrogate.md.
EXAMPLE = "Maximize\n 5 x + 4 y\nSubject To\n wood: 6 x + 4 y <= 24\n time: x + 2 y <= 6\n"
EXAMPLE += "General\n x y\nEnd\n"


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("a.lp").write_text(EXAMPLE)


def exported(*problem):
    ibmcpp("solve", *problem, "--certificate", PROOF)
    ended = ibmcpp("export", *problem, OUT, "--certificate", PROOF)
    assert ended.status == 0, ended.err
    return verified(OUT)


def by_steps(problem, steps, bound):
    header = {"rules": "surrogate", "problem": problem._standard.digest()}
    Proof(header, steps, {"solution": None, "cost": None, "bound": bound}).save(PROOF)
    write_vipr(OUT, problem, PROOF)
    return verified(OUT)


def confirm(case):
    """The file has the case's solutions and objective, and claims just what the proof does."""
    report = write_vipr(OUT, case.problem, PROOF)
    file, ranked = verified(OUT), case.ranked()
    wider = [range(values.start - 1, values.stop + 1) for values in case.box]
    points = ((point, dict(enumerate([*point, 1]))) for point in product(*wider))
    stated = [(dot(file.objective, x), point) for point, x in points if file.admits(x)]
    assert sorted(stated, reverse=file.maximize) == ranked
    assert file.maximize == case.program.maximize
    checked = api.check(PROOF, case.problem)
    ends = (checked.exact_bound, checked.exact_objective)[:: -1 if file.maximize else 1]
    assert file.range == (None if checked.proves == "infeasible" else ends)
    assert report.proves == checked.proves
    return report.proves


def test_the_solvers_proofs():
    claims = Counter()
    for seed in range(60):
        case = Case(Random(seed))
        api.solve(case.problem, certificate=PROOF, threads=1)
        claims[confirm(case)] += 1
    assert min(claims["optimal"], claims["infeasible"]) >= 5


def test_any_proof_that_the_rules_allow():
    claims, rules = Counter(), Counter()
    for seed in range(250):
        case = Case(rng := Random(seed))
        proof = RandomProof(rng, case).proof
        proof.save(PROOF)
        claims[confirm(case)] += 1
        rules.update({rule for rule, _ in proof.steps})
    assert min(claims[each] for each in ("optimal", "bound", "infeasible")) >= 10
    assert min(rules[each] for each in (TARGET, DROP, NARROW, SPLIT, CUT, BOUND, CEILING)) >= 30


def test_every_rounding_of_a_row():
    """The proof splits down to points, and each drop has a little of the cut in it."""
    problem = api.ILP([0, 0, 0], ([[7, -4, 5]], 7, 7), ([1, -1, 2], [2, 1, 2]))
    points = list(product([1, 2], [-1, 0, 1]))
    splits = [[0, 0, 1], [1, 1, -1], [4, 1, 0], [2, 1, -1], [8, 1, 0]]
    leaves = dict(zip([3, 5, 6, 7, 9, 10], points, strict=True))
    for row, divisor, flipped in product([1, 2], range(1, 9), [[], [0], [1, 2], [0, 1]]):
        steps = [(CUT, [[row, divisor], flipped]), *((SPLIT, [split]) for split in splits)]
        for column, (x, y) in leaves.items():
            violated = 1 if 7 * x - 4 * y + 10 > 7 else 2
            steps.append((DROP, [[column], [violated, 3], [1000, 1]]))
        assert by_steps(problem, steps, "infeasible").reasons["uns"] == len(splits) + 1


def test_the_solvers_cuts_and_fixings():
    rules = set()
    for case in map(knapsacks, range(4)):
        problem = api.ILP(*case.arguments())
        api.solve(problem, certificate=PROOF, threads=1)
        rules |= {rule for rule, _ in Proof.load(PROOF).steps}
        write_vipr(OUT, problem, PROOF)
        assert verified(OUT).range == 2 * (case.ranked()[0][0],)
    assert rules >= {CUT, NARROW}


def test_a_bound_past_the_limit_stays_missing():
    """The first row bounds z, and would bound x by 2^62. Then x takes the second row's bound."""
    rows = [[1, -(2**61), 2**61], [1, 0, 0], [-1, 0, 0]], -float("inf"), [0, 3, -4]
    problem = api.ILP([1, 0, 0], rows, ([0, 0, 0], [float("inf"), 2, float("inf")]))
    steps = [(BOUND, [[1], [1]]), (BOUND, [[2], [1]]), (DROP, [[0], [3], [1]])]
    assert by_steps(problem, steps, "infeasible").range is None


def test_a_long_chain_of_bounds():
    """x < y and y < x narrow the box by turns, and each bound rests on the one before."""
    problem = api.ILP([0, 0], ([[1, -1], [-1, 1]], -float("inf"), -1), (0, 3000))
    steps = [(NARROW, [[0], [1 + k % 2], [1]]) for k in range(1500)] + [(DROP, [[0], [1], [1]])]
    assert by_steps(problem, steps, "infeasible").reasons["rnd"] >= 1500


def test_one_step_that_fixes_many_variables_takes_little_room():
    n = 256
    problem = api.ILP([0] * n, ([[1] * n, range(1, n + 1)], [-n, 1], [0, n * n]), (0, 1))
    fixing = (NARROW, [[0], [1], [1]])
    by_steps(problem, [fixing, (DROP, [[0], [4], [1]])], "infeasible")
    assert len(OUT.read_text().split()) < n * n / 2
    # Bounds that nothing needs are left out.
    problem = api.ILP([0] * n, ([[1] * n], 1, 0), (0, 1))
    file = by_steps(problem, [fixing, (DROP, [[0], [1, 2], [1, 1]])], "infeasible")
    assert file.reasons == {"lin": 3}


@pytest.mark.parametrize(
    ("name", "optimum"),
    [("p0033", 3089), ("lseu", 1120), ("gt2", 21166), ("stein15", 9), ("diamond", None)],
)
def test_miplib(name, optimum, public):
    assert exported(public(name)).range == (optimum and (optimum, optimum))
    if optimum:
        refuses_a_stronger_bound(optimum, optimum + 1, "G", f"range {optimum + 1} inf")


def test_a_stronger_bound_is_refused():
    assert exported("a.lp").range == (20, 20)
    refuses_a_stronger_bound(20, 19, "L", "range -inf 19")


def refuses_a_stronger_bound(old, new, sense, relation):
    """Whether only the claim is changed, or the last line too."""
    claimed = re.sub(r"(?m)^RTP .*", f"RTP {relation}", OUT.read_text())
    derived = claimed.replace(f" {sense} {old} OBJ ", f" {sense} {new} OBJ ")
    for text, reason in ((claimed, "the bound is not derived"), (derived, "does not follow")):
        with pytest.raises(Refused, match=reason):
            Vipr(text)
        OUT.write_text(text)
        assert not VIPRCHK or not viprchk_accepts(OUT)


def test_the_stored_certificate():
    folder = ROOT / "tests/certificates"
    problem, proof = folder / "surrogate.lp", folder / "surrogate.proof"
    record = ibmcpp("export", problem, OUT, "--certificate", proof, "--json").json
    assert (record["file"], record["proves"]) == (str(OUT), "optimal")
    assert tuple(map(float, verified(OUT).range)) == (record["objective"], record["bound"])


def test_the_manuals_example():
    steps = [
        (BOUND, [[1], [1]]),
        (TARGET, [[-20]]),
        (NARROW, [[0], [2], [1]]),
        (SPLIT, [[0, 1, 1]]),
        (DROP, [[1], [0, 1], [3, 5]]),
        (DROP, [[2], [0, 2], [1, 5]]),
    ]
    header = {"rules": "surrogate", "problem": api.read("a.lp")._standard.digest()}
    Proof(header, steps, {"solution": [4, 0], "cost": -20, "bound": -20}).save(PROOF)
    ended = ibmcpp("export", "a.lp", OUT, "--certificate", PROOF)
    assert "a.vipr holds a proof that a solution of a.lp is optimal" in ended.out
    assert verified(OUT).range == (20, 20)
    assert f"```\n{OUT.read_text()}```" in (ROOT / "docs/vipr.md").read_text()


def test_continuous_variables_are_counted_in_steps():
    Path("b.lp").write_text(
        "Minimize\n 0.5 t - u + 7\nSubject To\n def: 4 t - x = 0\n cap: u - t <= 0.5\n"
        "Bounds\n 1 <= x <= 5\nGeneral\n x\nEnd\n"
    )
    file = exported("b.lp", "--integer", "u")
    assert file.variables == ["4*t", "u", "x", "constant"]
    assert file.range == (Fraction(25, 4), Fraction(25, 4))
    assert file.constraints["cap"].terms == {0: Fraction(-1, 4), 1: 1}
    assert "continuous in the original" in OUT.read_text()


def test_the_file_has_the_digits_that_the_proof_is_of():
    Path("b.lp").write_text(EXAMPLE.replace("x + 2 y <= 6", "0.333333333333 x + y <= 1"))
    third = exported("b.lp").constraints["time"].terms[0]
    ibmcpp("solve", "b.lp", "--numbers", "as-written", "--certificate", PROOF)
    assert "as written" in ibmcpp("export", "b.lp", OUT, "--certificate", PROOF).err
    written = verified(OUT).constraints["time"].terms[0]
    assert (third, written) == (Fraction(1, 3), Fraction("0.333333333333"))


def test_names_become_distinct_words():
    names = ["a b", "a_b", "%c", "#9", "DER", "größe", "new\nline"]
    problem = api.ILP(range(1, 8), bounds=(0, 1), names=names)
    api.solve(problem, certificate=PROOF)
    write_vipr(OUT, problem, PROOF)
    assert verified(OUT).variables == ["a_b", "a_b'", "_%c", "_#9", "DER'", "größe", "new_line"]


def test_the_certificate_may_be_a_pipe():
    ibmcpp("solve", "a.lp", "--certificate", PROOF)
    reading, writing = os.pipe()
    os.write(writing, PROOF.read_bytes())
    os.close(writing)
    assert ibmcpp("export", "a.lp", OUT, "--certificate", f"/dev/fd/{reading}").status == 0
    os.close(reading)
    assert verified(OUT).range == (20, 20)


def unchanged(_):
    pass


@pytest.mark.parametrize(
    ("method", "change", "message"),
    [
        ("skr", unchanged, "the rules 'basis' cannot be written as VIPR; make one with --method"),
        ("auto", lambda proof: proof.claim.update(bound=-19), "is invalid: the claimed bound"),
        ("auto", lambda proof: proof.claim.update(bound=None), "proves no bound"),
        ("auto", lambda proof: proof.steps.pop(), "is invalid: the proof ends while column"),
        ("auto", lambda proof: proof.steps.insert(0, (BOUND, [[9], [1]])), "is invalid: step 1"),
        ("auto", lambda proof: proof.header.update(problem="0"), "for another instance"),
        ("auto", lambda proof: proof.header.update(rules=[]), "no known family"),
        ("auto", lambda proof: setattr(proof, "version", 9), "format version 9"),
    ],
)
def test_what_cannot_be_exported_leaves_the_old_file(method, change, message):
    ibmcpp("solve", "a.lp", "--method", method, "--certificate", PROOF)
    change(proof := Proof.load(PROOF))
    proof.save(PROOF)
    refuses_to_export(message)


@pytest.mark.parametrize(
    ("kept", "message"), [(0, "not a certificate"), (20, "header is missing"), (-1, "truncated")]
)
def test_a_truncated_certificate(kept, message):
    ibmcpp("solve", "a.lp", "--certificate", PROOF)
    PROOF.write_bytes(PROOF.read_bytes()[:kept])
    refuses_to_export(message)


def refuses_to_export(message):
    OUT.write_text(OLD)
    ended = ibmcpp("export", "a.lp", OUT, "--certificate", PROOF)
    assert (ended.status, ended.out, ended.err.count("\n")) == (2, "", 1)
    assert f"{PROOF}: " in ended.err
    assert message in ended.err
    assert (OUT.read_text(), len(list(Path().iterdir()))) == (OLD, 3)
