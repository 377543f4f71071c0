"""The exported and the served page, in real Chromium."""

import re
import shutil

import pytest
from helpers.desk_cases import (
    CASES,
    NAMES,
    TITLE,
    assert_refusal,
    build,
    exported,
    named_system,
    serving,
    unproven_map,
)
from helpers.map_checks import holed_system
from playwright.sync_api import expect, sync_playwright

from solvermap import dispatch, load_system, open_map
from solvermap.cli.export import export
from solvermap.lookup.status import unit_status

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not installed")
expect.set_options(timeout=30_000)

# Types each demand in turn, and reads what the page then shows.
READ_ANSWERS = """async (demands) => {
  const texts = (selector) => [...document.querySelectorAll(selector)].map((n) => n.textContent);
  const [field, result] = ["demand", "result"].map((id) => document.getElementById(id));
  const shown = [];
  for (const demand of demands) {
    field.value = demand;
    field.dispatchEvent(new Event("input", { bubbles: true }));
    await new Promise((done) => new MutationObserver((_, watcher) => {
      if (result.ariaBusy === "false") done(watcher.disconnect());
    }).observe(result, { attributes: true }));
    shown.push(["#message", "#cost", "#units .output", "#units .status"].map(texts));
  }
  return shown;
}"""


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=CHROMIUM, args=["--disable-gpu", "--disable-quic"]
        )


@pytest.fixture
def page(browser):
    """A tab that fails the test if a script errs, a dialog opens, or another host is asked."""
    page, faults = browser.new_page(), []
    page.on("pageerror", faults.append)
    page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    page.on("console", lambda line: "Security Policy" in line.text and faults.append(line.text))
    local = ("file:", "data:", "http://127.0.0.1:")
    page.on("request", lambda asked: asked.url.startswith(local) or faults.append(asked.url))
    yield page
    page.close()
    assert faults == []


@pytest.fixture(scope="module")
def named(tmp_path_factory):
    path = build(named_system(), tmp_path_factory.mktemp("page") / "m.parquet", outages=True)
    export(path.with_suffix(".html"), path)
    with serving(path) as address:
        yield {"served": address, "exported": path.with_suffix(".html").as_uri(), "map": path}


def open_page(page, address):
    page.goto(address)
    expect(page.locator("#state")).not_to_be_empty()


def assert_shows(page, system, verdicts):
    shown = page.evaluate(READ_ANSWERS, list(verdicts))
    for expected, ([message], [cost], outputs, statuses) in zip(
        verdicts.values(), shown, strict=True
    ):
        if isinstance(expected, str):
            assert_refusal(message, expected)
            assert {cost, *outputs} == {"–"}
            continue
        assert re.search(rf"^Dispatch .*?(at|:) {expected.demand_mw:g} MW", message)
        wanted = [expected.dispatch_mw.get(name) for name in system.unit_names]
        numbers = [float(text.replace(",", "")) for text in (cost, *outputs)]
        assert numbers[0] == pytest.approx(expected.cost_per_h, abs=0.00501)
        assert numbers[1:] == pytest.approx([output or 0 for output in wanted], abs=0.000501)
        assert statuses == [status.at for status in map(unit_status, system.units, wanted)]


@pytest.mark.parametrize("name", CASES)
def test_the_exported_page_agrees_with_the_look_up(page, tmp_path, name):
    file, verdicts = exported(CASES[name], tmp_path, ".html")
    page.context.set_offline(True)
    open_page(page, file.as_uri())
    assert_shows(page, CASES[name].system(), verdicts)


def test_the_served_page_agrees_with_the_look_up(page, tmp_path):
    _, verdicts = exported(CASES["negative"], tmp_path, ".csv", str)
    with serving(tmp_path / "map.parquet") as address:
        open_page(page, address)
        assert_shows(page, CASES["negative"].system(), dict(list(verdicts.items())[1::3]))
        expect(page.get_by_label("Unit out")).to_be_disabled()


