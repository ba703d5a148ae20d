"""Models with tenths and thirds, printed as modelling tools print them, keep their optima."""

import random
from fractions import Fraction
from itertools import product

import highspy
import pytest

import ibmcpp

pytestmark = pytest.mark.filterwarnings("ignore:.*digits that a program printed")

STYLES = {
    "Pyomo's MPS": lambda x: f"{x:.17g}",
    "Pyomo's LP": repr,
    "PuLP's MPS": lambda x: f"{x:.12e}",
    "PuLP's LP": lambda x: f"{x:.12g}",
    "CBC's MPS": lambda x: f"{x:.{10 - len(str(int(abs(x))))}f}",
    "CBC's LP": lambda x: f"{x:.5f}",
    "GLPK": lambda x: f"{x:.15g}",
    "NumPy": lambda x: f"{x:.18e}",
    "saved again": lambda x: f"{float(f'{x:.12g}'):.17g}",
}


@pytest.fixture
def read(tmp_path):
    def read(objective, *rows, head="", **options):
        text = "\n".join([f"{head}Maximize", objective, "Subject To", *rows, "Bounds"])
        text += "\na <= 3\nb <= 3\nc <= 3\nGeneral\na b c\nEnd\n"
        (tmp_path / "a.lp").write_text(text)
        return ibmcpp.read(tmp_path / "a.lp", **options)

    return read


def dot(numbers, point):
    return sum(a * x for a, x in zip(numbers, point, strict=True))


def models():
    """Costs, a row, and a side that some point meets exactly; then the optimum, by enumeration."""
    rng = random.Random(0)
    for _ in range(12):
        denominator = rng.choice([3, 6, 7, 9, 10, 30])
        c, row = ([Fraction(rng.randint(-9, 40), denominator) for _ in "abc"] for _ in "cr")
        side = dot(row, [rng.randint(0, 3) for _ in "abc"])
        points = product(range(4), repeat=3)
        yield c, row, side, max(dot(c, x) for x in points if dot(row, x) == side)


@pytest.mark.parametrize("style", STYLES)
def test_printed_models_keep_their_optima(read, style):
    def terms(numbers):
        pairs = zip(numbers, "abc", strict=True)
        return " ".join(f"+ {STYLES[style](float(a))} {name}" for a, name in pairs)

    head = "\\Problem name: \n" if style == "CBC's LP" else ""
    for c, row, side, best in models():
        problem = read(terms(c), f"{terms(row)} = {STYLES[style](float(side))}", head=head)
        assert ibmcpp.solve(problem).exact_objective == best


@pytest.mark.filterwarnings("error:.*HiGHS reads")
@pytest.mark.parametrize("suffix", ["mps", "lp"])
def test_models_that_highs_prints_keep_their_optima(tmp_path, suffix):
    for c, row, side, best in models():
        highs = highspy.Highs()
        highs.silent()
        for name, cost in zip("abc", c, strict=True):
            highs.addIntegral(0, 3, float(cost), name=name)
        highs.addRow(float(side), float(side), 3, [0, 1, 2], list(map(float, row)))
        highs.changeObjectiveOffset(1 / 3)
        highs.setMaximize()
        highs.writeModel(str(path := tmp_path / f"a.{suffix}"))
        assert ibmcpp.solve(ibmcpp.read(path)).exact_objective == best + Fraction(1, 3)


@pytest.mark.parametrize(
    ("objective", "optimum"), [("OBJROW", Fraction(-1)), ("cost", Fraction("-0.99999999"))]
)
def test_cbc_prints_a_negative_number_with_eight_digits(tmp_path, objective, optimum):
    (path := tmp_path / "a.mps").write_text(
        f"NAME          BLANK     FREE\nROWS\n N  {objective}\nCOLUMNS\n"
        f"    x {objective}  -0.33333333\nBOUNDS\n UI BOUND x 3.\nENDATA\n"
    )
    assert ibmcpp.solve(ibmcpp.read(path, maximize=False)).exact_objective == optimum


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "numeral",
    [
        *("0.333", "0.3333", "1.000000001", "0.999999999999", "0.333333333334", "1234567.33"),
        *("1.41421356237", "0.0009765625", "2.39999999999999999999", "123456789012.5", "1e-9"),
    ],
)
def test_other_numerals_are_taken_as_written(read, numeral):
    assert ibmcpp.solve(read(f"{numeral} a", "a <= 1")).exact_objective == Fraction(numeral)


