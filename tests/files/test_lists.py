"""Lists of pairs and of points give the problem of the matrices that they stand for."""

import io
import math
import random
import warnings
from functools import partial

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse

from ibmcpp import QAP, InputError
from tables import OTHER, damaged, read_tables, same

pytestmark = pytest.mark.filterwarnings("error")

NAMES = ("Saw", "Mill", "Paint shop")
TRIPS = "Saw,Mill,10\nMill,Paint shop,2.5\nPaint shop,Saw,1200\n"
FLOW = [[0, 10, 0], [0, 0, 2.5], [1200, 0, 0]]
BAYS = "Saw,0.1,0\nMill,3.1,4\nPaint shop,0.1,-1.5\n"
BLOCKS = [[0, 7, 1.5], [7, 0, 8.5], [1.5, 8.5, 0]]


def each_line(text, change):
    return "".join(change(i, line) + "\n" for i, line in enumerate(text.splitlines()))


SPELLINGS = {
    "clean": lambda text: text,
    "tabs": lambda text: text.replace(",", "\t"),
    "spaces": lambda text: text.replace("Paint shop", '"Paint shop"').replace(",", "  "),
    "semicolons": lambda text: text.replace(",", ";").replace(".", ","),
    "quoted": lambda text: each_line(text, lambda _, line: '"' + line.replace(",", '","') + '"'),
    "title": lambda text: "Hall 2, from May to June\nExported,2024-01-05\n,,\n" + text,
    "comments": lambda text: "# 1,2,3,4\n" + text + "\nSource: a survey\n",
    "margins": lambda text: each_line(text, lambda _, line: f",{line},,"),
}


@pytest.fixture
def read(tmp_path):
    return partial(read_tables, tmp_path)


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize("header", ["", "from,to,trips\n", "Abteilung,Partner,Paletten\n"])
def test_spellings_of_one_list(read, spelling, header):
    problem = read(flow=SPELLINGS[spelling](header + TRIPS))
    assert same(problem, FLOW, OTHER)
    assert problem.facility_names == NAMES


@pytest.mark.parametrize(
    "header",
    [
        *("Source,Target,Weight", "origin,destination,count", "i,j,w", "u,v,c", "a,b,c"),
        *("FromNode,ToNode,Qty", "from_id,to_id,pallets", "Dept 1,Dept 2,Loads per day"),
        *("node1,node2,value", "Von,Nach,Menge", "row,col,data", "src,dst,n"),
    ],
)
def test_a_square_list_is_a_list_under_any_heading(read, header):
    text = header + "\n1,2,10\n2,3,2.5\n3,1,1200\n"
    if header == "a,b,c":
        with pytest.raises(InputError, match="may be a matrix or a list"):
            read(flow=text)
    else:
        assert same(read(flow=text), FLOW, OTHER)


@pytest.mark.parametrize(
    "text",
    [
        "trips,to,from\n10,Mill,Saw\n2.5,Paint shop,Mill\n1200,Saw,Paint shop\n",
        each_line("from,to,n\n" + TRIPS, lambda i, line: f"{i - 1 if i else ''},{line}"),
        each_line("from,to,n\n" + TRIPS, lambda i, line: f"{7 * i or 'id'},{line}"),
        each_line("from,to,n\n" + TRIPS, lambda i, line: line + ("," if i % 2 else ",remark")),
        each_line(TRIPS, lambda i, line: line + (",by crane" if i else "")),
        "from,to,trips\n" + TRIPS + "Saw,Saw,NA\nMill,Saw,0\n",
    ],
)
def test_other_columns_and_orders(read, text):
    assert same(read(flow=text), FLOW, OTHER)


