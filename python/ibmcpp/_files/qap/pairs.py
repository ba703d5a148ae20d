"""From a list of pairs with their amounts to a matrix."""

import re
from dataclasses import replace
from numbers import Number
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from ibmcpp._errors import InputError
from ibmcpp._files.numerals import as_whole
from ibmcpp._files.qap.roles import Roles
from ibmcpp._files.qap.words import plain_ends
from ibmcpp._files.tables.cells import DASH, MERGED, NUMBER, UNKNOWN, WORD, Cells
from ibmcpp._files.tables.delimited import name_in
from ibmcpp._files.tables.table import Table
from ibmcpp._problems.qap.matrices import (
    Matrix,
    Names,
    as_array,
    as_matrix,
    as_table,
    exact,
    folded,
    require_size,
)
from ibmcpp._problems.qap.standard import MAX_SIZE
from ibmcpp._problems.standard import BoolArray, IntArray

#: What the amounts of a repeated pair do.
Repeats = Literal["add", "agree", "least"]

_COMMENT = re.compile(r"(# |//)\s*(.*)")


def pair_matrix(
    table: Table, roles: Roles, repeats: Repeats, *, most: int = 0, square: bool = True
) -> tuple[Matrix, BoolArray]:
    """The matrix, and the entries that the list does not give. `most` is as for `in_order`."""
    cells = filled_down(table.cells.part(columns=roles.ends))
    if square:
        rows, index = _names(cells, most)
        columns, (i, j) = rows, index.T
    else:
        (rows, i), (columns, j) = (_names(cells.part(columns=[k]), most) for k in (0, 1))
        i, j = i.ravel(), j.ravel()
    given, amounts = np.ones(len(cells), bool), np.ones(len(cells), np.int64)
    if roles.amount is not None:
        column = table.cells.part(columns=[roles.amount])
        amounts, kinds = column.numbers()[:, 0], column.kinds[:, 0]
        given = kinds == NUMBER
        is_missing = ~given & (kinds != DASH) & ((i != j) | (not square))
        column.refuse(is_missing, "{} is not a number; write the amount, or 0 if there is none")
        cells = column.part(given)
    listed = Matrix(table.label, amounts[given], rows, columns, locate=lambda k, _: cells.place(k))
    matrix, unlisted = from_entries(listed, i[given], j[given], repeats)
    return matrix if roles.amount is None else cells.marked(matrix), unlisted


def graph_matrix(graph: Any, label: str, weight: Any, repeats: Repeats) -> tuple[Matrix, BoolArray]:
    """As `pair_matrix`, of a graph's edges."""
    require_size([len(graph)], label)
    if not len(graph):
        raise InputError(f"{label} is empty")
    edges = list(graph.edges(data=True))
    known = {key for _, _, data in edges if weight in data for key in data}
    others = [
        k for *_, data in edges for k in data if k not in known and isinstance(data[k], Number)
    ]
    if weight is not None and others:
        raise InputError(
            f"{label}: some edges have no {weight!r:.60}, but have {others[0]!r:.60}; "
            f"give weight={others[0]!r:.60}, or weight=None to count each edge as 1"
        )
    edges += [] if graph.is_directed() else [(v, u, data) for u, v, data in edges if u != v]
    amounts = as_array([data.get(weight, 1) for _, _, data in edges])
    # This refuses what is no number.
    as_table(amounts, (len(edges), 1), lambda k, _: f"{label}, edge {edges[k][:2]!r:.80}")
    index, names = {node: k for k, node in enumerate(graph)}, tuple(map(str, graph))
    i, j = (np.array([index[edge[side]] for edge in edges], np.int64) for side in (0, 1))
    return from_entries(Matrix(label, amounts, names, names), i, j, repeats)


def from_entries(
    listed: Matrix, i: IntArray, j: IntArray, repeats: Repeats
) -> tuple[Matrix, BoolArray]:
    """`listed` has the names, and an amount for each pair of indices."""
    amounts, names = listed.entries, (listed.rows or (), listed.columns or ())
    height, width = map(len, names)
    keys = i * width + j
    entries, unlisted = np.zeros(height * width, amounts.dtype), np.ones(height * width, bool)
    entries[keys[::-1]], unlisted[keys] = amounts[::-1], False
    if len(keys) > np.count_nonzero(~unlisted):
        if repeats == "agree" and (differs := entries[keys] != amounts).any():
            at = int(differs.argmax())
            raise InputError(
                f"{listed.place(at, 0)}: {names[0][i[at]]!r} and {names[1][j[at]]!r} are listed a "
                "second time, with another amount"
            )
        if repeats == "least":
            np.minimum.at(entries, keys, amounts)
        if repeats == "add":
            entries = _sums(entries, keys, amounts)
    matrix = as_matrix(entries.reshape(height, width), listed.label, base=1)
    return replace(matrix, rows=names[0], columns=names[1]), unlisted.reshape(height, width)


def in_order(names: list[str], most: int) -> Names:
    """Names stay in the order of their first use, unless all are numbers.

    If those count from 0 or 1 to no more than `most` in all, the numbers that they skip count too.
    """
    if not all(len(name) < 40 and as_whole(name).isdecimal() for name in names):
        return tuple(dict.fromkeys(names))
    order = sorted(set(map(as_whole, names)), key=lambda name: (int(name), name))
    low, high = int(order[0]), int(order[-1])
    if low <= 1 and high - low < most and all(name == str(int(name)) for name in order):
        return tuple(map(str, range(low, high + 1)))
    return tuple(order)


