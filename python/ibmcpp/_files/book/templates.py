"""Filled workbooks to edit. Their firms, people and numbers are made up."""

from typing import Any

from ibmcpp._files.book.rules import HEADINGS
from ibmcpp._files.workbooks import Sheet

_RULES = (
    "The rules are together, apart, within (Most), beyond (Least), only at, count, moves and "
    "budget. Put ; between several names."
)


def _table(text: str) -> list[list[Any]]:
    """Rows are lines, and commas part the cells."""
    rows = ([cell.strip() for cell in line.split(",")] for line in text.strip().splitlines())
    return [[float(x) if x[:1].isdigit() else x or None for x in row] for row in rows]


def _rules(text: str) -> Sheet:
    return Sheet([HEADINGS, *_table(text)], _RULES)


def _plant() -> dict[str, Sheet]:
    departments = """
        Name, Area (m²), Now, Move cost
        Receiving, 150, C2, 6000
        Stores, 220, C4, 4000
        Sawing, 120, B2, 2500
        Turning, 140, B4, 7000
        Milling, 140, B3, 7500
        Welding, 150, C1, 3000
        Paint, 200, A4, 12000
        Assembly, 240, A1, 5000
        Test, 90, A2, 2000
        Packing, 110, C3, 1500
        Shipping, 150, B1, 6000"""
    flows = """
        From, To, Amount (pallets a year)
        Receiving, Stores, 5200
        Stores, Sawing, 3100
        Stores, Milling, 700
        Stores, Assembly, 1400
        Sawing, Turning, 1300
        Sawing, Milling, 900
        Sawing, Welding, 900
        Turning, Milling, 500
        Turning, Assembly, 800
        Milling, Welding, 1100
        Milling, Assembly, 1000
        Welding, Paint, 2000
        Paint, Assembly, 2000
        Assembly, Test, 3600
        Test, Assembly, 300
        Test, Packing, 3300
        Packing, Shipping, 3300
        Stores, Packing, 400"""
    bays = [
        [f"{row}{k + 1}", 240 if row != "B" and k in (0, 3) else 160, 18 * k, 14 * (2 - j)]
        for j, row in enumerate("ABC")
        for k in range(4)
    ]
    return {
        "Facilities": Sheet(
            _table(departments),
            "A row for each department: the area it needs, its bay today, and the cost of a move.",
        ),
        "Locations": Sheet(
            [["Name", "Area (m²)", "x (m)", "y (m)"], *bays],
            "A row for each bay, with the coordinates of its centre. A bay holds one department.",
        ),
        "Flows": Sheet(
            _table(flows),
            "What goes from one department to another. Pairs that are not listed have no flow.",
        ),
        "Rules": _rules("""
            only at, Receiving; Shipping, A1; B1; C1; C2
            beyond, Welding; Paint, , 18
            within, Assembly; Test, , , 20"""),
        "Settings": Sheet(
            [["Setting", "Value"], ["metric", "rectilinear"], ["rate", 0.09]],
            "The metric is rectilinear or euclidean. The rate is what a pallet costs a metre.",
        ),
    }


def _seating() -> dict[str, Sheet]:
    households = """
        Name, Size (seats)
        The couple, 2
        Bride's parents, 2
        Groom's mother, 1
        Groom's father, 2
        Grandparents, 2
        Bride's sister, 4
        Groom's brother, 3
        Aunt and uncle, 2
        Cousins, 4
        Best man, 2
        Bridesmaid, 1
        School friends, 4
        Rowing club, 3
        Colleagues, 3
        Neighbours, 2"""
    friends = """
        From, To, Amount
        The couple, Best man, 8
        The couple, Bridesmaid, 8
        The couple, Bride's parents, 5
        The couple, Groom's mother, 5
        The couple, Groom's father, 5
        Bride's parents, Grandparents, 6
        Bride's parents, Bride's sister, 4
        Bride's parents, Neighbours, 3
        Groom's mother, Groom's brother, 5
        Groom's father, Groom's brother, 4
        Groom's father, Aunt and uncle, 5
        Aunt and uncle, Cousins, 7
        Grandparents, Bride's sister, 4
        Bride's sister, Cousins, 2
        Best man, Rowing club, 5
        Bridesmaid, School friends, 5
        School friends, Rowing club, 3
        Colleagues, Rowing club, 2
        Colleagues, Neighbours, 1"""
    tables = [[f"Table {k + 1}", 8, 6] for k in range(4)]
    return {
        "Facilities": Sheet(
            _table(households),
            "A row for each guest, or each party that sits together, with its seats.",
        ),
        "Locations": Sheet(
            [["Name", "Capacity (seats)", "Least (seats)"], ["Top table", 9, 6], *tables],
            "A row for each table, with the most and the fewest seats to be taken.",
        ),
        "Flows": Sheet(
            _table(friends),
            "Two parties that sit apart cost their amount, so write more for closer friends.",
        ),
        "Rules": _rules("""
            only at, The couple, Top table
            apart, Groom's mother; Groom's father
            together, Grandparents; Bride's parents"""),
    }


def _hosts() -> dict[str, Sheet]:
    services = """
        Name, Size memory (GB), Size cores
        gateway-a, 4, 4
        gateway-b, 4, 4
        web, 8, 6
        api, 16, 8
        auth, 4, 2
        search, 24, 6
        indexer, 16, 4
        cache, 32, 2
        orders, 12, 4
        billing, 8, 2
        queue, 8, 2
        db-primary, 40, 8
        db-replica, 40, 4
        reports, 16, 4"""
    calls = """
        From, To, Amount (MB/s)
        gateway-a, web, 60
        gateway-b, web, 60
        web, api, 90
        api, auth, 25
        api, cache, 140
        api, search, 45
        api, orders, 35
        indexer, search, 70
        indexer, db-replica, 30
        orders, db-primary, 55
        orders, queue, 20
        queue, billing, 15
        billing, db-primary, 10
        auth, db-primary, 5
        db-primary, db-replica, 40
        reports, db-replica, 50"""
    hosts = [f"{zone}-{k}" for zone in ("east", "west") for k in (1, 2, 3)]
    hops = [[a, *((a != b) + 3 * (a[0] != b[0]) for b in hosts)] for a in hosts]
    return {
        "Facilities": Sheet(
            _table(services),
            "A row for each service, and a column Size for each resource that it needs.",
        ),
        "Locations": Sheet(
            [
                ["Name", "Capacity memory (GB)", "Capacity cores", "Floor"],
                *([x, 64, 16, x[:4]] for x in hosts),
            ],
            "A row for each host, and a Capacity for each resource. The floor groups the picture.",
        ),
        "Flows": Sheet(
            _table(calls),
            "The traffic from one service to another. Pairs that are not listed have none.",
        ),
        "Distances": Sheet(
            [["From", *hosts], *hops],
            "What one unit of traffic costs between two hosts, and within one.",
        ),
        "Rules": _rules("""
            apart, gateway-a; gateway-b
            beyond, db-primary; db-replica, , 4"""),
    }


TEMPLATES = {"plant": _plant, "seating": _seating, "hosts": _hosts}
