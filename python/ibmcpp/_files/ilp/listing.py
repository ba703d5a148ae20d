"""Solutions of integer programs, as HiGHS, SCIP, Gurobi, CBC, GLPK and others write them.

All of them come down to lines of a name and a value, where a variable that is left out is zero.
"""

import re
from collections.abc import Collection
from dataclasses import dataclass, field

from ibmcpp._files.syntax import Fault, numbered_lines
from ibmcpp._problems.ilp.program import Number, parse_number

_Lines = list[tuple[int, str]]

_OBJECTIVE = re.compile(r"(?:=obj=|(?:#\s*)?objective(?: value)?\s*[:=])\s*(\S+)", re.IGNORECASE)
_NO_SOLUTION = re.compile(r"=infeas=|no solution available", re.IGNORECASE)
_STATUS = re.compile(r"(solution|model) status:", re.IGNORECASE)
_SCIP_COST = re.compile(r"\s*\(obj:[^()]*\)$")
_CBC_STATUS = re.compile(r"(.*) - objective(?: value)? +(\S+)")
_CBC_VALUE = re.compile(r"(?:\*\* *)?([0-9]+)\s+(\S.*?)\s+(\S+)\s+\S+")
_GLPK_SOLVED = re.compile(r"Status: +INTEGER (NON-)?OPTIMAL")
_HIGHS_COUNT = re.compile(r"# Columns (-?[0-9]{1,12})( sparse)?")
_HIGHS_TYPE = re.compile(r"\s(?:Integer|Continuous)\s")


@dataclass
class Listing:
    """What a solution file states."""

    values: dict[str, Number] = field(default_factory=dict)
    objective: Number | None = None


def parse_solution(text: str, names: Collection[str]) -> Listing:
    lines = [(k, line.strip()) for k, line in numbered_lines(text)]
    if lines and lines[0][1] == "Columns":
        lines = _highs_table(lines)
    elif lines and _CBC_STATUS.fullmatch(lines[0][1]):
        lines = _cbc(lines)
    elif lines and lines[0][1].startswith("Problem:") and "Column name" in text:
        lines = _glpk(lines)
    elif any(line == "Model status" or _HIGHS_COUNT.fullmatch(line) for _, line in lines):
        lines = _highs_raw(lines)
    listing = Listing()
    for number, line in lines:
        try:
            _read_line(line, names, listing)
        except ValueError as error:
            raise Fault(number, str(error)) from None
    if not listing.values and listing.objective is None:
        raise Fault(1, "the file holds no solution")
    return listing


def _read_line(line: str, names: Collection[str], listing: Listing) -> None:
    *name_part, value = _SCIP_COST.sub("", line).rsplit(None, 1) or [""]
    name = name_part[0] if name_part else None
    if name is not None and name in names:
        if name in listing.values:
            raise ValueError(f"the variable {name!r} is given twice")
        listing.values[name] = parse_number(value)
    elif match := _OBJECTIVE.fullmatch(line):
        listing.objective = parse_number(match[1])
    elif _NO_SOLUTION.match(line):
        raise ValueError("the file says that there is no solution; `solve` can prove that")
    elif not line.startswith("#") and not _STATUS.match(line):
        if name is None:
            raise ValueError(f"expected a variable and its value, not {line[:40]!r}")
        raise ValueError(f"unknown variable {name[:60]!r}: the problem has none of that name")


def _cbc(lines: _Lines) -> _Lines:
    """After a status, each line has an index, a name, a value and a cost. Rows may come first."""
    (number, first), *rest = lines
    status, objective = _CBC_STATUS.findall(first)[0]
    if re.search("infeasible|unbounded|no integer solution", status, re.IGNORECASE):
        raise Fault(number, f"the file holds no solution: its status is {status[:60]!r}")
    values: _Lines = []
    last = -1
    for at, line in rest:
        if not (match := _CBC_VALUE.fullmatch(line[:1000])):
            raise Fault(at, "expected an index, a variable, its value and its cost")
        if int(match[1]) == 0 and last >= 0:  # So far these were rows.
            values = []
        last = int(match[1])
        values.append((at, f"{match[2]} {match[3]}"))
    # python-mip states the objective 0.0, whatever it is.
    is_stated = status != "Feasible solution" or objective != "0.0" or not values
    return [(number, f"=obj= {objective}")] * is_stated + values


def _glpk(lines: _Lines) -> _Lines:
    """The columns in the report of `glpsol -o`. A long name has a line to itself."""
    values: _Lines = []
    words: list[str] = []
    first = next(k for k, (_, line) in enumerate(lines) if "Column name" in line)
    for number, line in lines[:first]:
        if line.startswith("Status:") and not _GLPK_SOLVED.fullmatch(line):
            raise Fault(number, f"the file holds no integer solution: {line[:60]!r}")
    for number, line in lines[first + 2 :]:
        if line.startswith(("Integer feasibility", "End of output")):
            return values
        words += (word for word in line.split() if word != "*")
        if len(words) > 2:
            if "e+" in words[2]:
                raise Fault(number, f"this report cuts {words[2]} to six digits")
            values.append((number, " ".join(words[1:3])))
            words = []
    raise Fault(lines[-1][0], "the file ends before End of output: it may have been cut short")


def _highs_raw(lines: _Lines) -> _Lines:
    """The primal values in HiGHS's default and sparse styles, which also list rows and duals."""
    objective = []
    for k, (number, line) in enumerate(lines):
        if line.startswith("Objective "):
            objective = [(number, line.replace("Objective", "=obj="))]
        elif line == "None":
            break
        elif match := _HIGHS_COUNT.fullmatch(line):
            count = int(match[1])
            values = lines[k + 1 : k + 1 + abs(count)]
            if len(values) < abs(count) or any(text.startswith("# ") for _, text in values):
                raise Fault(number, f"{abs(count)} values are announced, and fewer follow")
            if count < 0:
                values = [(at, text.rsplit(None, 1)[0]) for at, text in values]
            return objective + values
    raise Fault(1, "the file holds no solution")


def _highs_table(lines: _Lines) -> _Lines:
    """The primal values in HiGHS's pretty style: index, bounds, value, type and name."""
    values: _Lines = []
    for number, line in lines[2:]:
        if line == "Rows":
            return values
        numbers, *name = _HIGHS_TYPE.split(line, 1)
        if len(numbers.split()) != 4 or not name:
            raise Fault(number, "expected an index, two bounds, a value, a type and a name")
        if "e+" in (value := numbers.split()[3]):
            raise Fault(number, f"this style cuts {value} to six digits: use HiGHS's default style")
        values.append((number, f"{name[0].strip()} {value}"))
    raise Fault(lines[-1][0], "the file ends before Rows: it may have been cut short")
