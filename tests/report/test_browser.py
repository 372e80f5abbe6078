"""The pages in headless Chromium. Expected values are counted from the log's events."""

import shutil
from pathlib import Path

import pytest
from desks import START
from trials import DAY, arrays, mahalanobis, of_type

from arcs_sim import replay
from arcs_sim.live.desk import Desk, open_trial
from arcs_sim.report.plan_page import plan_page
from arcs_sim.report.reproduction_page import reproduction_page
from arcs_sim.report.study_page import study_page
from arcs_sim.report.trial_page import trial_page
from arcs_sim.scenario.protocol import Protocol

_QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api", reason="needs playwright")
    if (chromium := shutil.which("chromium")) is None:
        pytest.skip("needs chromium on PATH")
    with playwright.sync_playwright() as driver:
        yield (launched := driver.chromium.launch(executable_path=chromium, args=_QUIET))
        launched.close()


@pytest.fixture
def visit(browser, tmp_path):
    """Open a page from disk. The test then fails if it logged anything, or asked for any other file."""
    page, path = browser.new_page(), tmp_path / "report.html"
    complaints, requests = [], set()
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", lambda error: complaints.append(str(error)))
    page.on("request", lambda request: requests.add(request.url))

    def opened(html):
        path.write_text(html, encoding="utf-8")
        page.goto(path.as_uri())
        return page

    yield opened
    page.close()
    assert complaints == []
    assert requests == {path.as_uri()}


@pytest.fixture(scope="module")
def late_page(late):
    return trial_page(late)


def test_the_slider_shows_only_what_had_happened(visit, late, late_page):
    page, (covariates, signs, _) = visit(late_page), arrays(late)
    slow = of_type(late.log, "refit_started")[0].time // DAY
    for day in (10, 40, slow, slow + 3, slow + 4, 90):
        page.fill("#day", str(day))
        past = [event for event in late.log if event.time <= day * DAY]
        arms = [event.arm for event in of_type(past, "patient_randomized")]
        observed, lost = (len(of_type(past, kind)) for kind in ("outcome_observed", "patient_dropped_out"))
        counts = [len(arms), 0, observed, len(arms) - observed - lost, lost]
        counts += [arms.count("control"), arms.count("treatment")]
        assert page.locator("[data-count]").all_inner_texts() == list(map(str, counts))
        updates = of_type(past, "selection_updated")
        selected = list(updates[-1].selected) if updates else []
        assert page.locator("#selection span").all_inner_texts() == selected
        assert (page.inner_text("#selection") == "None yet") == (day < slow + 4)
        expected = mahalanobis(covariates[: len(arms), [0, 1, 4]], signs[: len(arms)])
        assert float(page.inner_text("#imbalance")) == pytest.approx(expected, rel=0.006)
    assert page.inner_text("#when") == "day 90 (2027-04-04 00:00)"


def test_the_veil_starts_at_the_chosen_days_tick(visit, late_page):
    page = visit(late_page)
    assert page.locator(".veil:visible").count() == 0
    page.fill("#day", "40")
    chart = page.locator(".chart", has_text="Enrollment and outcomes")
    tick = chart.locator("text").get_by_text("40", exact=True).first.bounding_box()
    assert chart.locator(".veil").bounding_box()["x"] == pytest.approx(tick["x"] + tick["width"] / 2, abs=2)
    assert page.locator(".veil:visible").count() == 5


def test_the_patient_view_shows_the_logged_decision(visit, late, late_page):
    page, decisions = visit(late_page), of_type(late.log, "patient_randomized")

    def check(event):
        text, chance = page.inner_text("#explanation"), event.probabilities["treatment"]
        assert f"{event.patient} got {event.arm} (event {event.seq})" in text
        assert f"The draw, {event.draw:.6f}" in text
        assert page.locator(".odds > span").first.inner_text() == f"treatment: {100 * chance:.0f}%"

    check(decisions[-1])
    assert page.is_disabled("#next")
    page.select_option("#patient", decisions[69].patient)
    check(decisions[69])
    page.click("#previous")
    check(decisions[68])


