"""MPS files, free and fixed.

A line that cannot be placed is an error. Where the dialects of MPS disagree, the reading that
nearly all solvers share is taken, and a note says so.
"""

import re
from collections.abc import Callable, Iterator
from typing import Self

from ibmcpp._errors import InputError
from ibmcpp._files import syntax
from ibmcpp._files.syntax import NONLINEAR, Fault, numbered_lines, require_room
from ibmcpp._problems.ilp.program import (
    INFINITY,
    Constraint,
    Number,
    Program,
    Variable,
    as_lower,
    as_upper,
    parse_extended,
)

_UNSUPPORTED = {
    **dict.fromkeys(["QUADOBJ", "QMATRIX", "QSECTION", "QCMATRIX"], "a quadratic term"),
    **dict.fromkeys(["SOS", "SETS"], "a special ordered set"),
    "CSECTION": "a cone",
    "INDICATORS": "an indicator constraint",
    "GENCONS": "a general constraint",
    "PWLOBJ": "a piecewise-linear objective",
    "USERCUTS": "a user cut",
}
_SECTIONS = {"ROWS", "LAZYCONS", "COLUMNS", "RHS", "RANGES", "BOUNDS", "ENDATA", *_UNSUPPORTED}
_PREAMBLE = {"NAME", "OBJSENSE", "OBJSENS", "OBJNAME"}
_PULP = re.compile(r"\*SENSE:(Max|Min)imize")
_GLPK = re.compile(r"\* Problem:.*\n\* Class:.*\n(?:\*.*\n){3}\* Format: +(?:Free|Fixed) MPS")
_FIXED = re.compile(r" (..) (.{8})  (.{8})  (.{12})   (.{8})  (.{12}) *")


def parse_mps(text: str, number: Callable[[str], Number], maximize: bool | None) -> Program:
    """Fixed columns are tried if free ones fail."""
    _require_size(text)
    faults = []
    for split in (str.split, _fixed_fields):
        try:
            return _Parser(number).parse(text, split).program_for(text, maximize)
        except Fault as fault:
            faults.append(fault.with_traceback(None))
    raise max(faults, key=lambda fault: fault.line)


def _require_size(text: str) -> None:
    """Count the entries of each section, which is far quicker than reading them."""
    if 2 * text.count("\n") < syntax.MAX_ENTRIES:
        return
    count = 0
    for _, line in numbered_lines(text):
        if len(words := line.split(maxsplit=5)) == 1 and words[0].upper() in _SECTIONS:
            count = 0
        elif words[0][0] != "*" and "MARKER" not in line:
            count += 1 + (len(words) > 4 and words[3][0] != "$")
            if count > syntax.MAX_ENTRIES:
                break
    require_room(count, "entries in one section")


def _fixed_fields(line: str) -> list[str]:
    """Fields by position, so that names may hold spaces."""
    if "'MARKER'" in line:
        return line.split()[-3:]
    match = _FIXED.fullmatch(line.ljust(61))
    if not match:
        raise ValueError("the fields are not in the columns of fixed MPS")
    return [field.strip() for field in match.groups() if field.strip()]


