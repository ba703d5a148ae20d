"""Files and calls that are easy to misread. Each gives what its author meant, or is refused.

The optima are by enumeration.
"""

import shlex

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse

from command import ROOT, ibmcpp
from ibmcpp import QAP, InputError, read, solve

SHORT = {
    "L": "--coordinates line6.csv --metric rectilinear",
    "M": "--coordinates line4.csv --metric rectilinear",
    "T": "--flow trips3.csv --metric rectilinear",
    "R": "--metric rectilinear",
}
# The optimum, or a part of the message with which the input is refused.
MEANT = {
    "--flow pairs_index.csv L": 7,
    "--flow order_log.csv L": 7,
    "--flow row_heading.csv L": 12,
    "--flow dated.csv M": 3220,
    "--flow route_steps.csv L": "'Step 3' holds names too",
    "--flow pallets_dist.csv L": "--columns From,To,Pallets or --columns From,To,Distance",
    "--flow pallets_dist.csv L --columns from,to,pallets": 99,
    "--flow pallets_dist.csv L --columns 1,2,3": 99,
    "--flow pallets_dist.csv L --columns From,To,Tons": "'Tons' does not name just one",
    "--flow bothways.csv M": "'trips' and 'return' may both be the amount",
    "--flow rel_list.csv L": "'Rating' may hold the amounts",
    "--flow rel_list.csv L --columns From,To": 10,
    "--flow date_amount.xlsx M": "'minutes' may hold the amounts",
    "--flow plain.csv --coordinates co_area.csv R": "--distance-columns X,Y",
    "--flow plain.csv --coordinates co_area.csv R --distance-columns Row,Col": 95,
    "T --coordinates co_floor.csv": "'floor' tells places apart",
    "--flow guests6.csv --distance same2n.csv --capacity seats_min.csv": "'seats' and 'min'",
    "--flow ring6.graph L": "METIS",
    "--flow named_sum.csv L": 32,
    "--flow subtotal.csv M": "'Total' seems to be a total",
    "--flow hash_name.csv L": 12,
    "--flow thousands.tsv M": "line 2, column 3: '1.200' may hold a decimal mark",
    "--flow thousands.tsv M --decimal ,": 3220,
    "--flow unquoted.csv M": "line 2, column 4: '200' has no heading",
    "T --coordinates co_comma.csv": "line 3, column 4: '0' has no heading",
    "T --coordinates short.csv": "line 4, column 3: a coordinate is missing",
    "--flow xmarks.csv M": "line 2, column 3: 'x' is not a number",
    "--flow merged.xlsx M": "cell C3: '(merged)' is not a number",
    "--flow formula.xls M": "cell C2: '(no value)' is not a number",
    "--flow uncalculated.xlsx L": "cell C2: a formula has no stored value",
    "--flow error_as_name.csv L": "line 3, column 2: '#REF!' is a spreadsheet's error",
    "--flow error_with_comment.ods L": "cell C2: '#DIV/0!' is a spreadsheet's error",
    "--flow case.csv M": "differ only in case",
    "--flow czech.csv L": "--encoding",
    "--flow czech.csv L --encoding cp1250": 8,
    "T --coordinates bays235.csv --fix Saw=4": "no location is called '4'",
    "tri.dat": "--triangle mirror or --triangle as-written",
    "tri.dat --triangle mirror": 55,
    "tri.dat --triangle as-written": 0,
    "--flow trips3.csv --distance gap.mtx": "row 1, column 3: no distance is given",
    "--flow trips3.csv --links gap.mtx": 3220,
    "--flow trips3.csv --distance both.mtx": "in both triangles",
    "--flow forward.csv --distance loop.csv": "may run one way or both ways",
    "--flow forward.csv --distance loop.csv --triangle as-written": 64,
    "--flow savetxt_flow.csv --distance savetxt_dist.csv": 750_652.339,
    "--flow pivot.csv L": 26,
    "--flow blank_diagonal.xlsx L": 24,
    "--flow guests6.csv --distance same2.csv --capacity 3": -140,
    "--flow guests6.csv --distance same2n.csv --capacity 3 --term couples.csv must.csv": -130,
    "--flow kb_spaceq.csv L": 99,
    "--flow pct_list.csv L": 0.99,
    "gm_header.dd": -3.5,
    "gm_header.txt": -3.5,
    "--flow far_cell.ods L": "stray cell",
    "tai5a --maximize --minimize": "not allowed with",
}


