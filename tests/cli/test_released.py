"""What release 0.1.0 promised to programs and scripts. Add to these lists, and never take away.

An addition to the product passes. A removal, a new name or a changed default fails.
"""

import csv
import inspect
import os
import subprocess
from inspect import Parameter
from unittest.mock import Mock

import pytest

import ibmcpp
from command import PROGRAM
from command import ibmcpp as run

FLOW = [[0, 5, 2], [5, 0, 3], [2, 3, 0]]
DISTANCE = [[0, 2, 1], [2, 0, 1], [1, 1, 0]]
OPTIMUM = 24


class Calls:
    """The released signatures. `verify` and `solve` also take the `KEYWORD_OPTIONS`."""

    def QAP(
        flow, distance, linear=None, fixed=None, forbidden=None, maximize=False, *, precision=None
    ): ...
    def ILP(c, constraints=None, bounds=None, maximize=False, *, integrality=None, names=None): ...
    def read(
        path=None,
        *,
        flow=None,
        distance=None,
        linear=None,
        fixed=None,
        forbidden=None,
        maximize=None,
        precision=None,
        triangle=None,
        decimal=None,
        encoding=None,
    ): ...
    def read_solution(path, problem, *, encoding=None): ...
    def verify(
        problem, solution, method="auto", threads=None, time_limit=None, certificate=None
    ): ...
    def solve(
        problem, start=None, method="auto", threads=None, time_limit=None, certificate=None
    ): ...
    def check(certificate, problem): ...
    def sensitivity(
        problem, solution=None, *, threads=None, time_limit=None, memory_limit=None, progress=None
    ): ...
    def irreducible_solutions(
        weights, bound=0, gubs=(), upper=None, *, threads=None, time_limit=None, memory_limit=None
    ): ...
    def quadratic_assignment(A, B, method="auto", options=None): ...
    def Interrupted(result): ...


class Methods:
    """Those of a QAP, and of the tableau and the rows that the option `row` is shown."""

    def cost(solution): ...
    def combine(multipliers, divisor=1): ...
    def assume(terms, bound): ...
    def excess(column): ...


CALLS = [name for name in vars(Calls) if not name.startswith("_")]
CLASSES = "InputError Progress Report Result Sensitivity Status"
KEYWORD_OPTIONS = {"check": False, "trace": False} | dict.fromkeys(
    ("memory_limit", "checkpoint", "scheduler", "warm_start", "progress", "select", "row")
)

ATTRIBUTES = {
    "QAP": "shape facility_names location_names maximize precision",
    "ILP": "names maximize precision",
    "Result": """status limit solution x placement objective bound exact_objective exact_bound gap
        given_objective precision method iterations columns seconds checked old_steps kept_steps
        lifts final_columns growth trace""",
    "Report": "status valid proves objective solution placement bound reason steps",
    "Sensitivity": """status limit solution objective seconds symmetric flow flow_low flow_high
        flow_low_exact flow_high_exact takeover_low takeover_high regret regret_exact unique
        runner_up runner_up_objective""",
    "Progress": "seconds iterations columns objective bound share",
    "SciPy's result": "col_ind fun nit success status bound precision checked",
    "column": "entries cost",
    "iteration": "column row replacements lift",
    "tableau": "rows upper",
    "row": "terms bound",
}

# Each flag, with a value of the kind that it takes.
COMMON_FLAGS = """--json --flow=f.csv --distance=d.csv --linear=l.csv --fixed=1=2 --fix=1=2
    --forbidden=1=2 --forbid=1=2 --maximize --precision=0.5 --triangle=mirror --triangle=as-written
    --decimal=. --decimal=, --encoding=cp1251"""
SEARCH_FLAGS = f"""{COMMON_FLAGS} --permutation=1,2,3 --plot=p.png --threads=1 --time-limit=0.5
    --memory-limit=4G"""
VERDICT_FLAGS = f"""{SEARCH_FLAGS} --method=auto --certificate=c.proof --check --output=o.sln
    --trace --checkpoint=c.run --scheduler=ADDRESS"""
FLAGS = {
    "verify": VERDICT_FLAGS,
    "solve": f"{VERDICT_FLAGS} --start=s.sln --warm-start=w.proof",
    "check": COMMON_FLAGS,
    "sensitivity": f"{SEARCH_FLAGS} --csv=r.csv --top=3",
}

