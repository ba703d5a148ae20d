"""Random problems, saved as pandas, NumPy, R and spreadsheets save them.

An ordinary form gives the clean problem. With extra rows or columns it gives that or a refusal,
and never another problem. Problems are compared by the costs of layouts, worked out here.
"""

import io
import itertools
import warnings

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import ibmcpp

WORDS = ["Saw", "Mill", "Paint shop", "Dock", "Fräse", "Store 2", "Pack", "Start", "End", "Sum"]
HEADINGS = [
    ("from", "to", "trips"),
    ("From", "To", "Pallets a day"),
    ("source", "target", "weight"),
    ("Von", "Nach", "Menge"),
    ("Dept 1", "Dept 2", "Loads"),
    ("ORIGIN", "DESTINATION", "t/day"),
]


class Case:
    def __init__(self, seed):
        self.rng = rng = np.random.default_rng(seed)
        self.n = n = int(rng.integers(3, 7))
        names = [WORDS, [f"D{k}" for k in range(9)], range(101, 120), range(n), range(1, n + 1)]
        self.names = [name.item() for name in rng.permutation(names[seed % 5])[:n]]
        scale = (1, 1, 4)[seed % 3]
        flow = rng.integers(1, 400, (n, n)) * (rng.random((n, n)) < 0.5)
        flow[range(n - 1), range(1, n)] = rng.integers(1, 400, n - 1)
        flow[2, 0], flow[0, 2] = 0, 0  # so that no triangle is full
        np.fill_diagonal(flow, 0)
        self.flow = flow / scale if scale > 1 else flow
        self.points = np.c_[rng.permutation(40)[:n] + 2, rng.integers(0, 30, n)] / 2
        self.distance = np.abs(self.points[:, None] - self.points).sum(2)
        self.bays = [f"Bay {k}" for k in rng.permutation(n) + 1]
        self.chart = pd.DataFrame(self.flow, self.names, self.names)
        pairs = [(self.names[i], self.names[j], self.flow[i, j]) for i, j in np.argwhere(flow)]
        self.pairs = pd.DataFrame(pairs, columns=HEADINGS[seed % 6]).sample(
            frac=1, random_state=seed
        )
        self.a, self.b, self.amount = self.pairs.columns
        self.far = pd.DataFrame(self.distance, self.bays, self.bays)
        self.places = pd.DataFrame(
            {"Bay": self.bays, "x": self.points[:, 0], "y": self.points[:, 1]}
        )

    def pivot(self, **options):
        return self.pairs.pivot_table(self.amount, self.a, self.b, "sum", **options)

    def with_column(self, heading, values, at=3):
        pairs = self.pairs.copy()
        pairs.insert(at, heading, np.resize(values, len(pairs)))
        return pairs

    def with_row(self, *cells):
        return pd.concat([self.pairs, pd.DataFrame([cells], columns=self.pairs.columns)])

    def is_meant(self, problem):
        names, bays = problem.facility_names, problem.location_names
        own = list(map(str, self.names))
        names = names or list(map(str, range(self.n)))
        if problem.shape != (self.n, self.n):
            return False
        i = [own.index(name) for name in names] if names and set(names) == set(own) else None
        k = [self.bays.index(bay) for bay in bays] if bays and set(bays) == set(self.bays) else None
        flow = self.flow[np.ix_(i, i)] if i and not self.is_bare else self.flow
        distance = self.distance[np.ix_(k, k)] if k else self.distance
        layouts = map(
            list,
            itertools.islice(itertools.permutations(range(self.n)), 0, 720, 1 + self.n**2 // 3),
        )
        return all(
            problem.cost(np.array(p)) == (flow * distance[np.ix_(p, p)]).sum() for p in layouts
        )


def savetxt(array, **options):
    np.savetxt(text := io.StringIO(), array, **options)
    return text.getvalue()


def write_table(frame, **options):
    """As R's write.table: text in quotes, and no cell above the names of the rows."""
    frame = frame.rename(index=str, columns=str)
    return frame.to_csv(sep=" ", quoting=2, index_label=False, **options)


def from_one(frame):
    return frame.set_axis(range(1, len(frame) + 1))


def titled(text):
    return f"Hall 2, second shift\n\n{text}\nSource: a count in May\n"


def sheet(frame, **options):
    frame.to_excel(data := io.BytesIO(), engine="openpyxl", **options)
    return data.getvalue()


GERMAN = {"sep": ";", "decimal": ","}
BARE_FLOWS = {
    "savetxt": lambda c: savetxt(c.flow),
    "savetxt with commas": lambda c: savetxt(c.flow, delimiter=",", fmt="%g"),
    "printed": lambda c: str(c.flow),
    "default labels": lambda c: pd.DataFrame(c.flow).to_csv(),
    "default headings": lambda c: pd.DataFrame(c.flow).to_csv(index=False),
    "R's unnamed matrix": lambda c: from_one(pd.DataFrame(c.flow).add_prefix("V")).to_csv(
        quoting=2
    ),
}
FLOWS = {
    "chart": lambda c: c.chart.to_csv(),
    "chart with a corner": lambda c: titled(c.chart.to_csv(index_label="From/To")),
    "German chart": lambda c: c.chart.to_csv(**GERMAN),
    "shuffled chart": lambda c: c.chart.iloc[::-1].to_csv(sep="\t"),
    "blank chart": lambda c: c.chart.replace(0, np.nan).to_csv(index_label="Trips"),
    "R's chart": lambda c: write_table(c.chart),
    "chart in a sheet": lambda c: sheet(c.chart, startrow=2, startcol=1),
    "chart as a frame": lambda c: c.chart.iloc[:, ::-1],
    "pivot": lambda c: c.pivot(fill_value=0).to_csv(index_label="from"),
    "pivot with totals": lambda c: c.pivot(margins=True, margins_name="Total").to_csv(),
    "pivot as a frame": lambda c: c.pivot(margins=True),
    "list": lambda c: c.pairs.to_csv(index=False),
    "list with its index": lambda c: c.pairs.to_csv(),
    "German list": lambda c: titled(c.pairs.to_csv(index=False, **GERMAN)),
    "R's list": lambda c: write_table(from_one(c.pairs)),
    "R's CSV": lambda c: from_one(c.pairs).to_csv(quoting=2),
    "list in a sheet": lambda c: sheet(c.pairs),
    "grouped in a sheet": lambda c: sheet(c.pairs.groupby([c.a, c.b]).sum()),
    "list as a frame": lambda c: c.pairs,
    "stacked": lambda c: c.chart.stack().to_csv(),
    "with remarks": lambda c: c.with_column("Remark", ["", "by crane", "see 3"]).to_csv(),
    "with ids": lambda c: c.with_column("Order no", range(1001, 9000, 7), 0).to_csv(index=False),
    "with a total": lambda c: c.with_row("Total", "", c.flow.sum()).to_csv(index=False),
}
DOUBTFUL_FLOWS = {
    "second number": lambda c: c.with_column("Distance", [5, 40, 12]).to_csv(index=False),
    "first number": lambda c: c.with_column("Batch", [5, 40, 12], 0).to_csv(),
    "number between": lambda c: c.with_column("Shift", [1, 2], 2).to_csv(index=False),
    "dates": lambda c: c.with_column("Start", ["2026-01-05", "2026-02-01"], 0).to_csv(index=False),
    "products": lambda c: c.with_column("Product", ["P", "Q"], 0).to_csv(index=False),
    "unheaded": lambda c: c.pairs.to_csv(index=False, header=False),
    "unheaded index": lambda c: c.pairs.to_csv(header=False),
    "other headings": lambda c: c.pairs.to_csv(index=False, header=["Wer", "Wem", "Was"]),
    "amount first": lambda c: c.pairs.iloc[:, [2, 0, 1]].to_csv(index=False),
    "stale total": lambda c: c.with_row("Total", "Total", c.flow.sum() + 1).to_csv(index=False),
    "total of all": lambda c: c.with_row("All", "All", c.flow.sum()).to_csv(index=False),
    "mean": lambda c: c.with_row("Mean", "", c.flow.mean()).to_csv(index=False),
    "twice": lambda c: c.pairs[:2].to_csv(index=False) + c.pairs[2:].to_csv(index=False),
    "stacked totals": lambda c: c.pivot(margins=True).stack().dropna().to_csv(),
    "foreign totals": lambda c: c.pivot(margins=True, margins_name="Yhteensä").to_csv(),
    "row totals": lambda c: c.chart.assign(Out=c.flow.sum(1)).to_csv(index_label="From"),
    "areas": lambda c: c.chart.assign(Area=range(50, 50 + c.n)).to_csv(index_label="From"),
    "numbered chart": lambda c: c.chart.reset_index().to_csv(),
    "lost row": lambda c: c.chart[:-1].to_csv(),
    "edge list": lambda c: (
        "\n".join(nx.generate_edgelist(nx.DiGraph(c.chart.rename(index=repr, columns=repr))))
        .replace("'", '"')
        .replace('"weight"', "'weight'")
    ),
}
DISTANCES = {
    "chart": lambda c: c.far.to_csv(),
    "savetxt": lambda c: savetxt(c.distance, header="metres"),
    "half blank": lambda c: c.far.where(np.tri(c.n, dtype=bool)).to_csv(**GERMAN),
    "R's half": lambda c: write_table(c.far.where(np.tri(c.n, dtype=bool)), na_rep="NA"),
    "list": lambda c: c.far.stack().rename_axis(["from", "to"]).rename("m").to_csv(),
    "half a list": lambda c: c.far.where(np.tri(c.n, k=-1, dtype=bool)).stack().dropna().to_csv(),
}
POINTS = {
    "plain": lambda c: c.places.to_csv(index=False),
    "indexed": lambda c: titled(c.places.to_csv(**GERMAN)),
    "savetxt": lambda c: savetxt(c.points, header="x,y", delimiter=","),
    "R's": lambda c: write_table(c.places.set_index("Bay")),
    "with areas": lambda c: c.places.assign(Area=range(50, 50 + c.n)).to_csv(index=False),
}
DOUBTFUL_POINTS = {
    "unknown headings": lambda c: c.places.assign(a=range(9, 9 + c.n)).to_csv(header=list("BRCA")),
    "total": lambda c: c.places.to_csv(index=False) + "Total,1,1\n",
    "struck out": lambda c: c.places.to_csv(index=False) + "# Annex,1,1\n",
}
FORMS = [
    pytest.param(role, write, forms in (DOUBTFUL_FLOWS, DOUBTFUL_POINTS), id=f"{role}: {name}")
    for role, groups in {
        "flow": (BARE_FLOWS, FLOWS, DOUBTFUL_FLOWS),
        "distance": (DISTANCES,),
        "coordinates": (POINTS, DOUBTFUL_POINTS),
    }.items()
    for forms in groups
    for name, write in forms.items()
]
SEEDS = 10


@pytest.mark.parametrize(("role", "write", "may_refuse"), FORMS)
def test_a_form_gives_the_clean_problem(role, write, may_refuse, tmp_path):
    warnings.simplefilter("error", UserWarning)
    for seed in range(SEEDS):
        case = Case(seed)
        case.is_bare = write in BARE_FLOWS.values()
        files = {"flow": case.chart.to_csv(index_label="Trips")}
        files |= {"distance": case.far.to_csv()} if role == "flow" else {}
        content = files[role] = write(case)
        try:
            if isinstance(content, pd.DataFrame):
                problem = ibmcpp.QAP(content, case.far)
            else:
                for key, data in files.items():
                    (tmp_path / key).write_bytes(data.encode() if isinstance(data, str) else data)
                metric = "rectilinear" if role == "coordinates" else None
                problem = ibmcpp.read(**{key: tmp_path / key for key in files}, metric=metric)
        except ibmcpp.InputError as error:
            assert may_refuse, f"seed {seed}: {error}\n{content!s:.400}"  # noqa: PT017
        else:
            assert case.is_meant(problem), f"seed {seed}: {problem._reading}\n{content!s:.400}"