@pytest.fixture(autouse=True)
def _among_the_inputs(monkeypatch):
    monkeypatch.chdir(ROOT / "tests/files/inputs")


def run(command, *more):
    words = " ".join(SHORT.get(word, word) for word in command.split())
    return ibmcpp("solve", *shlex.split(words), "--threads", 1, *more)


@pytest.mark.parametrize(("command", "meant"), MEANT.items(), ids=list(MEANT))
def test_a_file(command, meant):
    ended = run(command, "--json", "--check")
    if isinstance(meant, str):
        assert (ended.status, meant in ended.err) == (2, True), ended
    else:
        assert ended.status == 0, ended.err
        assert (ended.json["objective"], ended.json["precision"]) == (meant, None)


def test_a_run_says_what_it_read():
    line = (
        "3 facilities and 3 flows from 'trips', 2,190 in all; 4 locations, rectilinear in 'x' and "
        "'y'; left out 'start_date', 'end_date'"
    )
    assert run("--flow dated.csv M", "--json").json["read"] == line
    assert f"  read       {line}\n" in run("--flow dated.csv M").out


FLOW = pd.DataFrame([[0, 5, 0], [0, 0, 1], [0, 0, 0]], list("abc"), list("abc"))
FAR = pd.DataFrame([[0, 1, 5], [1, 0, 3], [5, 3, 0]], list("XYZ"), list("XYZ"))
BAYS = pd.DataFrame(FAR.to_numpy(), [1, 2, 3], [1, 2, 3])
TRIPS = pd.DataFrame(
    [(0, 1, 9), (1, 2, 4), (0, 2, 2), (2, 3, 7), (1, 3, 1)], columns=["from", "to", "trips"]
)
GRAPH = nx.from_pandas_edgelist(TRIPS, "from", "to", "trips", nx.DiGraph)
LINE = np.abs(np.subtract.outer([0, 1, 5, 6], [0, 1, 5, 6]))
PATH = nx.path_graph("abc")
STREETS = pd.DataFrame({"from": list("XYY"), "to": list("YXZ"), "m": [1, 1, 2]})
ORDER = np.tril(np.ones((3, 3), int), -1)
RENT = pd.DataFrame([[0, 0, 0], [0, 0, 0], [0, 0, 100]], list("cba"), list("ZYX"))


def least(*arguments, **options):
    return solve(QAP(*arguments, **options), threads=1).objective