def test_the_known_optimum_on_screen_and_a_table_that_fits_the_paper(page, tmp_path):
    export(tmp_path / "t.html", build("su_lin_20", tmp_path / "m.parquet", step_mw=50))
    open_page(page, (tmp_path / "t.html").as_uri())
    page.get_by_label("Demand (MW)").fill("2510")
    expect(page.locator("#message")).to_contain_text("10 MW below the 2510 MW requested")
    expect(page.locator("#cost")).to_have_text("62,456.63")
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 980, "height": 718})  # Within the margins of A4 and Letter.
    expect(page.locator("#desk")).to_be_hidden()
    assert (
        page.locator(".block tr", has=page.locator("th", has_text="2,500")).locator("td").count()
        >= 23
    )
    assert page.evaluate("document.documentElement.scrollWidth") <= 980
    assert len(re.findall(rb"/Type /Page\b", page.pdf(prefer_css_page_size=True))) == 4


def test_a_large_fleet_prints_every_unit_within_the_paper(page, tmp_path):
    export(tmp_path / "t.html", build("korea_140", tmp_path / "m.parquet", step_mw=10_000))
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 980, "height": 718})
    page.goto((tmp_path / "t.html").as_uri())
    headings = page.locator(".block thead th", has_text="Unit").all_text_contents()
    assert headings == [f"Unit {name}MW" for name in load_system("korea_140").unit_names]
    assert page.evaluate("document.documentElement.scrollWidth") <= 980


@pytest.mark.parametrize("kind", ["served", "exported"])
def test_names_stay_text_and_the_keyboard_suffices_on_a_narrow_screen(page, named, kind):
    page.set_viewport_size({"width": 320, "height": 640})
    open_page(page, named[kind])
    assert page.locator("h1").text_content() == TITLE
    assert page.locator("#units th").all_text_contents() == NAMES
    assert (page.locator("script").count(), page.locator("img").count()) == (2, 0)
    assert page.locator("#units .zone").count() == 1

    expect(page.get_by_label("Demand (MW)")).to_be_focused()
    page.keyboard.type("30\n")
    expect(page.locator("#message")).to_have_text("Dispatch at 30 MW.")
    for key, demand in ("Tab", 30), ("ArrowRight", 31), ("End", 130):
        page.keyboard.press(key)
        expect(page.locator("#cursor")).to_have_text(f"{demand} MW")
    assert page.evaluate("document.documentElement.scrollWidth") <= 320

    page.get_by_label("Demand (MW)").fill("")
    expect(page.locator("#verdict")).to_have_text("No answer The demand must be a number.")
    expect(page.locator("#cursor")).to_be_empty()
    page.locator("#chart .layer").first.click(position={"x": 170, "y": 110})
    expect(page.locator("#state")).to_have_text("Proven optimal")


def test_wind_solar_and_a_unit_out(page, named):
    open_page(page, named["served"])
    page.get_by_label("Wind").fill("12")
    page.get_by_label("Solar").fill("8")
    page.get_by_label("Unit out").select_option(NAMES[1])
    options = {"wind_mw": 12, "solar_mw": 8, "without": NAMES[1]}
    answers = {demand: open_map(named["map"]).lookup(demand, **options) for demand in (100, 70)}
    assert_shows(page, named_system(), answers)
    expect(page.locator("#message")).to_contain_text(f"curtail {answers[70].curtailed_mw:.2f} MW")
    page.get_by_label("Demand (MW)").fill("100")
    answer = answers[100]
    expect(page.locator("#units .change")).to_have_text(
        [f"{change:+z.3f}" for change in answer.change_mw.values()]
    )
    expect(page.locator("#cost-note")).to_contain_text(f"{answer.extra_cost_per_h:+.2f} $/h")
    page.get_by_label("Unit out").select_option(NAMES[0])
    expect(page.locator("#message")).to_contain_text("50 MW short")
    page.get_by_label("Wind").press_sequentially("e")
    expect(page.locator("#message")).to_contain_text("Wind must be a finite number")