def test_too_few_digits_to_tell_from_a_fraction_are_refused_in_a_row(read, tmp_path):
    with pytest.raises(ibmcpp.InputError, match=r"0\.333333 may be a rounding of 1/3.* as-written"):
        read("a", "0.333333 a = 1")
    literal = ibmcpp.read(tmp_path / "a.lp", numbers="as-written")
    assert ibmcpp.solve(literal).status == "infeasible"


def test_the_noise_of_arithmetic_is_no_part_of_a_number(read):
    assert ibmcpp.solve(read("a", f"{0.1 * 3!r} a <= {1 / 3 * 0.9 * 3!r}")).objective == 3


def test_long_costs_are_rounded_as_in_arrays(read, tmp_path):
    costs = [2**0.5, 3**0.5 / 100, 5**0.5 / 10]
    objective = " + ".join(f"{x!r} {name}" for x, name in zip(costs, "abc", strict=True))
    ours, arrays = (
        ibmcpp.solve(problem)
        for problem in (read(objective, "a <= 3"), ibmcpp.ILP(costs, None, (0, 3), True))
    )
    assert (ours.exact_objective, ours.precision) == (arrays.exact_objective, 1e-11)
    ibmcpp.solve(read(objective, "a <= 1", numbers="as-written"), certificate=tmp_path / "p")
    with pytest.warns(UserWarning, match="digits as written"):
        report = ibmcpp.check(tmp_path / "p", read(objective, "a <= 1"))
    assert (report.proves, report.precision) == ("optimal", None)


def test_denominators_that_do_not_fit_together_count_in_the_objective(tmp_path):
    names = [f"x{k}" for k in range(1, 60)]
    terms = " + ".join(f"{1 / k:.12g} x{k}" for k in range(1, 60))
    (tmp_path / "a.lp").write_text(f"Max\n{terms}\nst\nx1 <= 0\nBinary\n{' '.join(names)}\nEnd")
    result = ibmcpp.solve(ibmcpp.read(tmp_path / "a.lp"))
    assert result.status == "optimal"
    assert result.exact_objective == sum(Fraction(1, k) for k in range(2, 60))


@pytest.mark.parametrize(
    ("row", "best"),
    [
        # The tool has moved a constant to the right, and a difference has much noise.
        (f"0.1 a = {10.1 - 10!r}", 1),
        (f"0.1 a - 0.3 b = {0.1 * 3 - 0.3!r}", 3),
        (f"{1 / 3!r} a = {(7000 + 2 / 3) - 7000!r}", 2),
        # Large numbers have few decimals left.
        ("12345678.3333 a + 0.333333333333 b = 24691357", 2),
        ("3166666.68333 a + 0.333333333333 b = 9500000.05", 3),
        ("2857.42857143 a - 3.86666666667 b = 2853.56190476", 1),
        ("2857.42857143 a - 4.53333333333 b = 2852.8952381", 1),
    ],
)
def test_a_numeral_that_shows_nothing_alone_is_read_beside_the_others(read, row, best):
    assert ibmcpp.solve(read("a", row)).objective == best


@pytest.mark.filterwarnings("ignore:.*taken exactly as they print")
@pytest.mark.parametrize("side", ["2.999999999999", "2.9999999999999", repr(3 - 1e-13)])
def test_a_margin_that_makes_a_row_strict_is_kept(read, side):
    assert ibmcpp.solve(read("a", f"a <= {side}")).objective == 2


def test_a_numeral_shorter_than_the_tool_prints_is_kept_beside_thirds(read):
    problem = read("1234567.333 a", "0.333333333333 a <= 0.5")
    assert ibmcpp.solve(problem).exact_objective == Fraction("1234567.333")


def test_long_numerals_that_stay_in_a_row_get_a_note(read):
    with pytest.warns(UserWarning, match="such as 1.41421356237 are taken exactly as they print"):
        read("a", "1.41421356237 a <= 2.82842712475")


def test_a_row_whose_fractions_do_not_fit_is_refused(read):
    primes = 9973, 9967, 9949, 9941, 9931
    crowded = " + ".join(f"{2000 / q:.12g} {x}" for x, q in zip("aabbc", primes, strict=True))
    with pytest.raises(ibmcpp.InputError, match=r"row 'crowded' would overflow.* as-written"):
        read("a", f"crowded: {crowded} <= 2", "0.333333333333 a = 1")


@pytest.mark.parametrize("numeral", ["5.947929503127247", "8.52951701626065"])
def test_a_random_double_is_not_taken_for_a_fraction_of_large_numbers(read, numeral):
    """They are all but 511629/86018 and 705519/82715, and a large file has many such."""
    with pytest.warns(UserWarning, match="taken exactly as they print") as notes:
        read("a", f"{numeral} a <= 12")
    assert len(notes) == 1
