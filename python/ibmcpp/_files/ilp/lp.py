"""LP files in CPLEX's style, as solvers and modelling tools write them.

Terms in the same variable add up, and a constant on the left of a row moves to the right.
"""

import re
from collections import deque
from collections.abc import Callable, Iterator
from itertools import islice
from typing import NamedTuple, NoReturn

from ibmcpp._errors import InputError
from ibmcpp._files.syntax import NONLINEAR, Fault, numbered_lines, require_few, require_room
from ibmcpp._problems.ilp.program import (
    Constraint,
    Number,
    Program,
    Variable,
    as_lower,
    as_upper,
    parse_extended,
)

_TOKEN = re.compile(
    r"""^ \s* (?P<first_label>\S{1,255}) : (?!\S)
      | (?P<label>(?:[^\s:<>=\[] | \[[^\[\]\s]*\]){1,255}) \s* :
      | (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[+-]?[0-9]+)?(?:/[0-9]+\.?[0-9]*)?)
      | (?P<other>->)
      | (?P<sign>[+-])
      | (?P<relation>[<>]=?|=[<>=]?)
      | (?P<name>subject\s+to\b | such\s+that\b | semi-continuous\b
          | (?:lazy|general)\s+constraints\b | user\s+cuts\b
          | [^-+*^<>=:\[\]\s.,;] (?:[^-+*^<>=:\[\]\s] | \[[^\[\]\s]*\])*)
      | (?P<mark>\S)""",
    re.VERBOSE | re.IGNORECASE,
)
_SECTIONS = {
    **dict.fromkeys(["subject to", "such that", "st", "s.t.", "st.", "lazy constraints"], "rows"),
    **dict.fromkeys(["bounds", "bound"], "bounds"),
    **dict.fromkeys(["general", "generals", "gen", "integer", "integers"], "general"),
    **dict.fromkeys(["binary", "binaries", "bin"], "binary"),
    **dict.fromkeys(["semi-continuous", "semis", "semi"], "a semi-continuous variable"),
    "sos": "a special ordered set",
    "general constraints": "a general constraint",
    "pwlobj": "a piecewise-linear objective",
    "user cuts": "a user cut",
    "end": "end",
}
_TERM = re.compile(r"[+:-]\s*+[0-9./]*+(?:[eE][+-]?[0-9]+)?+[ \t*]*+(?!(?i:inf|infinity)\b)[^\W\d]")
_COMMENT = re.compile(r"\\[^\n]* | /\* .*? (?: \*/ | \Z )", re.VERBOSE | re.DOTALL)
_MIRROR = {"<": ">", ">": "<", "=": "="}


class _Token(NamedTuple):
    kind: str
    text: str
    line: int


def parse_lp(text: str, number: Callable[[str], Number], maximize: bool | None) -> Program:
    require_few(_TERM, text)
    parser = _Parser(text, number)
    try:
        return parser.parse(maximize)
    except InputError:
        raise
    except ValueError as error:
        raise Fault(parser.peek(-1).line, str(error)) from None


def _tokens(text: str) -> Iterator[_Token]:
    """After the last token, "stop" comes without end."""
    yield _Token("start", "", 0)
    number = 1
    if "/*" in text:
        text = _COMMENT.sub(lambda match: " " + "\n" * match[0].count("\n"), text)
    for number, line in numbered_lines(text):
        for match in _TOKEN.finditer(line.partition("\\")[0]):
            kind = match.lastgroup or ""
            yield _Token(kind.removeprefix("first_"), match[kind], number)
    while True:
        yield _Token("stop", "", number)