@pytest.mark.parametrize(
    "text",
    [
        "1 2 10\n2 3 2.5\n3 1 1200\n2 1 0\n",
        "3 4\n1 2 10\n2 3 2.5\n3 1 1200\n2 1 0\n",
        each_line("from,to,n\n" + TRIPS, lambda i, s: f"{i},{s}" if i else s),
        "from,to,trips\n-,-,-\n" + TRIPS,
        "from,to,trips\n,,a day\n" + TRIPS,
        "from,to,trips\n" + TRIPS + "Total,,1212.5\n",
        "from,to,trips\n" + TRIPS + ",,1212.5\n",
        "from,to,trips\n" + TRIPS.replace("10", "4") + "Saw,Mill,6\n",
        "from,to,trips\n" + TRIPS.replace("\nMill", "\nMILL"),
        "from,to,trips\n" + TRIPS + "Mill,Saw,-\n",
        *(
            f"{header}\n1,2,10\n2,3,2.5\n3,1,1200\n"
            for header in ("q1,q2,gates", "control,target,count", "dept_i,dept_j,f_ij")
        ),
    ],
)
def test_what_the_file_confirms_needs_no_option(read, text):
    assert same(read(flow=text), FLOW, OTHER)


def test_a_log_of_trips_counts_each_once_and_a_mirror_twice(read):
    assert same(read(flow="from,to\na,b\nb,c\na,b\n"), [[0, 2, 0], [0, 0, 1], [0, 0, 0]], OTHER)
    assert same(read(flow=TRIPS, triangle="mirror"), np.add(FLOW, np.transpose(FLOW)), OTHER)


def test_a_number_that_is_skipped_is_a_facility_without_flows(read):
    assert read(flow="from,to,n\n3,1,5\n").facility_names == ("1", "2", "3")
    assert read(flow="from,to,n\n300,1,5\n").facility_names == ("1", "300")


def test_distances_and_linear_costs_as_lists(read):
    assert same(read(distance="from,to,m\na,b,7\nb,c,8.5\nc,a,1.5\n"), OTHER, BLOCKS)
    costs = "".join(f"{f},{k + 1},{OTHER[i][k]}\n" for k in range(3) for i, f in enumerate(NAMES))
    problem = read(flow=TRIPS, linear="facility,location,cost\n" + costs)
    assert same(problem, FLOW, OTHER, OTHER)


@pytest.mark.parametrize("names", [("Bay 1", "Bay 2", "Bay 3"), ("Start", "End", "Dock")])
def test_a_matrix_whose_names_look_like_headings_is_a_matrix(read, names):
    frame = pd.DataFrame(OTHER, names, names)
    for text in (frame.to_csv(), frame.to_csv(index=False)):
        assert same(read(distance=text), OTHER, OTHER)


@pytest.mark.parametrize("header", ["", "from,to,2024\n", "a,b,c\n"])
@pytest.mark.parametrize("names", [("Dept A", "Dept B", "Dept C"), ("End", "Start", "Sink")])
def test_names_that_look_like_headings_lose_no_pair(read, header, names):
    text = TRIPS
    for old, new in zip(NAMES, names, strict=True):
        text = text.replace(old, new)
    assert same(read(flow=header + text), FLOW, OTHER)


@pytest.mark.parametrize("names", [("Bay 1", "Bay 2"), ("Start", "Mill", "End", "Dock")])
def test_a_square_under_names_is_a_matrix_whatever_its_diagonal(read, names):
    ones = np.ones((len(names), len(names)), int)
    text = pd.DataFrame(ones, columns=names).to_csv(index=False)
    assert same(read(flow=text, distance=text), ones, ones)


def test_linear_costs_under_numbered_bays_are_a_matrix(read):
    text = pd.DataFrame(BLOCKS, NAMES, ["Bay 1", "Bay 2", "Dock"]).add(1).to_csv()
    assert same(read(flow=TRIPS, linear=text), FLOW, OTHER, np.add(BLOCKS, 1))


