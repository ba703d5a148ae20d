"""QAPLIB's instance and solution files, as published and as people retype them."""

import random
import warnings

import pytest

import ibmcpp
from figures import BEST, published
from ibmcpp import QAP, InputError

pytestmark = pytest.mark.filterwarnings("error")

CLEAN = "3\n\n0 1.5 2\n1 0 1200\n2 -3 0\n\n0 5 2\n4 0 3\n2 7 0\n"
PROBLEM = QAP([[0, 1.5, 2], [1, 0, 1200], [2, -3, 0]], [[0, 5, 2], [4, 0, 3], [2, 7, 0]])
# 2 3 1 costs 2423.5, and its inverse 3 1 2 costs 6013.
SOLUTION = [1, 2, 0]


@pytest.fixture
def saved(tmp_path):
    def save(text, name="a.dat"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return save


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        CLEAN.replace("3\n", "3 99\n", 1),
        CLEAN.replace("3\n", "3 99 98\n", 1),
        CLEAN.replace("3\n", "3 99 98 0.5\n", 1),
        CLEAN.replace("3\n\n", "3 ", 1),
        CLEAN + "Optimum: 99\nEOF\n",
        CLEAN.replace("\n", " "),
        CLEAN.replace(" ", "\n"),
        CLEAN.replace("1 0 1200", "1 0\n1200"),
        CLEAN.replace(" ", "\t"),
        CLEAN.replace(" ", "\xa0"),
        CLEAN.replace(" ", ","),
        CLEAN.replace(" ", ", "),
        CLEAN.replace(".", ","),
        CLEAN.replace(".", ",").replace(" ", ";"),
        CLEAN.replace("1200", "1,200"),
        CLEAN.replace("1200", "1.2E+03").replace("-", "\u2212"),
        "Hall 2, 3 machines\n# 4 5\n" + CLEAN.replace("\n\n", " # size\nMatrix A:\n"),
    ],
)
def test_forms_of_one_instance(saved, text):
    assert ibmcpp.read(saved(text, "A.DAT"))._standard.digest() == PROBLEM._standard.digest()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no line gives the size"),
        ("2000000000\n1 2\n", "line 1, column 1: the size must be .* from 1 to 1000"),
        ("2.5\n", "the size must be a whole number"),
        (CLEAN.replace("1200", "nan"), "line 4, column 5: 'nan' is not a number"),
        (CLEAN.replace("1200", "#N/A"), "line 4, column 5: '#N/A' is not a number"),
        (CLEAN.replace("0 5 2", "O 5 2"), "line 7, column 1: 'O' is not a number"),
        (CLEAN.replace("1200", "1e999999999"), "line 4, column 5: .* not a number"),
        (CLEAN.replace("1200", "inf"), "first matrix, row 2, column 3: only a linear cost"),
        (CLEAN.replace("1 0 1200", "1 1200"), "line 4: this row has 2 numbers, and the size is 3"),
        (CLEAN.replace("1200\n2", "1200 2\n"), "line 4: this row has 4 numbers"),
        (CLEAN.replace("2 7 0\n", ""), "line 8, column 5: too few .* need 18, .* has 15"),
        (CLEAN + "1 2 3\n", "line 10, column 1: too many numbers"),
        (CLEAN.replace("\n", " ") + "99", "too many numbers"),
        (CLEAN.replace(" ", "\n") + "99", "too many numbers"),
        (CLEAN.replace("4 0 3\n2 7 0", "4 0 9 3\n2 7\n0"), "this row has 4 numbers"),
        ("NAME: a\nTYPE: TSP\nEDGE_WEIGHT_TYPE: EXPLICIT\n", "no line gives the size"),
        (CLEAN.replace("1.5", "1,500"), "line 3, column 3: '1,500' may hold a decimal mark"),
    ],
)
def test_bad_instances_name_the_file_the_place_and_the_cause(saved, text, message):
    with pytest.raises(InputError, match=rf"a\.dat.*{message}"):
        ibmcpp.read(saved(text))


@pytest.mark.parametrize(
    "text", [CLEAN + "\n99\n", CLEAN + "Optimum\n99\n", CLEAN.replace("3\n", "3\n99\nFlows\n", 1)]
)
def test_an_optimum_on_a_line_of_its_own(saved, text):
    with pytest.warns(UserWarning, match="'99' is taken for the optimum"):
        assert ibmcpp.read(saved(text))._standard.digest() == PROBLEM._standard.digest()


def test_a_third_matrix_holds_linear_costs(saved):
    path = saved(CLEAN + "\n0 100 0\n0 0 20\n3 0 0\n")
    with pytest.warns(UserWarning, match="third matrix"):
        assert ibmcpp.read(path).cost(SOLUTION) == 2423.5 + 123
    with pytest.warns(UserWarning, match="third"), pytest.raises(InputError, match="of its own"):
        ibmcpp.read(path, linear=path)


