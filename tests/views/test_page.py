"""The report says what was found, asks nothing of the network, and runs nothing from a name."""

import re
import shlex
import shutil

import pytest

import ibmcpp
from books import PLANT, RULES, changed, save
from command import ibmcpp as run

SECTIONS = ["answer", "plan", "moves", "costs", "loads", "rules", "tradeoff", "read", "check"]
NAME = '</text></svg><img src="http://localhost:9/x" onerror="alert(1)"><script>alert(2)</script>'


@pytest.fixture
def report(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(sheets, *options):
        save("a b.xlsx", sheets)
        run("solve", "a b.xlsx", "--report", "plan.html", *options)
        return " ".join((tmp_path / "plan.html").read_text().split())

    return write


def test_the_answer_comes_first_and_its_command_checks_the_proof(report):
    page = report(PLANT, "--max-moves", 2, "--forbid", "Saw=B", "--certificate", "a.proof")
    assert re.findall(r'<section id="(\w+)"', page) == SECTIONS
    assert "2 moves save 35, or 38.9%" in page
    assert "This is proved optimal" in page
    command = shlex.split(re.search("<pre>(.*)</pre>", page)[1].replace("&#39;", "'"))
    assert run(*command[1:], "--expect", "optimal").status == 0


def test_a_limit_is_not_called_optimal(tmp_path):
    result = ibmcpp.solve(ibmcpp.read("tai30a"), time_limit=0)
    result.report(tmp_path / "a.html")
    for page in (tmp_path / "a.html").read_text(), result._repr_html_():
        assert "This is not proved optimal" in page
        assert f"No plan is better than {result.bound:,}" in page


def test_an_infeasible_problem_shows_its_conflict(report):
    page = report(PLANT | {"Rules": [RULES, ["only at", "Paint", "D"]]})
    assert "No plan keeps all the rules" in page
    assert "<li>Paint needs an area of 30 (Facilities, row 4)</li>" in page


def test_a_report_replaces_only_a_report(tmp_path):
    result, path = ibmcpp.solve(ibmcpp.read("tai5a")), tmp_path / "a.html"
    result.report(path)
    assert run("solve", "tai5a", "--report", path).status == 0
    path.write_text("<html>mine</html>")
    with pytest.raises(ibmcpp.InputError, match="not an earlier report"):
        result.report(path)
    assert run("solve", "tai5a", "--report", path).status == 2


@pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not installed")
def test_in_a_browser(report, tmp_path):
    api = pytest.importorskip("playwright.sync_api")
    sheets = changed(PLANT, "Facilities", "A5", NAME) | {
        "Rules": [RULES, ["only at", NAME, "C; D"]]
    }
    report(sheets, "--max-moves", 2)
    # The page's own policy would hide a name that had become markup.
    text = re.sub("<meta http-equiv.*", "", (tmp_path / "plan.html").read_text())
    (bare := tmp_path / "bare.html").write_text(text)
    with api.sync_playwright() as driver:
        page, seen = driver.chromium.launch(executable_path=shutil.which("chromium")).new_page(), []
        page.on("request", lambda request: seen.append(request.url))
        page.on("dialog", lambda dialog: (seen.append(dialog.message), dialog.dismiss()))
        page.set_viewport_size({"width": 360, "height": 700})
        page.goto(bare.as_uri())
        assert page.eval_on_selector_all("section", "all => all.map(x => x.id)") == SECTIONS
        assert NAME in page.inner_text("#rules")
        assert page.locator("script, img").count() == 0
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert seen == [bare.as_uri()]