class _Parser:
    def __init__(self, number: Callable[[str], Number]) -> None:
        self.number = number
        self.last_column: str | None = None
        self.has_trailer = False
        self.program = Program()
        self.notes = self.program.notes
        self.section = ""
        self.objective: str | None = None
        self.maximize: bool | None = None
        self.integer = False
        self.kinds: dict[str, str] = {}
        self.rows: dict[str, Constraint] = {}
        self.columns: dict[str, int] = {}
        self.vectors: dict[str, dict[str, Number]] = {"RHS": {}, "RANGES": {}}
        self.set_names: dict[str, str] = {}
        self.bounds: dict[tuple[int, str], Number | None] = {}

    def parse(self, text: str, split: Callable[[str], list[str]]) -> Self:
        number = 1
        try:
            for number, line in numbered_lines(text):
                line = self.without_comment(line) if "$" in line else line
                if not line or line.lstrip().startswith("*"):
                    continue
                if self.section == "ENDATA":
                    self.trailer(line, number)
                elif not self.header(line):
                    self.data(line, split)
            if self.section != "ENDATA":
                raise ValueError("the file ends before ENDATA: it may have been cut short")
            self.finish_rows()
            self.finish_bounds()
        except ValueError as error:
            raise Fault(number, str(error)) from None
        return self

    def program_for(self, text: str, maximize: bool | None) -> Program:
        """Some programs write the sense in a comment, and some leave it out."""
        is_glpk = bool(_GLPK.match(text))
        if self.maximize is None and (comment := _PULP.match(text)):
            self.maximize = comment[1] == "Max"
        if self.maximize is None and maximize is None and (is_glpk or self.objective == "OBJROW"):
            raise InputError(
                f"{'GLPK writes' if is_glpk else 'CBC and python-mip write'} no sense in an MPS "
                "file, so this may be a minimum or a maximum; give --minimize or --maximize"
            )
        self.program.take_sense(self.maximize, maximize)
        if is_glpk:  # Its right-hand side for the objective is the constant itself.
            self.program.constant *= -1
        return self.program

    def without_comment(self, line: str) -> str:
        """A word that begins with $ starts a comment, unless it is a name."""
        words = list(re.finditer(r"\S+", line))
        for index, word in enumerate(words):
            if word[0][0] != "$" or word[0] in self.rows or word[0] in self.columns:
                continue
            following = words[index + 1][0] if index + 1 < len(words) else None
            is_name = {
                ("ROWS", 1): True,
                ("LAZYCONS", 1): True,
                ("OBJNAME", 0): following is None,
                ("BOUNDS", 1): following in self.columns,
            }.get((self.section, index), index == 0 and following in self.rows and word[0] != "$")
            if not is_name and words[0][0].upper() != "OBJNAME":
                return line[: word.start()].rstrip()
        return line

    def trailer(self, line: str, number: int) -> None:
        """Text after ENDATA is passed over, unless it goes on with the problem."""
        word = line.split(maxsplit=1)[0].upper()
        if word in _UNSUPPORTED:
            self.header(line)
        if line.strip().upper() in _SECTIONS - {"ENDATA"} or word == "OBJSENSE":
            raise ValueError(f"there is a section {word} after ENDATA")
        if not self.has_trailer:
            self.notes.append(f"the text after ENDATA, from line {number} on, is left out")
        self.has_trailer = True

    def header(self, line: str) -> bool:
        """Opens a section if the line names one. Data need not be indented, nor headers flush."""
        first, *rest = line.split()
        word, flush = first.upper(), not line[0].isspace()
        if word in _UNSUPPORTED and (not rest or (flush and word[0] in "QC")):
            raise ValueError(f"{word} gives {_UNSUPPORTED[word]}: {NONLINEAR}")
        if word in _PREAMBLE and (not self.rows or (word != "NAME" and len(rest) < 2)):
            self.section = word
            if rest and word != "NAME":
                self.data(" ".join(rest), str.split)
            return True
        if word in _SECTIONS and not rest:
            self.section = word
            return True
        return False

    def data(self, line: str, split: Callable[[str], list[str]]) -> None:
        match self.section:
            case "OBJSENSE" | "OBJSENS":
                self.sense(line.strip())
            case "OBJNAME":
                self.objective = line.strip()
            case "ROWS" | "LAZYCONS":
                self.row(split(line))
            case "COLUMNS":
                self.column(split(line), is_unnamed=line[:12].expandtabs()[:12].isspace())
            case "RHS" | "RANGES":
                self.vector(split(line))
            case "BOUNDS":
                self.bound(split(line))
            case _:
                raise ValueError(f"expected an MPS section such as ROWS, not {line.strip()[:40]!r}")

    def sense(self, word: str) -> None:
        if self.maximize is not None or not re.fullmatch(r"(MAX|MIN)(IMI[SZ]E)?", word.upper()):
            raise ValueError(f"OBJSENSE takes MAX or MIN, once, not {word[:40]!r}")
        self.maximize = word.upper().startswith("MAX")

    def row(self, fields: list[str]) -> None:
        if len(fields) != 2 or fields[0].upper() not in ("N", "L", "G", "E"):
            raise ValueError("a line of ROWS is N, L, G or E, and then a name")
        kind, name = fields[0].upper(), fields[1]
        if name in self.rows:
            raise ValueError(f"there are two rows named {name!r}")
        self.kinds[name], self.rows[name] = kind, Constraint(name)
        if kind == "N" and self.objective is None:
            self.objective = name

    def column(self, fields: list[str], is_unnamed: bool) -> None:
        if len(fields) == 3 and fields[1].upper() in ("'MARKER'", '"MARKER"'):
            marker = fields[2].upper().strip("'\"")
            if marker not in ("INTORG", "INTEND"):
                raise ValueError(f"the marker {marker!r} is neither INTORG nor INTEND")
            self.integer = marker == "INTORG"
            return
        if is_unnamed and len(fields) % 2 == 0 and self.last_column is not None:
            fields.insert(0, self.last_column)  # A blank field repeats the name above it.
        if len(fields) not in (3, 5):
            raise ValueError(
                "a line of COLUMNS is a variable and one or two pairs of row and value"
            )
        name = self.last_column = fields[0]
        j = self.columns.setdefault(name, len(self.columns))
        if j == len(self.program.variables):
            self.program.variables.append(Variable(name, self.integer))
        elif self.program.variables[j].integer != self.integer:
            raise ValueError(f"{name!r} stands both inside and outside the integer markers")
        for row, value in self.pairs(fields[1:]):
            if j in self.rows[row].terms:
                raise ValueError(f"{name!r} has a second coefficient in row {row!r}")
            self.rows[row].terms[j] = self.number(value)

    def vector(self, fields: list[str]) -> None:
        if not 2 <= len(fields) <= 5:
            raise ValueError(f"a line of {self.section} holds one or two pairs of row and value")
        if len(fields) % 2:
            self.one_set(fields.pop(0))
        values = self.vectors[self.section]
        for row, text in self.pairs(fields):
            if row in values:
                raise ValueError(f"row {row!r} has a second value in {self.section}")
            values[row] = (
                self.number(text) if row == self.objective else parse_extended(text, self.number)
            )

    def pairs(self, fields: list[str]) -> Iterator[tuple[str, str]]:
        for row, value in zip(fields[::2], fields[1::2], strict=True):
            if row not in self.rows:
                raise ValueError(f"{self.section} names the row {row!r}, which is not in ROWS")
            yield row, value

    def one_set(self, name: str) -> None:
        first = self.set_names.setdefault(self.section, name)
        if name != first:
            raise ValueError(f"{self.section} has two sets, {first!r} and {name!r}: keep one")

    def bound(self, fields: list[str]) -> None:
        kind = fields.pop(0).upper()
        if kind in ("SC", "SI"):
            raise ValueError(f"{kind} gives a semi-continuous variable: {NONLINEAR}")
        value: Number = 0
        if kind in ("UP", "LO", "FX", "UI", "LI"):
            if len(fields) < 2:
                raise ValueError(f"the bound {kind} needs a variable and a value")
            value = parse_extended(fields.pop(), self.number)
        elif kind not in ("FR", "MI", "PL", "BV"):
            raise ValueError(f"{kind[:40]!r} is not a type of bound")
        elif len(fields) == 3:  # Some writers add a value, which means nothing.
            parse_extended(fields.pop(), self.number)
        if len(fields) == 2:
            self.one_set(fields.pop(0))
        if len(fields) != 1:
            raise ValueError("a line of BOUNDS is a type, a set, a variable and a value")
        if fields[0] not in self.columns:
            raise ValueError(f"BOUNDS names the variable {fields[0]!r}, which is not in COLUMNS")
        j = self.columns[fields[0]]
        self.program.variables[j].integer |= kind in ("UI", "LI", "BV")
        if kind in ("LO", "LI", "FX", "BV", "FR", "MI"):
            self.set_bound(j, "lower", None if kind in ("FR", "MI") else as_lower(value))
        if kind in ("UP", "UI", "FX", "BV", "FR", "PL"):
            upper = None if kind in ("FR", "PL") else 1 if kind == "BV" else as_upper(value)
            self.set_bound(j, "upper", upper)

    def set_bound(self, j: int, side: str, value: Number | None) -> None:
        if self.bounds.get((j, side)) not in (None, value):
            raise ValueError(f"{self.program.variables[j].name!r} has two different {side} bounds")
        self.bounds[j, side] = value

    def finish_rows(self) -> None:
        sides, ranges = self.vectors["RHS"], self.vectors["RANGES"]
        if self.objective is not None:
            if self.kinds.get(self.objective) != "N":
                raise ValueError(f"OBJNAME names {self.objective!r}, which is not an N row")
            for j, cost in self.rows[self.objective].terms.items():
                self.program.variables[j].cost = cost
            self.program.constant = -sides.get(self.objective, 0)
        for name, row in self.rows.items():
            kind, side, width = self.kinds[name], sides.get(name, 0), ranges.get(name)
            if kind == "N":
                continue
            if kind == "E" and width:
                kind = "G" if width > 0 else "L"
            try:
                row.lower = None if kind == "L" else as_lower(side)
                row.upper = None if kind == "G" else as_upper(side)
            except ValueError as error:
                raise ValueError(f"row {name!r}: {error}") from None
            if width is not None and (width := max(width, -width)) < INFINITY:
                row.lower = as_lower(side - width) if kind == "L" else row.lower
                row.upper = as_upper(side + width) if kind == "G" else row.upper
            self.program.constraints.append(row)

    def finish_bounds(self) -> None:
        binary, negative = [], []
        for j, variable in enumerate(self.program.variables):
            variable.lower = self.bounds.get((j, "lower"), 0)
            variable.upper = self.bounds.get((j, "upper"))
            if (j, "lower") in self.bounds:
                continue
            if variable.integer and (j, "upper") not in self.bounds:
                variable.upper = 1
                binary.append(variable.name)
            elif variable.upper is not None and variable.upper < 0:
                variable.lower = None
                negative.append(variable.name)
        if binary:
            self.notes.append(
                f"integer variables without bounds, such as {binary[0]!r}, are read as binary; "
                "add PL bounds if they are not"
            )
        if negative:
            self.notes.append(
                f"variables with only a negative upper bound, such as {negative[0]!r}, are read "
                "as having no lower bound; add MI or LO bounds to say which"
            )