def test_two_triangles_raise_a_doubt(saved):
    with pytest.raises(InputError, match="second matrix: one triangle is all zero"):
        ibmcpp.read(saved("2\n0 1\n0 0\n0 2\n0 0\n"))


@pytest.mark.parametrize(
    "text",
    [
        "3 2423.5\n2 3 1\n",
        "3 2423,5\n2 3 1\n",
        "3;2.423,5\n2;3;1\n",
        "3,2423.5\n2,3,\n1\n",
        "3 2423.5 2 3 1",
        "3\n2 3 1\n",
        "2423.5\n2 3 1\n",
        "2423,5\n2 3 1\n",
        "2423.5 2 3 1\n",
        "3\n2423.5\n2 3 1\n",
        "2 3 1",
        "[2, 3, 1]",
        "2\n3\n1\n",
        "Best of run 7\n3 2423.5 # cost\n2.0 3.0 1.0\n",
    ],
)
def test_forms_of_one_solution(saved, text):
    assert ibmcpp.read_solution(saved(text, "a.sln"), PROBLEM).tolist() == SOLUTION


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("3 2423.5\n1 2 0\n", "counted from 0"),
        ("3 2423.5\n3 1 2\n", "fits only the inverse"),
        ("3 17\n2 3 1\n", "the stated cost is 17, but the true cost is 2423.5"),
    ],
)
def test_doubtful_solutions_are_read_aloud(saved, text, message):
    with pytest.warns(UserWarning, match=message):
        assert ibmcpp.read_solution(saved(text, "a.sln"), PROBLEM).tolist() == SOLUTION


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no permutation"),
        ("3 1\n2 3\n", "line 2: 2 locations for 3 facilities"),
        ("3 1\n2\n", "line 2: 1 locations for 3 facilities"),
        ("3 1\n", "line 1: 2 locations for 3 facilities"),
        ("4 1\n1 2 3 4\n", "line 1, column 1: the size is 4, but the problem has 3"),
        ("4 2 3 1\n", "4 locations for 3 facilities"),
        ("3 1\n2 3 3\n", "line 2, column 5: not a permutation: location 3 is given to both"),
        ("3 1\n2 4 1\n", "line 2, column 3: there is no location 4"),
        ("3 1\n0 1 3\n", "line 2, column 1: there is no location 0"),
        ("3 1\n2 x 1\n", "line 2, column 3: 'x' is not a number"),
    ],
)
def test_bad_solutions_name_the_file_the_place_and_the_cause(saved, text, message):
    with pytest.raises(InputError, match=rf"a\.sln.*{message}"):
        ibmcpp.read_solution(saved(text, "a.sln"), PROBLEM)


def test_damage_gives_a_problem_or_a_message(saved):
    warnings.simplefilter("ignore", UserWarning)
    rng, refused = random.Random(0), 0
    for _ in range(400):
        name, text = rng.choice([("a.dat", CLEAN), ("a.sln", "3 2423.5\n2 3 1\n")])
        start = rng.randrange(len(text))
        text = (
            text[:start] + rng.choice([*'0,;.-e#"\n x', "inf"]) + text[start + rng.randrange(9) :]
        )
        try:
            path = saved(text, name)
            ibmcpp.read(path) if name == "a.dat" else ibmcpp.read_solution(path, PROBLEM)
        except InputError:
            refused += 1
    assert 200 < refused < 400


WITHOUT_SLN = "esc32a esc32b esc32c esc32d esc32h esc64a tai10a tai10b"


def test_published_solutions_have_the_best_known_costs(public):
    """Copies of QAPLIB differ in their faults: inverses, counting from 0, and wrong costs."""
    for name in sorted(published.QAPLIB.keys() - WITHOUT_SLN.split()):
        problem, path = ibmcpp.read(public(name)), public(name, ".sln")
        with warnings.catch_warnings(record=True, action="always") as caught:
            cost = problem.cost(ibmcpp.read_solution(path, problem))
        assert cost == BEST[name] if name in published.PROVED else cost >= BEST[name], name
        if cost != int(path.read_text().split()[1]):
            assert f"true cost is {cost}" in str(caught[0].message)


@pytest.mark.parametrize("n", [5, 6, 7, 8, 9, 10, 12, 15, 17, 20, 25, 30, 35, 40, 50, 60, 80, 100])
def test_the_generator_reproduces_taillards_files(public, n):
    name = f"tai{n}a"
    assert ibmcpp.read(name)._standard.digest() == ibmcpp.read(public(name))._standard.digest()


def test_a_file_outranks_the_generator(saved, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert ibmcpp.read("tai5a").cost([1, 2, 4, 0, 3]) == 12902
    saved(CLEAN, "tai5a")
    assert ibmcpp.read("tai5a").shape == (3, 3)
    with pytest.raises(InputError, match="from 1 to 1000"):
        ibmcpp.read("tai2000000000a")
