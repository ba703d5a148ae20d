"""The commands and their options. Values are validated by the API that receives them."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace, RawDescriptionHelpFormatter
from collections.abc import Sequence
from typing import NoReturn

from ibmcpp import __version__
from ibmcpp._errors import InputError

_EPILOG = """\
examples:
  ibmcpp verify                                 a built-in example
  ibmcpp template plant plant.xlsx              a workbook to edit
  ibmcpp solve plant.xlsx --report plan.html
  ibmcpp solve tai12a --certificate tai12a.proof
  ibmcpp check tai12a.proof tai12a
  ibmcpp solve --flow flows.csv --distance distances.csv
  ibmcpp solve --flow plant.xlsx:Trips --coordinates plant.xlsx:Bays --metric rectilinear

exit status:
  0 optimal or valid   1 not optimal, infeasible or invalid   2 bad input
  3 limit reached      70 internal fault                      130 interrupted
"""
_INSTANCE = (
    "a workbook, a QAPLIB, MPS, LP or .dd file, or a name like tai12a; "
    "leave out with --flow and --distance"
)


class _Parser(ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


def parse(argv: Sequence[str]) -> Namespace:
    root = _Parser(
        prog="ibmcpp",
        description="Prove that a solution to a quadratic assignment problem or an integer\n"
        "program is optimal, or find a better one.",
        epilog=_EPILOG,
        formatter_class=RawDescriptionHelpFormatter,
    )
    root.add_argument("--version", action="version", version=f"ibmcpp {__version__}")
    commands = root.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, summary, add_arguments in (
        ("verify", "tell whether a solution is optimal", _verify),
        ("solve", "find an optimal solution and prove it", _solve),
        ("check", "check a stored proof against its instance", _check),
        ("sensitivity", "tell how far each flow may change", _sensitivity),
        ("export", "write a problem or a proof for another checker", _export),
        ("template", "write a filled workbook to edit", _template),
    ):
        command = commands.add_parser(
            name, help=summary, description=f"{summary.capitalize()}.", allow_abbrev=False
        )
        command.set_defaults(command=name)
        command.add_argument("--json", action="store_true", help="print one JSON object")
        if name != "check":
            command.add_argument(
                "--force", action="store_true", help="let an output replace any file"
            )
        add_arguments(command)
        if name != "template":
            _problem(command)

    if argv and argv[0] in commands.choices:
        # Only a parser without subcommands lets options stand between the file names.
        return commands.choices[argv[0]].parse_intermixed_args(argv[1:])
    return root.parse_args(argv or ["--help"])


def _verify(parser: ArgumentParser) -> None:
    _instance_and_solution(parser, "default: the .sln or .sol file beside the instance")
    _run(parser)


def _solve(parser: ArgumentParser) -> None:
    parser.add_argument("instance", metavar="INSTANCE", nargs="?", help=_INSTANCE)
    parser.add_argument("--start", dest="solution", metavar="SOLUTION", help="begin from this")
    _permutation(parser)
    parser.add_argument(
        "--warm-start", metavar="CERTIFICATE", help="reuse the proof of a similar QAP"
    )
    add = parser.add_argument_group("further questions").add_argument
    add("--max-moves", metavar="N", type=_count, help="from Now or --start; tells what each saves")
    add("--alternatives", metavar="N", type=_count, help="the N best plans that really differ")
    add(
        "--differ-in",
        metavar="N",
        type=_count,
        help="facilities in which those differ (default: 1)",
    )
    _run(parser)


def _check(parser: ArgumentParser) -> None:
    parser.add_argument("proof", metavar="CERTIFICATE", help="a file written by --certificate")
    parser.add_argument("instance", metavar="INSTANCE", nargs="?", help=_INSTANCE)
    parser.add_argument(
        "--expect",
        choices=("optimal", "infeasible", "bound"),
        help="exit with status 1 unless this is what the certificate proves",
    )
    parser.add_argument(
        "--processes", metavar="N", type=int, help="default: the cores it may use, up to 8"
    )
    _moves_of_the_run(parser)


def _sensitivity(parser: ArgumentParser) -> None:
    _instance_and_solution(parser, "default: the .sln file beside the instance, or else solve")
    parser.add_argument("--csv", metavar="FILE", help="write every range and regret")
    parser.add_argument("--plot", metavar="FILE", help="draw the layout and the regrets")
    parser.add_argument(
        "--top", metavar="N", type=_count, default=10, help="rows in each table (default: 10)"
    )
    _limits(parser)


def _export(parser: ArgumentParser) -> None:
    parser.add_argument("instance", metavar="INSTANCE", nargs="?", help=_INSTANCE)
    parser.add_argument(
        "export",
        metavar="OUT",
        help="a .json file for the standard form, or a .vipr file for an integer program's proof",
    )
    parser.add_argument(
        "--certificate",
        dest="proof",
        metavar="PROOF",
        help="the proof to write as VIPR, or whose rounding the JSON is to have",
    )
    _moves_of_the_run(parser)


def _template(parser: ArgumentParser) -> None:
    parser.add_argument("kind", choices=("plant", "seating", "hosts"))
    parser.add_argument("template", metavar="OUT.xlsx")


def _moves_of_the_run(parser: ArgumentParser) -> None:
    parser.add_argument("--max-moves", metavar="N", type=_count, help="as the run had it")
    parser.add_argument(
        "--start", dest="solution", metavar="SOLUTION", help="what those count from"
    )
    _permutation(parser)


def _instance_and_solution(parser: ArgumentParser, default: str) -> None:
    parser.add_argument("instance", metavar="INSTANCE", nargs="?", help=_INSTANCE)
    parser.add_argument("solution", metavar="SOLUTION", nargs="?", help=default)
    _permutation(parser)


def _permutation(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--permutation", metavar='"3 1 2"', help="the solution inline: each facility's location"
    )


def _run(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("method and output").add_argument
    add(
        "--method",
        default="auto",
        help="auto (default); the paper's skr and alpha, and gilmore, which extends them; "
        "assignment or semidefinite for a QAP; surrogate for an integer program",
    )
    add("--seed", metavar="N", type=_count, default=0, help="for the heuristics (default: 0)")
    add("--certificate", metavar="FILE", help="write the proof")
    add("--check", action="store_true", help="check the proof as it is made")
    add("--output", metavar="FILE", help="write the best solution (.sln, .csv, .xlsx or .sol)")
    add("--report", metavar="FILE.html", help="write a page with the plan, its costs and its proof")
    add("--plot", metavar="FILE", help="draw the plan (.png, .svg or .pdf)")
    add("--plot-search", metavar="FILE", help="draw the course of the search")
    add("--gap", metavar="PART", type=float, help="stop at this proven gap, such as 0.01")
    add("--trace", action="store_true", help="show each iteration of the paper's methods")
    add("--checkpoint", metavar="FILE", help="save progress there, and resume from it")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    add("--device", metavar="NAME", help="bound the root on this PyTorch device, such as cuda")
    _limits(parser)


def _limits(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("resources").add_argument
    add("--threads", metavar="N", type=int, help="default: the cores this process may use")
    add("--time-limit", metavar="SECONDS", type=float, help="stop with the best found and a bound")
    add("--memory-limit", metavar="SIZE", help="such as 4G; default: 3/4 of what is free")


def _problem(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("stating a QAP")
    add = group.add_argument
    add(
        "--flow",
        metavar="TABLE",
        help="the flows between facilities: a matrix or a list of from, to and amount, "
        "in a CSV file, FILE.xlsx:Sheet or a Matrix Market file",
    )
    add("--distance", metavar="TABLE", help="the distances between locations, likewise")
    add("--coordinates", metavar="TABLE", help="in place of --distance: a name, x, y and perhaps z")
    add("--metric", choices=("euclidean", "rectilinear"), help="how to measure between coordinates")
    add(
        "--links", metavar="TABLE", help="in place of --distance: links, whose shortest paths count"
    )
    add(
        "--columns",
        metavar="FROM,TO[,AMOUNT]",
        help="the flow list's columns, by heading or number; without an amount, each row counts 1",
    )
    add(
        "--distance-columns", metavar="COLUMNS", help="the same for distances, links or coordinates"
    )
    add(
        "--term",
        dest="terms",
        nargs=2,
        metavar=("FLOW", "DISTANCE"),
        action="append",
        help="add the product of these two tables to the cost; may be repeated",
    )
    add("--linear", metavar="TABLE", help="the cost of each facility at each location")
    add(
        "--capacity",
        metavar="N|TABLE",
        help="how many facilities each location holds: one number for all, or a table",
    )
    for names, verb in ((("--fixed", "--fix"), "put"), (("--forbidden", "--forbid"), "never put")):
        add(
            *names,
            metavar="F=L",
            type=_pair,
            action="append",
            help=f"{verb} facility F at location L, by name or number; may be repeated",
        )
    sense = group.add_mutually_exclusive_group().add_argument
    sense("--maximize", action="store_const", const=True, help="look for the greatest cost")
    sense(
        "--minimize",
        dest="maximize",
        action="store_const",
        const=False,
        help="the default; either also serves a model file that does not state its sense",
    )
    add("--precision", metavar="UNIT", type=float, help="round fractions to multiples of this")
    add(
        "--triangle",
        choices=("mirror", "as-written"),
        help="what half a matrix means: the same both ways, or zeros as they stand",
    )
    add("--decimal", choices=(".", ","), metavar="MARK", help="the tables' decimal mark: . or ,")
    add("--encoding", metavar="NAME", help="the files' code page, such as cp1251")

    add = parser.add_argument_group("reading an integer program").add_argument
    add("--numbers", choices=("as-written",), help="take digits such as 0.333333333333 literally")
    add(
        "--integer",
        metavar="NAME",
        action="append",
        help="take this continuous variable as an integer, or all of them; may be repeated",
    )


def _pair(text: str) -> tuple[str, str]:
    facility, _, location = text.rpartition("=")
    if not facility or not location:
        raise ArgumentTypeError(f"{text!r} is not FACILITY=LOCATION, such as 3=1 or Paint=Dock")
    return facility, location


def _count(text: str) -> int:
    if not text.isdecimal():
        raise ArgumentTypeError(f"{text!r} is not a whole number")
    return int(text)