CALLS = [
    (lambda: QAP(FLOW, FAR).cost(pd.Series({"c": "X", "b": "Y", "a": "Z"})), 16),
    (lambda: least(pd.DataFrame(FLOW.to_numpy())[[1, 2, 0]], FAR), 8),
    (lambda: least(pd.DataFrame(FLOW.to_numpy()).iloc[[2, 0, 1]], FAR), 8),
    (lambda: least(TRIPS.pivot_table("trips", "from", "to", fill_value=0), LINE), 47),
    (lambda: least(TRIPS.pivot_table(index="from", columns="to"), LINE), 47),
    (lambda: least(TRIPS.pivot_table("trips", "from", "to", "sum", margins=True), LINE), 47),
    (lambda: least(TRIPS.groupby(["from", "to"])["trips"].sum(), LINE), 47),
    (lambda: least(TRIPS[:3], LINE), 35),
    (lambda: least(TRIPS.assign(km=3), LINE), "may both be the amount"),
    (lambda: least(TRIPS.assign(km=3), LINE, columns=["from", "to", "trips"]), 47),
    (lambda: least(TRIPS.assign(km=3), LINE, columns=(0, 1, 2)), 47),
    (lambda: least(GRAPH, LINE), "give weight='trips'"),
    (lambda: least(GRAPH, LINE, weight="trips"), 47),
    (lambda: least(GRAPH, LINE, weight=None), 16),
    (lambda: solve(QAP(FLOW, BAYS, fixed={"a": 1})).x[0], 0),
    (lambda: solve(QAP(FLOW, BAYS, fixed=pd.Series({"a": 3}))).x[0], 2),
    (lambda: QAP(FLOW, BAYS, fixed={"a": 0}), "no location is called '0'"),
    (lambda: QAP(FLOW, BAYS).cost([3, 2, 1]), 16),
    (lambda: QAP(FLOW, BAYS).cost(solve(QAP(FLOW, BAYS)).solution), 8),
    (lambda: QAP(FLOW[["a", "b"]][:2], BAYS).cost([1, 2]), "may be names of locations or indices"),
    (lambda: QAP(FLOW, BAYS, capacity=pd.Series([3, 0, 0])), "no location is called '0'"),
    (lambda: QAP(FLOW, BAYS, capacity={3: 0, 2: 1, 1: 2})._capacities, (2, 1, 0)),
    (lambda: QAP(FLOW, FAR, RENT).cost([0, 1, 2]), 108),
    (lambda: QAP(FLOW, FAR, unplaced={"c": 1, "b": 20, "a": 300}).cost([0, 1, -1]), 6),
    (lambda: QAP(LINE, LINE, unplaced=pd.Series([1, 2, 3, 4])[::-1]).cost([-1, -1, -1, 0]), 6),
    (lambda: least(FLOW, np.triu(FAR)), "one triangle is all zero"),
    (lambda: least(FLOW, np.triu(FAR), triangle="mirror"), 8),
    (lambda: least(FLOW, np.triu(FAR), triangle="as-written"), 0),
    (lambda: least(FLOW, np.triu(FAR), maximize=True), 25),
    (lambda: least(FLOW, FAR, triangle="mirror"), 16),
    (lambda: least(FLOW + FLOW.T, ORDER), 6),
    (lambda: least(FLOW, scipy.sparse.csr_array(np.triu(FAR))), "no distance is given"),
    (lambda: least(FLOW, scipy.sparse.csr_array(np.triu(FAR)), triangle="mirror"), 8),
    (lambda: least(FLOW, scipy.sparse.csr_array(FAR.to_numpy())), 8),
    (lambda: QAP.from_terms([(FLOW, FAR), (FLOW, np.triu(FAR))]), "term 1: one triangle"),
    (lambda: least(PATH, nx.path_graph("VWXYZ")), "no distance is given"),
    (lambda: least(PATH, nx.path_graph("VWXYZ"), maximize=True), 4),
    (lambda: least(PATH, links=nx.path_graph("VWXYZ")), 4),
    (lambda: least(FLOW, links=STREETS), "written one way, and others both ways"),
    (lambda: least(FLOW, links=STREETS, triangle="mirror"), 7),
    (lambda: least(FLOW, links=STREETS, triangle="as-written"), "no path of links"),
    (lambda: least(PATH, links=nx.Graph(["VW", "XY"])), "no path of links"),
    (lambda: solve(read(flow="trips3.csv", links=nx.path_graph(4))).objective, 2230),
]


@pytest.mark.parametrize(("call", "meant"), CALLS, ids=map(str, range(len(CALLS))))
def test_a_call(call, meant):
    if isinstance(meant, str):
        with pytest.raises(InputError, match=meant):
            call()
    else:
        assert call() == meant


@pytest.mark.parametrize("seed", range(5))
def test_links_give_the_shortest_paths_that_networkx_finds(seed, tmp_path):
    rng, graph = (
        np.random.default_rng(seed),
        nx.connected_watts_strogatz_graph(7, 3, 0.5, seed=seed),
    )
    for _, _, data in graph.edges(data=True):
        data["weight"] = int(rng.integers(0, 40)) / 10
    flow = rng.integers(0, 9, (7, 7))
    expected = QAP(flow, nx.floyd_warshall_numpy(graph).round(6), triangle="as-written")
    edges = nx.to_pandas_edgelist(graph)
    edges.to_csv(tmp_path / "links.csv")
    np.savetxt(tmp_path / "flow.csv", flow)
    for problem in (
        QAP(flow, links=graph),
        QAP(flow, links=edges),
        read(flow=tmp_path / "flow.csv", links=tmp_path / "links.csv"),
    ):
        assert problem._standard.digest() == expected._standard.digest()
