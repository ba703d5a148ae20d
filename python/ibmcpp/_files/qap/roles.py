"""Whether a table is a chart or a list of pairs, and which columns of a list are which."""

import re
from typing import NamedTuple

import numpy as np

from ibmcpp._errors import InputError
from ibmcpp._files.numerals import as_whole, is_numeral
from ibmcpp._files.qap import words
from ibmcpp._files.tables.cells import NUMBER, WORD, Cells
from ibmcpp._files.tables.headings import WITH_UNIT, Known, is_count, words_of
from ibmcpp._files.tables.table import Columns, Table

_DATE = re.compile(r"\d{4}-\d\d-\d\d\b.*|\d\d?[./]\d\d?[./]\d{4}\b.*|\d\d?:\d\d(:\d\d)?")


class Roles(NamedTuple):
    ends: list[int]
    amount: int | None  #: Without one, each row counts 1.


def pair_headings(columns: Columns) -> Known:
    def known(texts: list[str], below: Cells) -> bool:
        if words.plain_ends(texts) or words.has_all(texts, columns):
            return True
        table = Table(below, tuple(texts))
        if NUMBER in below.kinds:  # the corner of a pivot whose names are numbers
            is_corner = 0 in table.matching(words.FROM) and WORD not in below.kinds[:-1]
            return is_corner and all(texts)
        # With no numbers below them, headings must be unlike the names: not Dept A over Dept C.
        if not (all(texts[1:]) and (ends := _headed_ends(table))):
            return False
        stems = {words_of(name).split(" ")[0] for name in below.part(columns=ends).distinct()[0]}
        return stems.isdisjoint(table.words[j].split(" ")[0] for j in ends)

    return known


def is_list(table: Table) -> bool:
    """Whether a table lists pairs. If not, it must be a chart."""
    if table.side is not None:
        return False
    if words.plain_ends(table.headings):
        return True
    ends = _headed_ends(table)
    is_strong = table.matching(words.FROM) and table.matching(words.TO)
    is_headed = ends and (is_strong or max(ends) + 1 in table.matching(words.AMOUNT))
    if ends and is_headed and _are_alike(table.cells, ends):
        return True
    is_numbered = table.is_headed and all(map(str.isdecimal, table.headings[1:]))
    if is_numbered and not table.cells.is_text[1:].any() and not is_count(table.headings[1:], 0):
        return is_count(table.headings, 0) and len(table.cells) != table.cells.width
    if table.is_headed and not table.headings[0] and table.is_serial(0):
        table = table.part(slice(1, None))
    cells = table.cells
    if cells.width < 2:
        return False
    if text := int(cells.is_text.sum()):
        is_square = len(cells) == cells.width - text > 1
        if is_square and cells.is_text[:2].all():
            return cells.overlap([0, 1])
        return not is_square and (text > 1 or _are_alike(cells, [0, 1]))
    if len(cells) == cells.width:
        return not is_numbered and _is_square_list(table)
    # A zero diagonal shows a matrix that has lost or gained a row.
    may_be_cut = abs(len(cells) - cells.width) == 1 < len(cells) and WORD not in cells.kinds
    is_cut = may_be_cut and not cells.numbers().diagonal().any()
    return not is_cut and (len(cells) > cells.width or cells.width < 4 or bool(ends))


def _is_square_list(table: Table) -> bool:
    """A square of numbers is a matrix, unless its headings or its pairs say otherwise."""
    cells = table.cells
    if cells.width > 3 or (cells.kinds != NUMBER).any():
        return False
    values = cells.numbers()
    pairs = {tuple(map(as_whole, cells.row(i)[:2])) for i in range(len(cells))}
    names = {name for pair in pairs for name in pair}
    if not all(name.isdecimal() and len(name) < 10 for name in names):
        return False
    stems = [heading[:-1] for heading in table.headings]
    if table.matching(words.AMOUNT) == [2] or (
        stems[2:] and "" != stems[0] == stems[1] != stems[2]
    ):
        return True
    if len({*stems}) == 1 < len(table.headings[0]) or not values.diagonal().any():
        return False
    if cells.width == 3 and _headed_ends(table) == [0, 1]:
        return True
    if len(pairs) < len(cells) or any(a == b for a, b in pairs) or (values == values.T).all():
        return False
    is_shared = len(names) <= len(cells) + 1 and min(map(int, names)) >= 10
    if table.is_headed or is_shared or is_count(sorted(names, key=int)):
        raise table.fault(
            "this may be a matrix or a list of pairs; for a list give --columns "
            "or --distance-columns, and for a matrix write names beside and above it"
        )
    return False


