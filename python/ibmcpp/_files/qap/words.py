"""The headings that give a column its role."""

import re
from collections.abc import Sequence

from ibmcpp._files.tables.headings import heading, words_of
from ibmcpp._files.tables.table import Columns, listed
from ibmcpp._problems.matrices import folded

FROM = heading("from|source|src|origin|orig|sender|von|^de$|^facility$|^level 0$")
TO = heading("to|target|tgt|destination|dest|dst|receiver|nach|^vers$|^location$|^level 1$")
# These may as well be names of places or of other things, so they count only without the above.
FIRST = heading(r"start|tail|^(i|u|row)$|[a-z]+ [1ai]$")
SECOND = heading(r"end|sink|head|^(j|v|col|column)$|[a-z]+ [2bj]$")
AMOUNT = heading(
    "flows?|trips|amount|weight|value|count|quantity|qty|volume|frequency|freq|loads?|traffic"
    "|pallets|distance|dist|length|cost|^[nw]$"
)
IDENTIFIER = re.compile(r"(^| )(id|no|nr|number|code|key|order|row|index|serial|date|year)$")
#: Numbers under these are unlikely to be flows, even if there are no others.
NO_FLOW = re.compile(
    r"^(distance|dist|length|km)( |$)"
    r"|^(shift|week|month|hour|time|timestamp|batch|lot|ticket|job|part|product|truck|step)$"
)
#: What these say of a row changes its amount.
QUALIFIER = re.compile(r"^(units?|direction|directed|bidirectional|both ways|(one|two) way)$")
#: The name of a row or a column that is worked out from the others.
SUMMARY = re.compile(r".*\b(sub)?totals?\b.*|mean|average|avg", re.IGNORECASE)
REMARK = heading("(remark|note|comment|description)s?")
NAME = heading("name|location|label|bay|site|node|place|point|room|table|id|no|nr|number")
X, Y = heading("x|xs|xcoord|xpos|easting"), heading("y|ys|ycoord|ypos|northing")
Z = heading("z|zcoord|zpos")
DEGREES = heading("lat|latitude|lon|lng|long|longitude")
FLOOR = heading("floor|level|storey|story|building|height|elevation|altitude|etage|ebene|geschoss")
EXTENT = heading("area|size|capacity|seats|rent|cost|width")
CAPACITY = heading("capacity|capacities|cap|seats|places|slots")

_PLAIN = (
    *(("from", "to"), ("source", "target"), ("origin", "destination")),
    *(("facility", "location"), ("level 0", "level 1")),
)


def plain_ends(headings: Sequence[str]) -> list[int] | None:
    """The columns of the one pair of headings that are no names of places, and so show a list."""
    words = list(map(words_of, headings))
    found = [pair for pair in _PLAIN if words.count(pair[0]) == words.count(pair[1]) == 1]
    return list(map(words.index, found[0])) if len(found) == 1 else None


def has_all(headings: list[str], columns: Columns) -> bool:
    """Whether these are the headings that the user named."""
    wanted = {folded(str(each)) for each in listed(columns, "columns")}
    return not all(map(str.isdecimal, wanted)) and wanted <= set(map(folded, headings))