def test_lists_that_pandas_and_networkx_saved(read):
    frame = pd.DataFrame(OTHER, NAMES, NAMES)
    graph = nx.from_numpy_array(np.array(OTHER), create_using=nx.DiGraph)
    stacked, molten = frame.stack(), frame.reset_index().melt("index")
    texts = [stacked.to_csv(), pd.DataFrame(OTHER).stack().to_csv()]
    texts += (f.to_csv(index=i) for f in (stacked.reset_index(), molten) for i in (True, False))
    texts += ["\n".join(nx.generate_edgelist(graph)), nx.to_pandas_edgelist(graph).to_csv()]
    texts.append("from,to,n\na,b,5\n,c,2\nb,a,4\n,c,3\nc,a,2\n,b,7\n")
    texts.append("N°;De;Vers;Qté;\n1;a;b;5;ok\n2;a;c;2\n3;b;a;4\n4;b;c;3\n5;c;a;2\n6;c;b;7\n")
    for text in texts:
        assert same(read(flow=text, distance=text), OTHER, OTHER)


def test_a_list_that_numpy_saved(read):
    np.savetxt(file := io.StringIO(), [[0, 1, 10], [1, 2, 2.5], [2, 0, 1200], [1, 0, 0]])
    assert same(read(flow=file.getvalue()), FLOW, OTHER)


@pytest.mark.parametrize("text", [BAYS + "Total,3.3,2.5\n", "bay,x,y\n,-,m\n" + BAYS])
def test_totals_and_units_are_no_points(read, text):
    assert same(read(coordinates=text, metric="rectilinear"), OTHER, BLOCKS)


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize("header", ["", "name,x,y\n", "Bay,X (m),Y (m)\n", "Platz,Ost,Nord\n"])
def test_spellings_of_coordinates(read, spelling, header):
    problem = read(coordinates=SPELLINGS[spelling](header + BAYS), metric="rectilinear")
    assert same(problem, OTHER, BLOCKS)
    assert (problem.location_names, problem.precision) == (NAMES, None)


@pytest.mark.parametrize(
    "text",
    [
        "0.1,0\n3.1,4\n0.1,-1.5\n",
        "y,x,bay\n0,0.1,a\n4,3.1,b\n-1.5,0.1,c\n",
        "id,x,y,z\n7,0,0,0.1\n8,1,3,3.1\n9,-1,-0.5,0.1\n",
        ",0,1\n0,0.1,0\n1,3.1,4\n2,0.1,-1.5\n",
        ",x,y\n0,0.1,0\n1,3.1,4\n2,0.1,-1.5\n",
        "name,x,y,remark\na,0.1,0,by the gate\nb,3.1,4,\nc,0.1,-1.5,new\n",
    ],
)
def test_other_columns_of_coordinates(read, text):
    assert same(read(coordinates=text, metric="rectilinear"), OTHER, BLOCKS)


def test_straight_lines_are_rounded_only_where_they_must_be(read):
    problem = read(coordinates="x,y\n0.1,0\n0.4,0.4\n0.1,0.4\n", metric="euclidean")
    assert same(problem, OTHER, [[0, 0.5, 0.4], [0.5, 0, 0.3], [0.4, 0.3, 0]])
    assert problem.precision is None
    with pytest.warns(UserWarning, match="straight lines"):
        problem = read(coordinates=BAYS)
    points = [(0.1, 0), (3.1, 4), (0.1, -1.5)]
    assert same(problem, OTHER, [[math.dist(p, q) for q in points] for p in points])
    assert problem.precision is not None


def test_a_picture_has_the_points_in_their_order(read):
    from ibmcpp._views.plan import Plan
    from ibmcpp._views.scene import scene_of

    boxes = scene_of(Plan(read(coordinates=BAYS, metric="rectilinear"), np.arange(3))).boxes
    assert boxes[0].x == boxes[2].x < boxes[1].x
    assert boxes[1].y < boxes[0].y < boxes[2].y


@pytest.mark.parametrize("convert", [np.array, scipy.sparse.coo_array])
@pytest.mark.parametrize("matrix", [OTHER, BLOCKS])
def test_matrix_market(read, convert, matrix):
    scipy.io.mmwrite(file := io.BytesIO(), convert(matrix), comment="from SciPy")
    text = file.getvalue().decode()
    assert same(read(flow=text, distance=text.rstrip(), linear=text), matrix, matrix, matrix)