def find_roles(table: Table, columns: Columns, option: str) -> Roles:
    """The columns of a list of pairs. `option` is the one with which the user names them."""
    if columns is not None:
        if len(found := table.find(columns, option)) not in (2, 3):
            raise InputError(f"{option} takes FROM,TO or FROM,TO,AMOUNT, not {columns!r:.80}")
        roles = Roles(found[:2], found[2] if found[2:] else None)
    else:
        ends = _headed_ends(table) or _leading_ends(table, option)
        roles = Roles(ends, _amount(table, ends, _spare_columns(table, ends, option), option))
    if not table.is_headed and len(table.cells) > 1:
        _require_entry(table.cells, roles)
    return roles


def _headed_ends(table: Table) -> list[int] | None:
    sources, targets = table.matching(words.FROM), table.matching(words.TO)
    first = [j for j in sources if j not in targets] or table.matching(words.FIRST)
    second = [j for j in targets if j not in sources] or table.matching(words.SECOND)
    ends = first[:1] + second[:1]
    return words.plain_ends(table.headings) or (ends if len(set(ends)) == 2 else None)


def _leading_ends(table: Table, option: str) -> list[int]:
    """The first two columns, after any numbers of rows."""
    cells = table.cells
    is_numbered = cells.width > 2 and table.is_serial(0)
    is_index = not table.headings[0] and all(table.headings[1:2])
    first = int(is_numbered and (cells.width > 3 or cells.is_text[1] or is_index))
    ends = [first, first + 1]
    is_titled = not {*ends}.isdisjoint(table.matching(words.AMOUNT))
    is_titled |= first in table.matching(words.TO) or first + 1 in table.matching(words.FROM)
    is_pair = cells.width > 1 and not is_titled and _are_alike(cells, ends)
    if is_pair and table.is_headed and len(cells) > 2:  # not parts and their departments
        is_pair = cells.overlap(ends)
    if not is_pair:
        raise table.fault(
            "this is no square matrix, and no list that begins with two columns "
            f"of names; write the headings from, to and amount, or give {option} FROM,TO,AMOUNT"
        )
    return ends


def _are_alike(cells: Cells, ends: list[int]) -> bool:
    """Whether two columns both hold words, or both whole numbers, or have a name in common."""
    if cells.is_text[ends].all():
        return True
    if WORD in cells.kinds[:, ends]:
        return cells.overlap(ends)
    names = cells.part(columns=ends).distinct()[0]
    return all(as_whole(name).isdecimal() or not is_numeral(name) for name in names)


def _spare_columns(table: Table, ends: list[int], option: str) -> list[int]:
    """The other columns, without those that are empty, are remarks, or repeat what others say."""
    cells, advice = table.cells, f"give {option} FROM,TO,AMOUNT"
    names = set(cells.part(columns=ends).distinct()[0]) - {""}
    if date := next(filter(_DATE.fullmatch, names), None):
        raise table.fault(f"a date or time, {date!r}, would be a name; {advice}")
    titled = table.matching(words.AMOUNT)
    # A number among remarks may be the rest of an amount such as 1,200.
    remarks = [j for j in table.matching(words.REMARK) if NUMBER not in cells.kinds[:, j]]
    rivals = {*table.matching(words.FROM, words.TO)} - {*titled}
    steps = {table.words[j][:-1] for j in ends if table.words[j][-2:-1] == " "}  # Step 1, Step 2
    spare = []
    for j in sorted(set(range(cells.width)) - {*ends, *remarks}):
        if j not in titled and (
            not cells.filled[:, j].any() or (j < min(ends) and table.is_serial(j))
        ):
            continue
        if j in rivals and any(_say_the_same(cells, j, end) for end in ends):
            continue  # as "From id" and "From name" do
        texts = cells.part(columns=[j]).distinct()[0] if cells.is_text[j] else []
        is_rival = j in rivals and not words.plain_ends(table.headings)
        is_step = table.words[j][:-1] in steps or table.words[j] in ("via", "through")
        is_early = texts and j < max(ends) + 2 < cells.width and not _headed_ends(table)
        if is_rival or is_step or is_early or not names.isdisjoint(texts):
            raise table.fault(
                f"{table.title(j)} holds names too, and a pair has two ends; "
                f"list each step in a row of its own, or {advice}"
            )
        if j in table.matching(words.QUALIFIER) and len(texts) > 1:
            raise table.fault(f"{table.title(j)} varies, and would be ignored; {advice}")
        spare.append(j)
    return spare