COMMON_KEYS = "status objective solution placement precision seconds notes"
VERDICT_KEYS = f"""{COMMON_KEYS} limit given_objective bound gap method iterations columns lifts
    old_steps kept_steps checked"""
JSON_KEYS = {
    "verify qap.dat best.sln": VERDICT_KEYS,
    "solve qap.dat": VERDICT_KEYS,
    "check qap.proof qap.dat": f"{COMMON_KEYS} checked proves bound reason steps",
    "sensitivity qap.dat best.sln": f"""{COMMON_KEYS} limit facilities locations unique runner_up
        runner_up_objective symmetric flow flow_low flow_high takeover_low takeover_high regret
        flow_low_exact flow_high_exact regret_exact""",
}


def missing(released, present):
    return set(released.split()) - set(present)


def broken_arguments(released, current):
    """The arguments on which a call that fits `released` could fail, or mean something else."""
    old, new = (inspect.signature(call).parameters for call in (released, current))
    by_position = [name for name in new if new[name].kind is Parameter.POSITIONAL_OR_KEYWORD]

    def is_kept(position, was):
        now = new.get(was.name)
        if now is None or was.default not in (Parameter.empty, now.default):
            return False
        if was.kind is Parameter.KEYWORD_ONLY:
            return now.kind in (Parameter.KEYWORD_ONLY, Parameter.POSITIONAL_OR_KEYWORD)
        return by_position[position : position + 1] == [was.name]

    def is_required(now):
        is_variadic = now.kind in (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD)
        return now.default is Parameter.empty and not is_variadic

    changed = [was.name for position, was in enumerate(old.values()) if not is_kept(position, was)]
    return changed + [name for name in new if name not in old and is_required(new[name])]


@pytest.fixture
def qap():
    return ibmcpp.QAP(FLOW, DISTANCE)


@pytest.fixture
def ilp():
    return ibmcpp.ILP([5, 4, 3], ([[2, 3, 1], [4, 1, 2]], 0, [5, 6]), (0, 2), maximize=True)


@pytest.fixture
def tableau(ilp):
    row = Mock(return_value=None)
    ibmcpp.solve(ilp, method="skr", row=row)
    _, shown = row.call_args.args
    return shown


