"""One list of trips, as databases, ERP systems and spreadsheets export it."""

import networkx as nx
import pandas as pd
import pytest

from ibmcpp import QAP, InputError
from tables import read_tables, same

TRIPS = [("Dock", "Saw", 7), ("Mill", "Paint", 9), ("Paint", "Dock", 1200), ("Saw", "Mill", 25)]
FLOW = [[0, 0, 0, 7], [0, 0, 9, 0], [1200, 0, 0, 0], [0, 25, 0, 0]]
LOOP = [[0, 1, 2, 3], [3, 0, 1, 2], [2, 3, 0, 1], [1, 2, 3, 0]]
RULE = "+------+-------+------+\n"


def listing(headings, row="{},{},{}", end=""):
    rows = (row.format(*trip, id=1000 + 7 * i, few=1 + i % 3) for i, trip in enumerate(TRIPS))
    return "\n".join((headings, *rows, end))


def pivot(corner, total):
    frame = pd.DataFrame(TRIPS).pivot_table(2, 0, 1, "sum", margins=True, margins_name=total)
    return frame.to_csv(index_label=corner)


ORDINARY = {
    "psql": listing(" from | to | trips \n------+----+------", " {} | {} | {} ", "(4 rows)\n"),
    "MySQL": listing(f"{RULE}| from | to | n |\n{RULE[:-1]}", "| {} | {} | {} |", RULE),
    "sqlcmd": listing("src  dst  n\n---- ---- ---", "{}  {}  {}", "\n(4 rows affected)\n"),
    "rollup": listing("From,To,Qty", end="NULL,NULL,1241\n"),
    "movements": listing("Plant,Material,From bin,To bin,Quantity,UoM", "1000,{id},{},{},{},EA"),
    "German movements": listing("Werk;Material;Von;Nach;Menge", "1000;{id};{};{};{},000e0"),
    "cost center": listing("From,To,Qty,Cost center", "{},{},{},{id}"),
    "load numbers": listing("Load no,From,To,Moves", "{id},{},{},{}"),
    "amount first": listing("Pallets a day,From,To", "{2},{0},{1}"),
    "a year": listing("From,To,Moves per year"),
    "Spanish": listing("Destino;Origen;Cantidad", "{1};{0};{2}"),
    "Dutch": listing("Naar;Van;Aantal", "{1};{0};{2}"),
    "receiver first": listing("Receiving dept,Sending dept,Qty", "{1},{0},{2}"),
    "French total": listing("De,Vers,Qté", end="Total général,,1241\n"),
    "LibreOffice's pivot": "Sum - Qty,To\n" + pivot("From", "Total Result"),
    "Dutch pivot": pivot("Rijlabels", "Eindtotaal"),
}
DOUBTFUL = {
    "'Priority' may be the amount": listing("From,To,Priority", "{},{},{few}"),
    "'SKU' may be the amount": listing("From,To,SKU", "{},{},{few}443"),
    "'Unit cost' may be the amount": listing("From,To,Unit cost"),
    "'Load no' may hold the amounts": listing("From,To,Load no", "{},{},{id}"),
    "'Moves per year' and 'Cost'": listing("From,To,Moves per year,Cost", "{},{},{},{few}"),
    "'Week' and 'Cost'": listing("From,To,Week,Cost", "{},{},{},{few}"),
    "'UoM' varies": listing("From,To,Qty,UoM", "{},{},{},U{few}"),
    "no list that begins": listing("To,Dept,Qty", "{1},{0},{2}"),
    "'Razem' seems to be a total": listing("From,To,Qty", end="Razem,Razem,1241\n"),
    "line 6, column 2: a name is missing": listing("From,To,Qty", end="Saw,\\N,3\n"),
    "origins or the destinations": pivot("To \\ From", "Total"),
}


@pytest.fixture
def read(tmp_path):
    distance = pd.DataFrame(LOOP).to_csv(index=False, header=False)
    return lambda text: read_tables(tmp_path, flow=text, distance=distance)


@pytest.mark.parametrize("text", ORDINARY.values(), ids=list(ORDINARY))
def test_an_ordinary_export_needs_no_option(read, text):
    assert same(read(text), FLOW, LOOP)


@pytest.mark.parametrize(("message", "text"), DOUBTFUL.items(), ids=list(DOUBTFUL))
def test_a_doubt_is_named(read, message, text):
    with pytest.raises(InputError, match=message):
        read(text)


def test_rows_may_be_destinations_where_that_changes_no_cost():
    turned = pd.DataFrame(TRIPS, columns=["from", "to", "n"]).pivot_table("n", "to", "from")
    line = [[abs(i - j) for j in range(4)] for i in range(4)]
    assert QAP(turned, line).cost([2, 0, 3, 1]) == QAP(FLOW, line).cost([2, 0, 3, 1])


def test_a_frame_is_read_as_its_file(read):
    padded = [(a, f"{b} ", amount) for a, b, amount in TRIPS]
    for frame in (
        pd.DataFrame(TRIPS),
        pd.DataFrame(padded, columns=["Dept", "Partner", "Pallets"]),
    ):
        assert same(QAP(frame, LOOP), FLOW, LOOP)
        assert same(read(frame.to_csv()), FLOW, LOOP)


def test_edges_whose_amounts_have_two_names():
    with pytest.raises(InputError, match="some edges have no 'weight', but have 'flow'"):
        QAP(nx.DiGraph([("a", "b", {"weight": 25}), ("b", "c", {"flow": 9})]), LOOP)


@pytest.mark.parametrize("weight", ["heavy", None, float("nan")])
def test_an_edge_whose_weight_is_no_number(weight):
    with pytest.raises(InputError, match=r"edge \('a', 'b'\): .* is not a number"):
        QAP(nx.DiGraph([("a", "b", {"weight": weight})]), LOOP)
