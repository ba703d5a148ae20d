"""The methods `assignment` and `semidefinite`, held to enumeration and to published optima."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import ibmcpp
from figures import BEST
from forge import Proof
from ibmcpp._methods.tree.lapack import Lapack
from oracle import KINDS, enumerate_qap, grid, layout, random_qap


@pytest.fixture(params=["assignment", "semidefinite"])
def method(request, only_factors):
    return request.param


def agrees_with_enumeration(arguments, **options):
    solutions, costs = enumerate_qap(**arguments)
    problem, best = ibmcpp.QAP(**arguments, triangle="as-written"), costs.min()
    solved = ibmcpp.solve(problem, check=True, **options)
    assert (solved.status, solved.objective, solved.bound) == ("optimal", best, best)
    assert solved.checked
    assert costs[(solutions == solved.solution).all(axis=1)] == [best]
    assert ibmcpp.verify(problem, solutions[costs.argmin()], **options).status == "optimal"
    if (costs > best).any():
        second = np.where(costs > best, costs, costs.max() + 1).argmin()
        refuted = ibmcpp.verify(problem, solutions[second], **options)
        assert (refuted.status, refuted.objective) == ("not_optimal", best)
        assert refuted.given_objective == costs[second]


@pytest.mark.usefixtures("vector_path", "no_tabu")
@pytest.mark.parametrize("kind", KINDS)
def test_random_problems(kind, method):
    rng = np.random.default_rng(KINDS.index(kind))
    for n in (1, 2, 3, 5, 7, 8):
        agrees_with_enumeration(random_qap(rng, n, kind), method=method, threads=1 + n % 2)


def large_offsets(rng, n):
    flow, distance = rng.integers(0, 4, (2, n, n))
    return {"flow": flow + 10**7, "distance": distance + 10**7}


def one_heavy_flow(rng, n):
    flow, distance = rng.integers(0, 10, (2, n, n))
    flow[0, 1] = 10**14
    return {"flow": flow, "distance": distance}


def near_ties(rng, n):
    """The large part has many optima, among which only the last digit decides."""
    flow, distance = rng.integers(0, 2, (2, n, n))
    return {"flow": flow * 10**13 + rng.integers(0, 2, (n, n)), "distance": distance}


def near_the_limit(rng, n):
    flow, distance = rng.integers(-(2**25), 2**25, (2, n, n))
    return {"flow": flow, "distance": distance, "linear": rng.integers(-(2**50), 2**50, (n, n))}


def heavy_linear_costs(rng, n):
    return random_qap(rng, n, "signed") | {"linear": rng.integers(0, 2, (n, n)) * 2**52}


@pytest.mark.usefixtures("vector_path", "no_tabu")
@pytest.mark.parametrize(
    "make", [large_offsets, one_heavy_flow, near_ties, near_the_limit, heavy_linear_costs]
)
def test_costs_that_floats_cannot_tell_apart(make, method):
    for seed in range(2):
        agrees_with_enumeration(make(np.random.default_rng(seed), 7), method=method)


@pytest.mark.usefixtures("vector_path", "no_tabu")
def test_a_start_one_unit_above_the_optimum_is_refuted(method):
    for seed in range(5):
        arguments = random_qap(np.random.default_rng(seed), 7, "asymmetric")
        arguments["flow"] *= 10**9
        solutions, costs = enumerate_qap(**arguments)
        best, second = np.argsort(costs)[:2]
        # A linear cost on one placement of the best solution closes all but a unit of the gap.
        i = (solutions[best] != solutions[second]).argmax()
        arguments["linear"] = np.zeros((7, 7), dtype=np.int64)
        arguments["linear"][i, solutions[best, i]] = costs[second] - costs[best] - 1
        result = ibmcpp.verify(
            ibmcpp.QAP(**arguments, triangle="as-written"), solutions[second], method=method
        )
        assert (result.status, result.objective) == ("not_optimal", costs[second] - 1)


@pytest.mark.usefixtures("no_tabu")
@pytest.mark.parametrize("seed", range(12))
def test_symmetric_problems(seed, method):
    """A cube, a ring or a grid, twin facilities, spare locations, and symmetry broken in part."""
    rng = np.random.default_rng(seed)
    corners, steps = np.arange(8)[:, None] ^ np.arange(8), np.arange(8)[:, None] - np.arange(8)
    shapes = sum(corners >> bit & 1 for bit in range(3)), steps % 8, grid(2, 4)
    kinds = rng.integers(0, 4, 8 - seed % 2)
    flow = rng.integers(0, 9, (4, 4))[np.ix_(kinds, kinds)]
    arguments = {"flow": flow, "distance": shapes[seed % 3]}
    if seed >= 6:
        arguments["forbidden"] = [(0, int(k)) for k in rng.permutation(8)[:2]]
    agrees_with_enumeration(arguments, method=method)


@pytest.mark.usefixtures("vector_path")
@pytest.mark.parametrize("paper_method", ["skr", "alpha"])
def test_agrees_with_the_papers_methods(paper_method):
    for seed, kind in enumerate(KINDS):
        problem = ibmcpp.QAP(**random_qap(np.random.default_rng(seed), 5, kind))
        ours = ibmcpp.solve(problem)
        assert ibmcpp.verify(problem, ours.solution, method=paper_method).status == "optimal"


@pytest.mark.usefixtures("vector_path")
def test_potentials_wider_than_a_vector(tmp_path):
    """Three groups of six, each kept to its own site. The sites are all equally far apart."""
    flow, distance = np.random.default_rng(1).integers(0, 10, (2, 18, 18))
    apart = np.arange(18)[:, None] // 6 != np.arange(18) // 6
    distance[apart] = 4
    sites = [np.s_[first : first + 6, first : first + 6] for first in (0, 6, 12)]
    best = 4 * flow[apart].sum() + sum(enumerate_qap(flow[s], distance[s])[1].min() for s in sites)
    problem = ibmcpp.QAP(flow, distance, forbidden=np.argwhere(apart).tolist())
    result = ibmcpp.solve(problem, check=True, certificate=tmp_path / "proof")
    assert (result.objective, result.checked) == (best, True)
    assert 0 in Proof.load(tmp_path / "proof").depths_with_potentials()


def test_few_facilities_on_many_locations():
    arguments = {"flow": layout(0, 2, 2)["flow"], "distance": grid(4, 5) ** 2}
    agrees_with_enumeration(arguments | {"forbidden": [(0, 6), (1, 7)]})


def test_symmetry_saves_columns():
    arguments = layout(0, 3, 4)
    tilted = ibmcpp.QAP(**arguments, linear=np.zeros((12, 1), int) + 2 * np.arange(12))
    plain, without = (
        ibmcpp.solve(each, threads=1)
        for each in (ibmcpp.QAP(**arguments, triangle="as-written"), tilted)
    )
    assert without.objective == plain.objective + 2 * np.arange(12).sum()
    assert 2 * plain.columns < without.columns


@pytest.mark.parametrize("name", ["assignment", "semidefinite", "alpha"])
def test_infeasible_constraints_are_proved(name, tmp_path):
    forbidden = [(i, k) for i in range(3) for k in range(2, 5)]
    problem = ibmcpp.QAP(grid(1, 5), grid(1, 5), forbidden=forbidden)
    result = ibmcpp.solve(problem, method=name, certificate=tmp_path / "proof")
    assert (result.status, result.solution, result.bound) == ("infeasible", None, None)
    assert ibmcpp.check(tmp_path / "proof", problem).proves == "infeasible"


def test_infeasibility_is_proved_even_where_the_duals_pass_every_cost():
    """Only facility 0 may take the last three locations, each at the greatest cost there is."""
    linear = np.zeros((5, 5), dtype=int)
    linear[0, 2:] = 100
    forbidden = [(i, k) for i in range(1, 5) for k in range(2, 5)]
    problem = ibmcpp.QAP(np.zeros((5, 5), dtype=int), grid(1, 5), linear, forbidden=forbidden)
    result = ibmcpp.solve(problem, check=True)
    assert (result.status, result.checked) == ("infeasible", True)


@pytest.mark.parametrize(
    ("n", "name", "seconds"),
    [(20, "auto", 0), (20, "assignment", 0.2), (20, "semidefinite", 0.5), (100, "auto", 0)],
)
def test_a_limit_leaves_a_solution_and_a_proof_of_its_bound(n, name, seconds, tmp_path):
    problem = ibmcpp.read(f"tai{n}a")
    result = ibmcpp.solve(problem, method=name, time_limit=seconds, certificate=tmp_path / "proof")
    assert (result.status, result.limit) == ("limit", "time")
    assert 0 < result.bound < result.objective == problem.cost(result.solution)
    report = ibmcpp.check(tmp_path / "proof", problem)
    assert (report.proves, report.bound, report.objective) == (
        "bound",
        result.bound,
        result.objective,
    )


def test_a_large_problem_gets_more_than_the_papers_alpha():
    problem = ibmcpp.read("tai30a")
    sorted_only = ibmcpp.solve(problem, time_limit=0).bound
    stop = []

    def interrupt_after_the_root(progress):
        if progress.columns and not stop:
            stop.append(True)
            raise KeyboardInterrupt

    with pytest.raises(ibmcpp.Interrupted) as interrupt:
        ibmcpp.solve(problem, method="assignment", check=True, progress=interrupt_after_the_root)
    assert interrupt.value.result.checked
    assert interrupt.value.result.bound > 1.01 * sorted_only


def test_the_largest_size_ends_at_its_limit(public):
    problem = ibmcpp.read(public("tai256c"))
    solution = ibmcpp.read_solution(public("tai256c", ".sln"), problem)
    result = ibmcpp.verify(problem, solution, time_limit=0.5, check=True)
    assert (result.status, result.checked) == ("limit", True)
    assert 0 < result.bound < result.objective


def test_progress_moves_towards_the_end():
    seen = []
    ibmcpp.solve(ibmcpp.read("tai20a"), method="assignment", time_limit=1, progress=seen.append)
    shares = [glance.share for glance in seen if glance.share is not None]
    assert shares == sorted(shares)
    assert 0 < shares[-1] < 1
    assert seen[-1].bound < seen[-1].objective


@pytest.mark.slow
@pytest.mark.parametrize(("name", "chosen"), [("nug22", "semidefinite"), ("rou20", "assignment")])
def test_auto_keeps_the_semidefinite_relaxation_only_where_it_pays(name, chosen, public):
    problem = ibmcpp.read(public(name))
    result = ibmcpp.verify(problem, ibmcpp.read_solution(public(name, ".sln"), problem))
    assert (result.status, result.method) == ("optimal", chosen)


@pytest.mark.usefixtures("hasty_bounds")
@pytest.mark.parametrize(("margin", "chosen"), [(0, "semidefinite"), (1e9, "assignment")])
def test_auto_tries_the_semidefinite_relaxation_once(margin, chosen, tune, tmp_path):
    """The parameters bring the trial on at the root of a small problem, and settle its outcome."""
    tune("choice", smallest=8, trial_nodes=1e-3, margin=margin)
    problem = ibmcpp.read("tai12a")
    result = ibmcpp.solve(problem, threads=1, check=True, certificate=tmp_path / "proof")
    assert (result.objective, result.method) == (224416, chosen)
    depths = Proof.load(tmp_path / "proof").depths_with_squares()
    assert depths == {0} if chosen == "assignment" else depths > {0}


@pytest.mark.usefixtures("hasty_bounds")
@pytest.mark.parametrize(("check", "chosen"), [(True, "semidefinite"), (False, "assignment")])
def test_a_proof_counts_against_the_base_relaxation(check, chosen, tune):
    tune("choice", smallest=8, trial_nodes=1e-3, margin=1e4, proof_cost=1e9)
    result = ibmcpp.solve(ibmcpp.read("tai12a"), threads=1, check=check)
    assert (result.objective, result.method) == (224416, chosen)


def test_an_unknown_vector_path_is_refused(monkeypatch):
    monkeypatch.setenv("IBMCPP_SIMD", "mmx")
    with pytest.raises(ibmcpp.InputError, match=r"IBMCPP_SIMD is mmx.*portable"):
        ibmcpp.solve(ibmcpp.read("tai5a"))


def test_the_blas_gets_its_threads_back():
    import scipy.linalg  # noqa: F401
    from threadpoolctl import threadpool_info, threadpool_limits

    def threads():
        return [pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"]

    with threadpool_limits(2, user_api="blas"):
        before = threads()
        result = ibmcpp.solve(ibmcpp.read("tai10a"), method="semidefinite")
        assert threads() == before
        # This thread has set the limit, and the search's threads must be able to change it.
        lapack = Lapack()
        with lapack, ThreadPoolExecutor(1) as pool:
            pool.submit(lapack.routine).result()
            assert set(threads()) == {1}
        assert threads() == before
    assert (result.method, result.objective) == ("semidefinite", 135028)


QUICK = (
    "chr12a chr20a els19 esc16a esc16b esc16f had12 lipa20a lipa60a nug12 nug14 nug15 tai12a "
    "tai12b tai15b"
)
LONGER = "bur26a chr25a had16 had20 nug16a nug17 nug18 scr20 tai15a tai17a tai20b"


@pytest.mark.parametrize(
    ("name", "chosen"),
    [(name, "auto") for name in QUICK.split()]
    + [(name, "semidefinite") for name in ("had12", "nug12", "tai12b")]
    + [pytest.param(name, "auto", marks=pytest.mark.slow) for name in LONGER.split()],
)
def test_published_optima(name, chosen, public):
    problem = ibmcpp.read(public(name))
    result = ibmcpp.solve(problem, method=chosen, check=True)
    assert (result.status, result.objective, result.checked) == ("optimal", BEST[name], True)
