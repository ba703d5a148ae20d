"""The headings that give a column its role."""

import re
from collections.abc import Sequence

from ibmcpp._files.tables.headings import heading, words_of
from ibmcpp._files.tables.table import Columns, listed
from ibmcpp._problems.qap.matrices import folded

FROM = heading(
    "from|source|src|orig|origine?|origen|sender|sending|von|quelle"
    "|^(de|desde|van|facility|level 0)$"
)
TO = heading(
    "to|target|tgt|destination|destino|dest|dst|receiver|receiving|nach|ziel|senke"
    "|^(vers|hasta|naar|location|level 1)$"
)
#: A chart with this corner may have the destinations as its rows.
TURNED = re.compile(r"(to|nach|target|destination)( |$)")
# These may as well be names of places or of other things, so they count only without the above.
FIRST = heading(r"start|tail|^(i|u|row)$|[a-z]+ [1ai]$")
SECOND = heading(r"end|sink|head|^(j|v|col|column)$|[a-z]+ [2bj]$")
_NO_ID = "(?! (id|no|nr|number|code|type|center|centre)$)"
_QUANTITY = f"(flows?|loads?){_NO_ID}|trips|amount|count|quantity|qty|menge|pallets"
QUANTITY = heading(_QUANTITY)
AMOUNT = heading(
    f"{_QUANTITY}|cost{_NO_ID}|weight|value|volume|frequency|freq|traffic|distance|dist|length"
    "|^[nw]$"
)
IDENTIFIER = re.compile(
    r"(^| )(id|no|nr|number|code|key|serial|date)$|^(row|index|year|unnamed 0)$"
    r"|^((sales|work|production|purchase|transfer) )?order$"
)
#: Numbers under these are labels beside a quantity, and unlikely to be flows if they stand alone.
LABEL = re.compile(
    r"^(shift|week|month|timestamp|batch|lot|ticket|job|part|product|truck|step|plant|material"
    r"|werk|sku|item|article|document|priority|cost cent(er|re))$"
)
NO_FLOW = re.compile(
    rf"^(distance|dist|length|km|price|unit)( |$)|^(day|hour|time)$|{LABEL.pattern}"
)
#: What these say of a row changes its amount.
QUALIFIER = re.compile(
    r"^(units?|uo ?m|einheit|per|direction|directed|bidirectional|both ways|(one|two) way)$"
)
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