def test_markup_in_a_trial_stays_text(visit, marked_up, names):
    page = visit(trial_page(marked_up))
    assert page.inner_text("h1") == page.title() == " ".join(names)
    assert page.locator("#selection span").all_inner_texts() == names
    assert set(names) <= set(page.locator("svg text").all_text_contents())
    page.select_option("#patient", index=1)
    assert f"{names[1]}1 got" in page.inner_text("#explanation")
    assert (page.locator("b").count(), page.locator("script").count()) == (0, 2)


def test_three_arms_keep_their_names_and_the_draw_falls_in_the_arm_given(visit, stopped, names):
    page, arms = visit(trial_page(stopped)), [names[0], names[3], names[2]]
    assert page.locator(".tiles").last.locator("dt").all_inner_texts() == arms
    assert set(arms) <= set(page.locator("svg text").all_text_contents())
    assert page.locator("b").count() == 0
    for event in of_type(stopped.log, "patient_randomized")[:6]:
        page.select_option("#patient", event.patient)
        box = page.locator("#coin .share").nth(arms.index(event.arm)).bounding_box()
        assert box["x"] - 1 <= page.locator("#draw").bounding_box()["x"] <= box["x"] + box["width"] + 1
    page.set_viewport_size({"width": 360, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_an_emergency_assignment_shows_its_reason_and_no_draw(visit, tmp_path):
    settings = {"covariates": {"age": "number"}, "designs": [{"method": "cr"}]}
    open_trial(path := tmp_path / "live.jsonl", Protocol.model_validate(settings), START, seed=1)
    common = {"covariates": {"age": 50}, "date": str(START)}
    Desk(path).enter(
        {"type": "enroll", "patient": "A", **common},
        {"type": "assign", "patient": "B", "arm": "control", "reason": "<i>outage", **common},
    )
    page = visit(trial_page(replay(path)))
    assert "1 patient got an arm outside the system, with no draw: B." in page.inner_text("header")
    assert "<i>outage" in page.inner_text("#explanation")
    assert not page.is_visible("#draw")
    page.click("#previous")
    assert page.is_visible("#draw")


def test_the_other_pages_show_every_chart_and_fit_a_phone(visit, swept, planned, cells, names):
    for html, charts, labels in (
        (study_page(swept), 9, {names[0], names[2], names[3], names[5]}),
        (plan_page(planned), 2, {names[0], names[2]}),
        (reproduction_page(cells), 1, {"arcs-cov-add"}),
    ):
        page = visit(html)
        assert page.locator("svg:visible").count() == charts
        assert labels <= set(page.locator("svg text").all_text_contents())
        assert page.locator("b, script").count() == 0
        page.set_viewport_size({"width": 360, "height": 700})
        assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_a_desktop_shows_the_verdicts_without_scrolling_sideways(visit, cells):
    page = visit(reproduction_page(cells.assign(published=12_345.67, ours=12_000.0, mc_se=1_234.0)))
    assert page.locator(".scroll").evaluate_all(
        "all => all.map(box => box.scrollWidth - box.clientWidth)"
    ) == [0, 0]


def test_a_printed_page_keeps_its_charts_and_drops_its_controls(visit, late_page):
    page = visit(late_page)
    page.emulate_media(media="print")
    assert page.locator("svg:visible").count() == 5
    assert page.locator("input:visible, button:visible").count() == 0


def test_a_log_of_one_event_and_a_corrected_one_both_open(visit, late):
    page = visit(trial_page(replay(late.log.before(1))))
    assert page.locator("[data-count]").all_inner_texts() == ["0"] * 7
    corrected = replay(Path(__file__).parents[1] / "fixtures" / "format1-live.jsonl")
    page = visit(trial_page(corrected))
    assert page.inner_text("[data-count=randomized]") == str(
        len(of_type(corrected.log, "patient_randomized"))
    )
