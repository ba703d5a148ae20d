"""Reading a QAP from the texts of its tables."""

import ibmcpp

OTHER = [[0, 5, 2], [4, 0, 3], [2, 7, 0]]


def read_tables(folder, **arguments):
    """Saves the given texts as CSV files, and reads them. A matrix that is not given is `OTHER`."""
    needed = ("flow",) if "coordinates" in arguments else ("flow", "distance")
    arguments = dict.fromkeys(needed, "0,5,2\n4,0,3\n2,7,0\n") | arguments
    for role in {"flow", "distance", "linear", "coordinates"} & arguments.keys():
        (folder / f"{role}.CSV").write_text(arguments[role], encoding="utf-8")
        arguments[role] = folder / f"{role}.CSV"
    return ibmcpp.read(**arguments)


def same(problem, *matrices):
    literal = ibmcpp.QAP(*matrices, triangle="as-written")
    return problem._standard.digest() == literal._standard.digest()


def damaged(rng, text, *words):
    """The text with up to three stretches replaced, each by a character or one of the words."""
    for _ in range(rng.randrange(1, 4)):
        start, scrap = rng.randrange(len(text)), rng.choice([*'0,;.-#"\n x', *words])
        text = text[:start] + scrap + text[start + rng.choice([0, 1, 2, 9, 99]) :]
    return text