def refuse_comments(cells: Cells, texts: list[str], index: IntArray) -> None:
    """A row that begins with "# " may be struck out. But "# 2" below other words is a name."""
    has_numbers = any(map(str.isdecimal, texts))
    found = [_COMMENT.match(text) for text in texts]
    is_name = [not x or (x[2].isdecimal() and not has_numbers) for x in found]
    is_name[0] &= not found[0] or any(found[1:])
    cells.refuse(
        ~np.array(is_name)[index],
        "{} may be a name, or may begin a comment; delete the row or rename it",
    )


def _sums(entries: NDArray[Any], keys: IntArray, amounts: NDArray[Any]) -> NDArray[Any]:
    """Exact sums, in which 0.1 and 0.2 make 0.3."""
    if amounts.dtype == np.int64 and np.abs(amounts * 1.0).sum() < 2**62:
        sums = np.zeros_like(entries)
        np.add.at(sums, keys, amounts)
        return sums
    sums, again = np.fromiter(entries, object), np.ones(len(keys), bool)
    again[np.unique(keys, return_index=True)[1]] = False
    for key, amount in zip(keys[again].tolist(), amounts[again], strict=True):
        try:
            sums[key] = exact(sums[key]) + exact(amount)
        except ValueError:  # infinite or out of range, which is refused later with its place
            sums[key] = max(sums[key], amount, key=abs)
    return sums


def filled_down(ends: Cells) -> Cells:
    """A grouped list has each first name only once, over merged cells or several blanks."""
    codes, blanks = ends.codes.copy(), np.unique(ends.codes[:, 0][ends.kinds[:, 0] <= UNKNOWN])
    gaps = [code for code in blanks.tolist() if ends.values[code] in ("", MERGED)]
    is_written = ~np.isin(codes[:, 0], gaps)
    written = codes[is_written, 0]
    is_grouped = len(codes) - len(written) > 1 or any(ends.values[x] == MERGED for x in gaps)
    if not (is_grouped and is_written[0] and len({*ends.texts(written)}) == len(written)):
        return ends
    codes[:, 0] = written[np.cumsum(is_written) - 1]
    return replace(ends, codes=codes)


def _names(ends: Cells, most: int) -> tuple[Names, IntArray]:
    """The names, and each cell's index among them."""
    texts, index = ends.distinct()
    first: dict[str, str] = {}
    names = []
    for text in texts:
        # "a" and "A" may be two names, but "Saw" and "saw" are one.
        names.append(first.setdefault(text if len(text) == 1 else folded(text), name_in(text)))
        if len(first) > MAX_SIZE:
            raise InputError(
                f"{ends.source.label}: the names in this list are past the limit of {MAX_SIZE}"
            )

    def refuse(flags: list[bool], cause: str) -> None:
        ends.refuse(np.array(flags)[index], cause)

    # NA or a dash is a name only among others as short, such as regions or keys.
    is_short = 2 * sum(len(text) <= 2 and not text.isdecimal() for text in texts) > len(texts)
    signs = (" ", "x", "X") if WORD in ends.kinds else ()
    is_name = np.array([text in signs or (is_short and 0 < len(text) <= 2) for text in texts])
    ends.refuse((ends.kinds <= UNKNOWN) & ~is_name[index], "a name is missing")
    refuse([text in ("(blank)", "?", '"') and not is_short for text in texts], "a name is missing")
    refuse_comments(ends, texts, index)
    stems = [text.rstrip(".,;: ") for text in texts]
    refuse(
        [
            x != text and len(x) > 1 and folded(x) in first
            for x, text in zip(stems, texts, strict=True)
        ],
        "{} differs from another name only by its last sign; spell them alike, or further apart",
    )
    order = in_order(names, most)
    require_size([len(order)], ends.source.label)
    position = {name: k for k, name in enumerate(order)}
    found = np.array([position[x if x in position else as_whole(x)] for x in names])[index]
    if ends.width == 2:
        _refuse_false_pairs(ends, texts, index, found)
    return order, found


def _refuse_false_pairs(ends: Cells, texts: list[str], spelt: IntArray, found: IntArray) -> None:
    """Headings that are repeated, and names whose spellings the list itself keeps apart."""
    if pair := plain_ends(texts):
        is_heading = np.isin(spelt, pair)
        if (is_heading[:, 0] == is_heading[:, 1]).all():
            ends.refuse(is_heading, "{} is a heading among the pairs; keep one row of headings")
    spellings = {text: k for k, text in enumerate(map(as_whole, texts))}
    if len(spellings) == len(np.unique(found)):
        return
    spelt = np.array([spellings[as_whole(text)] for text in texts])[spelt]
    is_apart = (spelt[:, 0] != spelt[:, 1]) & (found[:, 0] == found[:, 1])
    if len(np.unique(spelt, axis=0)) == len(spelt):  # No pair is repeated, but for the spelling.
        is_apart[np.setdiff1d(range(len(found)), np.unique(found, True, axis=0)[1])] = True
    ends.refuse(
        np.outer(is_apart, [True, False]),
        "names that differ only in case or spacing may be one or two, and this row keeps them "
        "apart; spell them alike, or further apart",
    )
