import html
import json
import os
import re
import shutil
import subprocess

import attrs
import openpyxl
import pytest
from matplotlib.figure import Figure

import energyproc as ep
from tests.helpers import problem
from tests.studies.test_studies import uniform

NAMES = ("<script>alert(1)</script>", "=1+1", "$a_b$", "Società Elettrica", "_$\\frac{$")

PROBE = """<script>onload = () => { const all = (s) => [...document.querySelectorAll(s)];
document.body.innerText = JSON.stringify({
  text: Object.fromEntries(all("span[id], b[id], small[id], td[id]").map(e => [e.id, e.innerText])),
  contracts: all("#contracts tbody th").map(e => e.innerText),
  totals: all(".volumes tfoot td").map(e => e.innerText),
  images: all("img").filter(e => e.offsetWidth).map(e => e.naturalWidth > 0),
  scripts: document.scripts.length,
  overflows: [document.documentElement, ...all(".scroll")].some(e => e.scrollWidth > e.clientWidth),
}); };</script>"""


@pytest.fixture(scope="module")
def solution():
    case = ep.cases.unical(40)
    renamed = [attrs.evolve(s, name=name) for s, name in zip(case.sources, NAMES, strict=False)]
    sources = [*renamed, *case.sources[-2:]]
    return attrs.evolve(case, sources=sources, constraints=[ep.Required(NAMES)]).solve()


def browse(page, width, action):
    browser = next(
        filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
    )
    if browser is None:
        pytest.skip("Chromium is not installed")
    flags = (
        "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
        f"--disable-component-update --disable-sync --window-size={width},900"
    )
    flags += " --no-sandbox" * (os.name == "posix" and os.geteuid() == 0)
    profile = f"--user-data-dir={page.with_name('profile')}"
    command = [browser, *flags.split(), action, profile, page.as_uri()]
    return subprocess.run(command, capture_output=True, check=True, timeout=120).stdout.decode()


def test_the_page_prints_the_same_from_a_narrow_window(solution, tmp_path):
    ep.write_report(solution, page := tmp_path / "report.html")
    sheets = []
    for width in (500, 1200):
        browse(page, width, f"--print-to-pdf={(pdf := tmp_path / f'{width}.pdf')}")
        sheets.append(len(re.findall(rb"/Type /Page\b", pdf.read_bytes())))
    assert sheets[0] == sheets[1] > 1


@pytest.mark.parametrize("width", [500, 1200])
def test_the_page_shows_the_solution_in_a_browser(solution, tmp_path, width):
    page = tmp_path / "report.html"
    ep.write_report(solution, page, title=NAMES[0], currency="EUR", notes=NAMES)
    assert not re.search(r"""(src|href|srcset)=["'](?!data:)|url\(""", page.read_text("utf-8"))
    page.write_text(page.read_text("utf-8") + PROBE, "utf-8")
    dom = browse(page, width, "--dump-dom")
    seen = json.loads(html.unescape(re.search(r"<body>(.*)</body>", dom, re.DOTALL)[1]))

    assert seen["contracts"] == list(NAMES)
    assert seen["text"]["expected-cost"] == f"{solution.expected_cost:,.0f}"
    assert seen["text"]["bad-year"] == f"{ep.CVaR(0.95).value(solution.costs):,.0f}"
    assert seen["text"]["objective"] == f"{solution.objective:,.0f}"
    assert f"a chance of {solution.reliability:.2%} in-sample" in seen["text"]["reliability"]
    assert seen["totals"][0] == f"{solution.plan[NAMES[0]].sum():,.1f}"
    assert (seen["images"], seen["scripts"], seen["overflows"]) == ([True] * 5, 1, False)