def test_graphs_are_their_adjacency_matrices():
    edges = [("Saw", "Mill", 10), ("Mill", "Paint shop", 2.5), ("Paint shop", "Saw", 1200)]
    for kind in (nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph):
        graph = kind()
        graph.add_weighted_edges_from([*edges, edges[1]])
        problem = QAP(
            graph, grid := nx.grid_2d_graph(2, 2), fixed={"Saw": (0, 1)}, triangle="as-written"
        )
        expected = QAP(nx.to_numpy_array(graph), nx.to_numpy_array(grid), fixed={0: 1})
        assert problem._standard.digest() == expected._standard.digest()
        assert problem.facility_names == NAMES


MARKET = "%%MatrixMarket matrix coordinate integer general\n3 3 2\n1 2 5\n2 1 4\n"


@pytest.mark.parametrize(
    ("role", "text", "message"),
    [
        ("flow", "1,2,10\n2,3,20\n3,4,5\n", "may be a matrix or a list of pairs"),
        ("flow", "from,to,n\na,,3\nb,c,1\n", "line 2, column 2: a name is missing"),
        ("flow", "from,to,n\na,b,3\nb,c,NA\n", "line 3, column 3: 'NA' is not a number"),
        ("flow", "from,to,n\na,b,3\nb,c,4 kg\n", "line 3, column 3: '4 kg' is not a number"),
        ("flow", "from,to,n\na,b,#REF!\nc,d,4\n", "line 2, column 3: '#REF!' is a spreadsheet's"),
        ("flow", TRIPS.replace("10", "ten"), "line 1, column 3: 'ten' is not a number"),
        ("flow", "from,to,n\n1,2,3\nNA,3,4\n", "line 3, column 1: a name is missing"),
        ("flow", "from,to,day,night\na,b,3,1\nb,c,4,1\n", "'day' and 'night' may both be"),
        ("flow", "from,to,n\n" + "".join(f"a,b{i},1\n" for i in range(2000)), "past the limit"),
        ("distance", "from,to,m\na,b,1\nb,c,1\n", "row 'a', column 'c': the distance is missing"),
        ("distance", "from,to,m\na,b,1\na,b,2\n", "line 3, .*'a' and 'b' are listed a second time"),
        ("distance", "x,y,z\n1,2,3\n4,5,6\n7,8,9\n", "list of points.*--coordinates"),
        ("distance", "name,x,y\na,0,0\nb,3,4\n", "list of points.*--coordinates"),
        ("flow", "from,to,n\nSaw.,Mill,4\nMill,Saw,5\n", "'Saw.' differs from another name"),
        ("flow", "from,to,n\nSaw,Mill,4\nMill,Saw,\n", "line 3, column 3: an empty cell"),
        ("flow", "from,to,n\nSaw,Mill,4\n,Paint,5\n", "line 3, column 1: a name is missing"),
        ("flow", "from,to,n\nSaw,Mill,4\nMill,N/A,5\n", "line 3, column 2: a name is missing"),
        ("flow", "from,to,n\nSaw,Mill,4\n# Mill,Saw,5\n", "may begin a comment"),
        ("flow", 'from,to,n\n"Saw,Mill,4\nMill,Saw,5\n', "line 2: a quotation mark"),
        ("flow", "from,to,n\nSaw,Mill,1.200\nMill,Saw,5\n", "'1.200' may hold a decimal"),
        ("flow", "from,to,n,note\na,b,1,200\nb,c,5,\n", "'n' and 'note' may both"),
        ("flow", "from,to,n,unit\na,b,1,t\nb,c,5,kg\n", "'unit' varies"),
        ("flow", "from,to,ticket\na,b,17\nb,c,54\n", "'ticket' may be the amount"),
        ("flow", "from,to\na,b\nfrom,to\nb,c\n", "line 3, column 1: 'from' is a heading"),
        ("flow", "Guest,Friend\nAda,Bo\nBo,Cy\n", "may be headings or a pair"),
        ("flow", "Part,Dept,Qty\nP,Saw,3\nQ,Mill,5\nR,Saw,4\n", "no list that begins"),
        ("flow", "0,1\n1,2\n2,3\n3,0\n", "may be headings or an entry"),
        ("coordinates", BAYS + "Dock,4\n", "line 4, column 3: a coordinate is missing"),
        ("coordinates", "bay,x,y,level\nP,0,0,1\nQ,1,0,2\n", "'level' tells places apart"),
        ("coordinates", "bay,x (m),y (ft)\nP,0,0\nQ,1,0\n", "different units"),
        ("linear", "facility,location,cost\na,1,5\nb,2,5\n", "no cost"),
        ("coordinates", "name,x,y\na,0,0\nb,3,\nc,1,1\n", "line 3, column 3: a coordinate is"),
        ("coordinates", "name,x,y\na,0,0\nb,3,inf\nc,1,1\n", "out of range"),
        ("coordinates", "name,lat,lon\na,50,8\nb,51,7\nc,52,9\n", "degrees are not lengths"),
        ("coordinates", "7,0,0\n3,1,1\n5,2,0\n", "may hold names or x"),
        ("coordinates", "a,1\nb,2\nc,3\n", "a row must hold a name, x, y"),
        ("flow", MARKET.replace(" 5", " 5.5"), "line 3: '1 2 5.5' is no entry"),
        ("flow", MARKET.replace("3 3 2", "3 3 3"), "calls for 3 entries, and there are 2"),
        ("flow", MARKET.replace("1 2 5", "1 4 5"), "not a valid Matrix Market file"),
        ("flow", MARKET.replace("3 3 2", "3000000 3000000 2"), "past the limit"),
        ("flow", MARKET.replace("integer", "complex"), "must be integer, real or pattern"),
    ],
    ids=lambda value: value[:30],
)
def test_bad_lists_name_the_file_the_place_and_the_cause(read, role, text, message):
    with pytest.raises(InputError, match=rf"{role}\.CSV.*{message}"):
        read(**{role: text})