def test_the_page_follows_a_rebuild_and_drops_its_answer_with_the_service(page, tmp_path):
    path = build(holed_system(("A", "B")), tmp_path / "m.parquet", outages=True, step_mw=5)
    page.clock.install()
    with serving(path) as address:
        open_page(page, address)
        page.get_by_label("Demand (MW)").fill("80")
        page.get_by_label("Unit out").select_option("B")
        expect(page.locator("#message")).to_contain_text("Dispatch without unit B")
        build(holed_system(("C", "D")), path, outages=True, step_mw=5)
        page.clock.fast_forward(3000)
        expect(page.locator("#units th")).to_have_text(["C", "D"])
        expect(page.locator("#message")).to_contain_text("has no unit 'B'")
        path.unlink()
        page.get_by_label("Unit out").select_option("")
        expect(page.locator("#warning")).to_contain_text("loaded earlier")
        expect(page.locator("#state")).to_have_text("Proven optimal")
    page.clock.fast_forward(3000)
    expect(page.locator("#message")).to_contain_text("service does not answer")
    expect(page.locator("#cost")).to_have_text("–")


def test_an_open_gap_is_marked_on_screen_and_on_paper(page, tmp_path):
    export(tmp_path / "t.html", unproven_map(tmp_path))
    open_page(page, (tmp_path / "t.html").as_uri())
    expect(page.locator("#state")).to_have_text("Not proven optimal")
    assert page.locator(".block tbody th").first.text_content() == "* 10,500"


@pytest.fixture(scope="module")
def plant(tmp_path_factory):
    path = tmp_path_factory.mktemp("plant") / "m.parquet"
    build("example_plant", path, commit=True, reserve="10%", steady="0.5%", outages=True)
    with serving(path) as address:
        yield path, address


@pytest.mark.parametrize("width", [1280, 360])
def test_a_row_is_taken_as_now_edited_and_redispatched(page, plant, width):
    path, address = plant
    page.set_viewport_size({"width": width, "height": 800})
    open_page(page, address)
    page.get_by_label("Demand (MW)").fill("1000")
    row = open_map(path).lookup(1000)
    expect(page.locator("#reserve")).to_have_text(f"{row.reserve_mw:,.2f}")
    expect(page.locator("#co2")).to_have_text(f"{row.co2_t_per_h:,.2f}")
    expect(page.locator("#units .off th")).to_have_text(row.off)

    page.get_by_role("button", name="Take as now").click()
    page.get_by_label("Derate to MW: Oak").fill("450")
    page.get_by_label("Out: Bay 2").check()
    page.get_by_label("Minutes").fill("30")
    options = {"derates_mw": {"Oak": 450}, "without": ["Bay 2"], "minutes": 30}
    moves = dispatch(path, 1000, present=row.dispatch_mw, **options)
    expect(page.locator("#cost-note")).to_contain_text(f"{moves.period_cost:,.2f} $")
    expect(page.locator("#move-list li", has_text="Oak")).to_contain_text("→ 450.0")
    assert page.evaluate("document.documentElement.scrollWidth") <= width

    page.get_by_label("Demand (MW)").fill("1700")
    expect(page.locator("#state")).to_have_text("No answer")
    expect(page.locator("#move-list")).to_have_text("None can be given.")
    page.get_by_role("button", name="Back to the map").click()
    page.get_by_label("Demand (MW)").fill("1000")
    expect(page.locator("#cursor")).to_have_text("1000 MW")


def test_names_do_not_break_inside_a_word_once_a_unit_is_out(page, plant):
    page.set_viewport_size({"width": 1280, "height": 800})
    open_page(page, plant[1])
    page.get_by_label("Unit out").select_option("Oak")
    expect(page.locator("#message")).to_contain_text("without unit Oak")
    heights = page.locator("#units bdi").evaluate_all("all => all.map((n) => n.offsetHeight)")
    assert max(heights) < 30


def test_a_unit_that_starts_has_no_mark_outside_its_gauge(page, plant):
    open_page(page, plant[1])
    page.get_by_label("Demand (MW)").fill("1100")
    page.get_by_label("Unit out").select_option("Elm")
    expect(page.locator("#units")).to_contain_text("starts")
    marks = page.locator("#units .needle:visible")
    shares = marks.evaluate_all("all => all.map((mark) => parseFloat(mark.style.left))")
    assert 0 <= min(shares) <= max(shares) <= 100


def test_the_printed_order_fits_one_sheet(page, plant, tmp_path):
    export(tmp_path / "order.html", plant[0], order=True)
    page.goto((tmp_path / "order.html").as_uri())
    assert len(re.findall(rb"/Type /Page\b", page.pdf(format="A4"))) == 1