class _Parser:
    def __init__(self, text: str, number: Callable[[str], Number]) -> None:
        self.number = number
        self.tokens = _tokens(text)
        self.window = deque(islice(self.tokens, 4), maxlen=4)  # the last token, and the next three
        self.program = Program()
        self.columns: dict[str, int] = {}
        self.binary: set[int] = set()
        self.lower_given: set[int] = set()

    def peek(self, ahead: int = 0) -> _Token:
        return self.window[1 + ahead]

    def advance(self) -> None:
        self.window.append(next(self.tokens))

    def take(self, kind: str, expected: str = "") -> str:
        if self.peek().kind != kind:
            self.fail(expected)
        self.advance()
        return self.peek(-1).text

    def fail(self, expected: str) -> NoReturn:
        token = self.peek()
        if token.kind == "stop":
            cause = "the file ends before End: it may have been cut short"
        elif token.text in ("[", "^") or (token.text == "*" and self.peek(-1).kind == "name"):
            cause = f"a quadratic term, so this is a quadratic LP file: {NONLINEAR}"
        elif token.text == "->":
            cause = f"an indicator constraint: {NONLINEAR}"
        else:
            cause = f"expected {expected}, not {token.text[:40]!r}"
        raise Fault(token.line, cause)

    def section(self) -> str | None:
        """The section that the next token opens: a keyword that starts a line, and is no name."""
        token, following = self.peek(), self.peek(1)
        if token.kind != "name" or token.line == self.peek(-1).line:
            return None
        if following.line == token.line and following.kind == "relation":
            return None
        section = _SECTIONS.get(" ".join(token.text.lower().split()))
        if section and token.text in self.columns:
            raise Fault(
                token.line,
                f"{token.text!r} may be the variable of that name, or open a section; "
                "rename the variable",
            )
        return section

    def parse(self, maximize: bool | None) -> Program:
        self.objective(maximize)
        while (section := self.section()) != "end":
            if section is None:
                self.fail("+, - or a section such as Subject To")
            self.advance()
            while self.section() is None:
                self.statement(section)
        self.advance()
        self.take("stop", "nothing after End")
        self.finish()
        return self.program

    def statement(self, section: str) -> None:
        if section == "rows":
            self.constraint()
        elif section == "bounds":
            self.bound()
        elif section in ("general", "binary"):
            j = self.variable()
            self.program.variables[j].integer = True
            if section == "binary":
                self.binary.add(j)
        elif self.peek().kind == "stop":
            self.fail("End")
        else:
            raise Fault(self.peek().line, f"{section}: {NONLINEAR}")

    def objective(self, maximize: bool | None) -> None:
        if not re.fullmatch(r"(max|min)(imi[sz]e|imum)?", self.peek().text.lower()):
            self.fail("Minimize or Maximize")
        if self.label():
            raise ValueError("this looks like lp_solve's format: save it as CPLEX LP, or as MPS")
        self.program.take_sense(self.take("name").lower().startswith("max"), maximize)
        is_cbc = self.label() == "OBJROW" and not self.program.maximize
        terms, self.program.constant = self.expression()
        for j, cost in terms.items():
            self.program.variables[j].cost = cost
        if is_cbc:
            self.program.notes.append(
                "CBC and python-mip drop the constant and negate the objective of a maximum, so "
                "the model's own objective may differ"
            )

    def label(self) -> str | None:
        return self.take("label") if self.peek().kind == "label" else None

    def constraint(self) -> None:
        name = self.label()
        if name is None and self.peek().line == self.peek(-1).line and self.program.constraints:
            self.fail("the row to end after the number on its right")
        row = Constraint(name or f"c{len(self.program.constraints) + 1}")
        limits = self.leading_limit()
        row.terms, constant = self.expression()
        limits += self.trailing_limit(limits)
        for relation, value in limits:
            if relation != "<" and as_lower(value) is not None:
                row.lower = value - constant
            if relation != ">" and as_upper(value) is not None:
                row.upper = value - constant
        self.program.constraints.append(row)
        require_room(len(self.program.constraints), "rows")

    def bound(self) -> None:
        limits = self.leading_limit()
        j = self.variable()
        variable = self.program.variables[j]
        if not limits and self.peek().text.lower() == "free":
            self.advance()
            variable.lower = variable.upper = None
            return
        for relation, value in limits + self.trailing_limit(limits):
            if relation != "<":
                variable.lower = as_lower(value)
                self.lower_given.add(j)
            if relation != ">":
                variable.upper = as_upper(value)

    def leading_limit(self) -> list[tuple[str, Number]]:
        """The `3 <=` of `3 <= x`, turned round, if there is one."""
        signed = self.peek().kind == "sign"
        if not self.is_value(self.peek(signed)) or self.peek(signed + 1).kind != "relation":
            return []
        value = self.value()
        return [(_MIRROR[self.relation()], value)]

    def trailing_limit(self, leading: list[tuple[str, Number]]) -> list[tuple[str, Number]]:
        if leading and self.peek().kind != "relation":
            return []
        relation = self.relation()
        if leading and {relation, leading[0][0]} != {"<", ">"}:
            raise ValueError("the two relations of a range must point the same way")
        return [(relation, self.value())]

    def relation(self) -> str:
        return self.take("relation", "+, -, <=, >= or =").strip("=") or "="

    @staticmethod
    def is_value(token: _Token) -> bool:
        return token.kind == "number" or token.text.lower() in ("inf", "infinity")

    def value(self) -> Number:
        sign = self.sign()
        if not self.is_value(self.peek()):
            self.fail("a number")
        return sign * parse_extended(self.take(self.peek().kind), self.number)

    def sign(self) -> int:
        sign = 1
        while self.peek().kind == "sign":
            sign *= -1 if self.take("sign") == "-" else 1
        return sign

    def expression(self) -> tuple[dict[int, Number], Number]:
        terms: dict[int, Number] = {}
        constant: Number = 0
        more = self.peek().kind != "relation" and self.section() is None
        while more:
            factor: Number = self.sign()
            has_variable = True
            if self.peek().kind == "number":
                value = self.number(self.take("number"))
                factor = value if factor > 0 else -value
                if self.peek().text == "*":
                    self.advance()
                else:
                    has_variable = self.peek().kind == "name" and self.section() is None
            if has_variable:
                j = self.variable()
                terms[j] = terms[j] + factor if j in terms else factor
            else:
                constant += factor
            more = self.peek().kind == "sign"
        return terms, constant

    def variable(self) -> int:
        name = self.take("name", "a variable")
        if name.lower() in ("inf", "infinity", "nan"):
            raise ValueError(f"{name!r} is not a finite number")
        j = self.columns.setdefault(name, len(self.columns))
        if j == len(self.program.variables):
            self.program.variables.append(Variable(name))
            require_room(j + 1, "variables")
        return j

    def finish(self) -> None:
        for j in self.binary:
            variable = self.program.variables[j]
            variable.lower = 0 if variable.lower is None else max(variable.lower, 0)
            variable.upper = 1 if variable.upper is None else min(variable.upper, 1)
        for j, variable in enumerate(self.program.variables):
            if j not in self.lower_given and (variable.upper or 0) < 0 and variable.lower == 0:
                raise InputError(
                    f"{variable.name!r} has a negative upper bound, and its lower bound may be 0 "
                    f"or none; write 0 <= {variable.name} or -inf <= {variable.name}"
                )
