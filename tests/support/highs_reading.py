"""A second reading of an MPS or LP file, by HiGHS, to hold the parsers to."""

import math
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from ibmcpp._problems.ilp.program import Number, Program


def difference(program: Program, text: str, suffix: str, tolerance: float) -> str | None:
    """The first part of the program that HiGHS reads otherwise, if it can read the text at all.

    Numbers within `tolerance` of each other count as the same.
    """
    import highspy

    highs = highspy.Highs()  # type: ignore[no-untyped-call]
    highs.setOptionValue("output_flag", False)
    with suppress(OSError), tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "program" + suffix)
        copy.write_text(text + "\n", encoding="utf-8")
        if highs.readModel(str(copy)) != highspy.HighsStatus.kError:
            return next(_differences(program, highs.getLp(), tolerance), None)
    return None


def _differences(program: Program, model: Any, tolerance: float) -> Iterator[str]:
    agree = partial(_agree, tolerance=tolerance)
    if (model.sense_.name == "kMaximize") != program.maximize:
        yield "the sense of the objective"
    if not agree([program.constant], [model.offset_]):
        yield "the constant of the objective"
    columns = {name: k for k, name in enumerate(model.col_names_)}
    numbers = list(zip(model.col_cost_, model.col_lower_, model.col_upper_, strict=True))
    for each in program.variables:
        k = columns.get(each.name)
        if k is None or not agree([each.cost, each.lower, each.upper], numbers[k]):
            yield f"the variable {each.name!r}"
    if model.num_row_ != len(program.constraints):
        yield "the number of rows"
    matrix = model.a_matrix_
    starts, indices, values = matrix.start_, matrix.index_, matrix.value_
    rows: list[dict[int, float]] = [{} for _ in program.constraints]
    for j, each in enumerate(program.variables):
        for entry in range(starts[columns[each.name]], starts[columns[each.name] + 1]):
            rows[indices[entry]][j] = values[entry]
    theirs = zip(rows, model.row_lower_, model.row_upper_, strict=True)
    for row, (terms, lower, upper) in zip(program.constraints, theirs, strict=True):
        found = [lower, upper, *(terms.pop(j, 0) for j in row.terms)]
        if terms or not agree([row.lower, row.upper, *row.terms.values()], found):
            yield f"the row {row.name!r}"


def _agree(exact: Sequence[Number | None], rounded: Sequence[float], tolerance: float) -> bool:
    return all(
        math.isinf(theirs)
        if ours is None
        else abs(ours.numerator) < 10**300 and math.isclose(ours, theirs, abs_tol=tolerance)
        for ours, theirs in zip(exact, rounded, strict=True)
    )