def test_a_certified_plan_is_marked(tmp_path):
    certified = ep.certify(problem([[1, 1]], level=0.8), uniform, scenarios=200)
    ep.write_report(certified, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "certified with 99% confidence on 1,600 fresh draws" in page
    assert "in-sample" not in page


def test_a_certified_level_is_explained_beside_the_estimate_on_fresh_draws(tmp_path):
    certified = ep.certify(problem([[1, 1]], level=0.8), uniform, scenarios=200)
    briefing = ep.brief(certified, uniform, extra_solves=False)
    ep.write_report(certified, tmp_path / "report.html", briefing=briefing)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert re.search(r"a lower bound. A separate estimate is [\d.]+% on 2,000 fresh draws", page)


def test_the_workbook_holds_numbers_as_numbers_and_names_as_text(solution, tmp_path):
    ep.write_workbook(solution, tmp_path / "plan.xlsx", currency="EUR", notes=NAMES)
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    assert book.sheetnames == [
        "Summary",
        "Months",
        "Ledger",
        "Offers",
        "Volumes",
        "Scenarios",
        "Assumptions",
    ]
    assert all(sheet.freeze_panes for sheet in book)
    header, *rows = book["Volumes"].values
    assert header[2:7] == tuple(f"{name} (MWh)" for name in NAMES)
    volumes = solution.plan["=1+1"].ravel()
    assert [row[3] for row in rows[: len(volumes)]] == pytest.approx(volumes)
    cells = [cell for sheet in book for row in sheet for cell in row]
    assert {cell.data_type for cell in cells if "=1+1" in str(cell.value)} == {"s"}
    assert all(cell.number_format != "General" for cell in cells if isinstance(cell.value, float))


def test_no_python_name_appears(tmp_path):
    measure = ep.PerMWh(0.5 * ep.Expectation() + 0.5 * ep.CVaR(0.9))
    constraints = [ep.MaxContracts(2), ep.Share("A", at_most=0.9), ep.RiskLimit(ep.VaR(0.9), 1e6)]
    sources = [ep.Contract("A", 40, max_volume=60), ep.FullSupply("B", 90), ep.Market()]
    parts = {"risk": measure, "constraints": constraints, "imbalance": ep.Imbalance(0.1, 0.2)}
    solution = problem([90, 100], 50, sources=sources, **parts).solve()
    ep.write_report(solution, tmp_path / "report.html")
    ep.write_workbook(solution, tmp_path / "plan.xlsx")
    body = (tmp_path / "report.html").read_text("utf-8").partition("<body>")[2]
    page = html.unescape(re.sub(r"<[^>]*>", " ", body))
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx", data_only=True)
    cells = " ".join(str(cell) for sheet in book for row in sheet.values for cell in row if cell)
    for text in (page, cells):
        assert "50% of the expected cost plus 50% of the mean of the worst 10% (CVaR)" in text
        assert "A is at its greatest volume" in text
        words = re.sub(r"MWh|C?VaR", "", text)
        assert not re.findall(r"\w+_\w+|[a-z][A-Z]\w+|\w\(|\['", words)


def test_names_stay_text_in_terminals_and_notebooks(solution):
    assert all(name in solution.summary() for name in NAMES)
    for page in (solution._repr_html_(), solution.problem._repr_html_()):
        assert "<script>" not in page
        assert html.escape(NAMES[0]) in page
    assert (
        "\x1b"
        not in problem(1, sources=[ep.Contract("\x1b[2J", 1, max_volume=1)]).solve().summary()
    )


def test_plots_draw_with_units_and_one_colour_for_each_source(solution):
    case = solution.problem
    frontier, levels = ep.frontier(case, 3, gap=1e-3), ep.sweep(case, [0.9, 1], gap=1e-3)
    figure = Figure()
    axes = figure.subplots(6)
    plan, mix = ep.plots.plan(solution, ax=axes[0]), ep.plots.mix(frontier, ax=axes[1])
    ep.plots.fan(case.scenarios, "demand", case.scenarios.demand[0], ax=axes[2])
    ep.plots.frontier(frontier, currency="EUR", ax=axes[3])
    ep.plots.reliability_price(levels, currency="EUR", ax=axes[4])
    marks = ep.plots.cost_distribution(solution, currency="EUR", ax=axes[5]).lines
    figure.draw_without_rendering()  # the last name would fail as mathematics

    assert all(re.search(r"\((MWh|EUR)\)", ax.get_xlabel() + ax.get_ylabel()) for ax in axes)
    assert marks[2].get_xdata()[0] == pytest.approx(ep.CVaR(0.95).value(solution.costs))
    assert [text.get_text().replace(r"\$", "$") for text in plan.get_legend().texts[:5]] == list(
        NAMES
    )
    for ours, theirs, name in zip(plan.containers, mix.containers, NAMES, strict=False):
        assert ours[0].get_facecolor() == theirs[0].get_facecolor()
        assert ours.datavalues.sum() == pytest.approx(solution.plan[name].sum())