def test_damage_gives_a_problem_or_a_message(read):
    warnings.simplefilter("ignore", UserWarning)
    rng, refused = random.Random(0), 0
    for _ in range(600):
        clean = rng.choice([TRIPS, "from,to,n\n" + TRIPS, BAYS, "name,x,y\n" + BAYS, MARKET])
        text = damaged(rng, clean, "Total", "inf")
        try:
            read(**{rng.choice(["flow", "distance", "linear", "coordinates"]): text})
        except InputError:
            refused += 1
    assert 300 < refused < 600


@pytest.mark.parametrize("amount", ["$12", "12.5 t", "12 pallets"])
def test_amounts_with_units_do_not_pass_for_remarks(read, amount):
    with pytest.raises(InputError, match=r"line 2, column 3: .* is not a number"):
        read(flow=f"from,to,daily\na,b,{amount}\nb,c,{amount}\n")


def test_the_weight_is_found_among_the_data_of_an_edge(read):
    def edges(key):
        graph = nx.DiGraph()
        for i, j in zip(*np.nonzero(FLOW), strict=True):
            graph.add_edge(f"n{i}", f"n{j}", by="crane", **{key: np.float64(FLOW[i][j])}, shift=2)
        return "\n".join(nx.generate_edgelist(graph))

    assert same(read(flow=edges("weight")), FLOW, OTHER)
    with pytest.raises(InputError, match="line 1: this edge has data, but no 'weight'"):
        read(flow=edges("flow"))


@pytest.mark.parametrize(
    "banner", ["vector array real general", "matrix dense real general", "matrix array real upper"]
)
def test_a_banner_that_is_not_matrix_markets_is_named(read, banner):
    with pytest.raises(InputError, match=f"the banner must read like .* not '{banner}'"):
        read(flow=f"%%MatrixMarket {banner}\n1 1\n0\n")