def _say_the_same(cells: Cells, one: int, other: int) -> bool:
    index = cells.part(columns=[one, other]).distinct()[1]
    return len(np.unique(index, axis=0)) == len({*index[:, 0]}) == len({*index[:, 1]})


def _amount(table: Table, ends: list[int], spare: list[int], option: str) -> int | None:
    """The one column of numbers that identifies nothing. Text beside it is a remark."""

    def doubt(cause: str, *readings: list[int]) -> InputError:
        options = " or ".join(f"{option} {table.option(*ends, *each)}" for each in readings)
        return table.fault(f"{cause}; give {options}")

    def has_numbers(j: int) -> bool:
        top = table.cells.part(slice(9)).column(j)
        return NUMBER in table.cells.kinds[:, j] or any(map(WITH_UNIT.fullmatch, top))

    titled, identifiers = table.matching(words.AMOUNT), table.matching(words.IDENTIFIER)
    found = [j for j in spare if j in titled or (j not in identifiers and has_numbers(j))]
    if not {*found}.isdisjoint(table.matching(words.QUANTITY)):
        found = [j for j in found if j not in table.matching(words.LABEL)]
    if len(found) > 1:
        a, b = found[:2]
        raise doubt(f"{table.title(a)} and {table.title(b)} may both be the amount", [a], [b])
    for j in found:
        is_odd = j not in titled and (j < max(ends) or _rises_like_numbering(table, j))
        if is_odd or (option == "--columns" and j in table.matching(words.NO_FLOW)):
            raise doubt(f"{table.title(j)} may be the amount, or each row may count 1", [j], [])
        return j
    for j in spare:
        if j not in identifiers or (j > max(ends) and not table.cells.is_text[j]):
            cause = f"{table.title(j)} may hold the amounts, as numbers, or each row may count 1"
            raise doubt(cause, [j], [])
    return None


def _rises_like_numbering(table: Table, j: int) -> bool:
    texts = table.cells.part(slice(100)).column(j)
    if (
        not table.is_headed
        or len(texts) < 5
        or not all(x.isdecimal() and len(x) < 18 for x in texts)
    ):
        return False
    steps = np.diff(list(map(int, texts)))
    return bool((steps == 1).all() or ((steps > 0).all() and len(texts[0]) == len(texts[-1]) > 3))


def _require_entry(cells: Cells, roles: Roles) -> None:
    """The first row of a list without headings must not be likely to be something else."""
    ends = cells.part(columns=roles.ends)
    names, index = ends.distinct()
    is_odd = (ends.kinds[0] == WORD) & ((roles.amount is None) | (ends.kinds[1:] == NUMBER).all(0))
    if is_odd.any() and not np.isin(index[0][is_odd], index[1:]).any():
        raise ends.fault(0, 0, "this row may be headings or a pair; head the columns from and to")
    first = list(map(as_whole, filter(None, cells.row(0))))
    labels = [as_whole(name) for name in (*first[:1], *names) if name]
    if not all(label.isdecimal() and len(label) < 10 for label in labels):
        return
    # The count of the nodes is the greatest name. That of the edges follows, or a second size.
    sizes = {str(len(cells) - 1), str(cells.filled[1:].sum() // 2)}
    is_counts = first[-1] in sizes and (len(first) == 2 or first[:1] == first[1:2])
    if is_counts and int(labels[0]) == max(map(int, labels)):
        raise InputError(
            f"{ends.place(0)}: this row may be a pair, or may count a graph's nodes and edges, as "
            "in METIS; write a row for each pair, under the headings from and to"
        )