@pytest.fixture(autouse=True)
def _among_files(qap, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = [[len(FLOW)], *FLOW, *DISTANCE]
    (tmp_path / "qap.dat").write_text("\n".join(" ".join(map(str, row)) for row in rows))
    (tmp_path / "best.sln").write_text(f"3 {OPTIMUM}\n1 3 2\n")
    ibmcpp.solve(qap, certificate="qap.proof")


@pytest.mark.parametrize(
    ("current", "broken"),
    [
        (lambda a, b=1, *, c=2: None, []),
        (lambda a=0, b=1, d=3, *, e=4, c=2, **more: None, []),
        (lambda a, b=1: None, ["c"]),
        (lambda d, b=1, *, c=2: None, ["a", "d"]),
        (lambda a, b=0, *, c: None, ["b", "c"]),
        (lambda a, d=3, b=1, *, c=2: None, ["b"]),
        (lambda a, *, b=1, c=2: None, ["b"]),
        (lambda a, /, b=1, *, c=2: None, ["a", "b"]),
        (lambda a, b=1, *, c=2, d: None, ["d"]),
    ],
)
def test_only_additions_count_as_compatible(current, broken):
    assert broken_arguments(lambda a, b=1, *, c=2: None, current) == broken


def test_names():
    from ibmcpp.checker import Report, check

    assert (Report, check) == (ibmcpp.Report, ibmcpp.check)
    assert not missing(" ".join([*CALLS, CLASSES]), ibmcpp.__all__)
    assert issubclass(ibmcpp.InputError, ValueError)
    assert issubclass(ibmcpp.Interrupted, KeyboardInterrupt)
    assert ibmcpp.Interrupted("so far").result == "so far"
    for status in ("optimal", "not_optimal", "infeasible", "limit"):
        assert ibmcpp.Status[status.upper()] == status


@pytest.mark.parametrize("name", CALLS)
def test_arguments(name):
    assert not broken_arguments(getattr(Calls, name), getattr(ibmcpp, name))


def test_arguments_of_methods(qap, tableau):
    for method in (qap.cost, tableau.combine, tableau.assume, tableau.rows[0].excess):
        assert not broken_arguments(getattr(Methods, method.__name__), method)


@pytest.mark.parametrize("name", ["verify", "solve"])
@pytest.mark.parametrize("options", [{}, KEYWORD_OPTIONS], ids=["left out", "given"])
def test_keyword_options_and_their_defaults(qap, name, options):
    result = getattr(ibmcpp, name)(qap, [0, 2, 1], "alpha", **options)
    assert (result.objective, result.checked, result.trace) == (OPTIMUM, False, None)


def test_method_names(qap, ilp):
    for method in ("auto", "assignment", "semidefinite", "skr", "alpha"):
        assert ibmcpp.solve(qap, method=method).objective == OPTIMUM
    for method in ("auto", "surrogate", "skr"):
        assert ibmcpp.solve(ilp, method=method).objective == 10


def test_attributes(qap, ilp, tableau):
    result = ibmcpp.solve(qap, method="skr", trace=True)
    examples = {
        "QAP": qap,
        "ILP": ilp,
        "Result": result,
        "Report": ibmcpp.check("qap.proof", qap),
        "Sensitivity": ibmcpp.sensitivity(qap),
        "Progress": ibmcpp.Progress(**dict.fromkeys(inspect.signature(ibmcpp.Progress).parameters)),
        "SciPy's result": ibmcpp.quadratic_assignment(FLOW, DISTANCE),
        "column": result.final_columns[0],
        "iteration": result.trace[0],
        "tableau": tableau,
        "row": tableau.rows[0],
    }
    for kind, names in ATTRIBUTES.items():
        assert not [name for name in names.split() if not hasattr(examples[kind], name)], kind


@pytest.mark.parametrize("command", FLAGS)
def test_flags(command):
    def is_usage_error(flag):
        """The files are absent, so a command that understands the flag ends when it reads them."""
        return f"(see ibmcpp {command} --help)" in run(command, "absent", flag).err

    assert is_usage_error("--unheard-of")
    assert not list(filter(is_usage_error, FLAGS[command].split()))


@pytest.mark.parametrize("flag", ["--help", "-h", "--version"])
def test_flags_without_a_command(flag):
    assert subprocess.check_output([*PROGRAM, flag], text=True).count("ibmcpp")


@pytest.mark.parametrize("command", JSON_KEYS)
def test_json_keys(command):
    record = run(*command.split(), "--json").json
    assert not missing(JSON_KEYS[command], record)
    assert record["objective"] == OPTIMUM


def test_json_keys_of_a_trace():
    iteration = run("verify", "qap.dat", "best.sln", "--trace", "--json").json["trace"][0]
    assert not missing(ATTRIBUTES["iteration"], iteration)
    assert not missing(ATTRIBUTES["column"], iteration["column"])


def test_csv_columns_of_sensitivity(tmp_path):
    run("sensitivity", "qap.dat", "--csv", "ranges.csv")
    header, *rows = csv.reader((tmp_path / "ranges.csv").read_text().splitlines())
    assert header[:7] == ["figure", "facility", "other", "flow", "value", "exact", "takeover"]
    assert not missing("flow_low flow_high regret", (row[0] for row in rows))


@pytest.mark.parametrize(
    ("command", "status", "exit_status"),
    [
        ("verify qap.dat best.sln", "optimal", 0),
        ("check qap.proof qap.dat", "valid", 0),
        ("verify qap.dat --permutation 1,2,3", "not_optimal", 1),
        ("solve qap.dat --forbid 1=1 --forbid 1=2 --forbid 1=3", "infeasible", 1),
        ("check qap.proof tai5a", "invalid", 1),
        ("solve tai30a --time-limit 0", "limit", 3),
    ],
)
def test_exit_status_of_a_verdict(command, status, exit_status):
    ended = run(*command.split(), "--json")
    assert (ended.json["status"], ended.status) == (status, exit_status)


def test_exit_status_of_bad_input():
    assert run("solve", "absent.dat").status == run("solve", "--unheard-of").status == 2


@pytest.mark.parametrize(("error", "exit_status"), [(RuntimeError, 70), (KeyboardInterrupt, 130)])
def test_exit_status_of_a_fault_and_an_interrupt(error, exit_status, monkeypatch):
    monkeypatch.setitem(vars(ibmcpp), "solve", Mock(side_effect=error))
    assert run("solve", "qap.dat").status == exit_status


def test_exit_status_without_a_reader():
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer) as output:
        assert subprocess.run([*PROGRAM, "solve", "qap.dat"], stdout=output).returncode == 141
