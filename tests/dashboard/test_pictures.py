"""What the page shows of each kind of session, checked against the API and the engine."""

import math
import re

import pytest
from playwright.sync_api import expect

from app.engine.common import wording
from tests.dashboard.support import PHONE, UNIT, Dashboard, Session, bowl
from tests.display.support import MIXED
from tests.harness import wait_until


def shown_number(locator):
    return float(locator.inner_text().replace("−", "-").replace(",", ""))


@pytest.fixture
def blank(dashboard, server):
    """The page with no session open, for calling its modules."""
    dashboard.page.goto(f"{server.url}/#/sessions/none")
    return dashboard


def test_a_finished_session(dashboard, server):
    definition = {"budget": 40, "confirm": 8, "start": {"x": 0.9, "y": 0.95}, "constraints": ["x <= y"]}
    session = Session(server, method="auto", **definition).run(40)
    wait_until(lambda: session.call("GET")["state"] == "finished")
    best = session.call("GET", "/best")
    dashboard.open(session)

    expect(dashboard.page.get_by_text("The budget is spent.")).to_be_visible()
    card = dashboard.panel("Recommendation")
    width = best["interval"][1] - best["interval"][0]
    assert shown_number(card.locator(".headline strong")) == pytest.approx(best["estimate"], abs=width / 10)
    expect(card).to_contain_text(
        re.compile(r"confirmed.*95% interval .* to .*fresh runs.*Better than the start")
    )
    gain, single = (shown_number(number) for number in card.locator("h3 strong").all())
    assert gain == pytest.approx(best["improvement"]["estimate"], rel=0.01)
    assert single == pytest.approx(best["best_observed"]["value"], rel=1e-4)

    progress, _ = dashboard.figure("Progress")
    assert len(progress["Single runs"]["y"]) == 40
    assert progress["Recommendation"]["y"][-1] == best["estimate"]

    landscape, _ = dashboard.figure("Landscape")
    assert len(landscape["Sampled"]["x"]) == len(landscape["Ball estimates"]["x"]) == 40
    assert landscape["Recommendation"]["x"] + landscape["Recommendation"]["y"] == [*best["params"].values()]

    shares = session.call("GET", "/importance")["shares"]
    assert dashboard.figure("Importance over the whole space")[0]["Share"]["x"] == [
        s["share"] for s in shares
    ]
    expect(dashboard.panel("Sensitivity near the answer")).to_contain_text("x: from")
    expect(dashboard.panel("Predicted against observed")).to_contain_text("R² is")


def test_the_map_follows_its_controls_and_draws_the_region_that_the_server_describes(dashboard, server):
    session = Session(server, method="spas").run(60)
    dashboard.open(session)
    (left, right), (bottom, top) = session.call("GET", "/region")["bounds"].values()
    outline = dashboard.figure("Landscape")[0]["Promising region"]
    xs, ys = outline["x"][:-1], outline["y"][:-1]
    assert [min(xs), max(xs), min(ys), max(ys)] == pytest.approx([left, right, bottom, top], abs=1e-6)

    def window():
        grid = dashboard.figure("Landscape")[0]["Model"]["x"]
        return grid[0], grid[-1]

    dashboard.page.get_by_label("Zoom to region").check()
    wait_until(lambda: window() != (0, 1))
    assert window()[0] <= left < right <= window()[1]
    dashboard.page.get_by_label("Zoom to region").uncheck()
    wait_until(lambda: window() == (0, 1))

    dashboard.page.get_by_label("Across").select_option(label="y")
    expect(dashboard.panel("Landscape").locator(".xtitle, .ytitle")).to_have_text(["y", "x"])

    plot = dashboard.panel("Landscape").locator(".nsewdrag")
    plot.drag_to(plot, source_position={"x": 100, "y": 50}, target_position={"x": 300, "y": 200}, force=True)
    wait_until(lambda: 0 < window()[0] < window()[1] < 1)
    plot.dblclick(force=True)
    wait_until(lambda: window() == (0, 1))


def test_an_empty_session_fills_in_as_results_arrive(dashboard, server):
    session = Session(server, space={"rate": MIXED["rate"]}, direction="maximize")
    dashboard.open(session)
    expect(
        dashboard.page.get_by_text(f"shrinkball work {session.id} -- ./simulate {{rate}} {{seed}}")
    ).to_be_visible()
    expect(dashboard.panel("Progress")).to_be_hidden()

    session.run(12, lambda params, _: {"value": -abs(math.log10(params["rate"]) + 2)})
    wait_until(lambda: len(dashboard.figure("Landscape")[0]["Single runs"]["x"]) == 12)
    traces, layout = dashboard.figure("Landscape")
    assert layout["xaxis"]["type"] == "log"
    assert traces["Recommendation"]["x"] == [session.call("GET", "/best")["params"]["rate"]]
    expect(dashboard.panel("Progress")).to_contain_text("higher is better")
    expect(dashboard.page.get_by_text("Waiting for results")).to_be_hidden()


def test_categories_on_a_narrow_dark_screen(dashboard, server):
    dashboard.page.set_viewport_size(PHONE)
    dashboard.page.emulate_media(color_scheme="dark")
    session = Session(server, space=MIXED).run(20, lambda params, _: {"value": params["trucks"]})
    dashboard.open(session)
    dashboard.page.get_by_label("Up", exact=True).select_option(label="policy")
    expect(dashboard.panel("Landscape").locator("g.ytick")).to_have_text(["fifo", "3", '"3"', "true", "null"])
    assert dashboard.figure("Landscape")[0]["Model"]["x"] == list(range(2, 41, 2))
    _, slices = dashboard.figure("Slices")
    assert (slices["grid"]["rows"], slices["grid"]["columns"]) == (5, 1)
    assert dashboard.page.evaluate("document.documentElement.scrollWidth") == 360

    def ink():
        return int(dashboard.figure("Progress")[1]["font"]["color"][1:3], 16)

    assert ink() > 128
    dashboard.button("Switch to the light theme").click()
    wait_until(lambda: ink() < 128)
    dashboard.button("Switch to the dark theme").click()


@pytest.mark.parametrize(("least", "verdict"), [(0.5, "feasible"), (2, "infeasible")])
def test_metrics_stand_against_their_limits(dashboard, server, least, verdict):
    def simulate(params, noise):
        return bowl(params, noise) | {"metrics": {"fill": params["x"] + noise.gauss(0, 0.01), "wait": 3}}

    limits = [{"metric": "fill", "at_least": least}]
    session = Session(server, method="auto", outcome_constraints=limits).run(20, simulate)
    best = session.call("GET", "/best")
    dashboard.open(session)
    expect(dashboard.panel("Metrics").locator(".ytitle, .y2title")).to_have_text(
        [f"fill at least {least}", "wait"]
    )
    traces, layout = dashboard.figure("Metrics")
    assert len(traces["Single runs"]["y"]) == 20
    assert traces["Recommendation"]["y"] == [best["metrics"]["fill"]["estimate"]]
    assert [shape["y0"] for shape in layout["shapes"] if shape["type"] == "line"] == [least]
    missed = [fill for fill in traces["Single runs"]["y"] if fill < least]
    assert len(dashboard.figure("Landscape")[0]["Missed a limit"]["x"]) == len(missed)
    expect(dashboard.panel("Recommendation").locator("h3 .badge")).to_have_text(verdict)


def test_names_and_messages_stay_text(dashboard, server):
    text = "<a><b>&amp;</b></a>%{meta}"
    space = {text: UNIT, "__proto__": {"type": "categorical", "choices": [f"a{text}", "b"]}}
    session = Session(server, name=f"{text} <img src=x>", space=space)
    session.run(
        9, lambda params, _: {"value": params[text], "metrics": {text: 1, "constructor": 2}}, worker=text
    )
    session.run(1, lambda *_: {"error": text}, worker=text)
    dashboard.open(session)
    titles = ["Recommendation", "Importance over the whole space", "Slices", "Parallel coordinates"]
    for title in (*titles, "Workers", "Failures", "Trials", "Definition"):
        expect(dashboard.panel(title)).to_contain_text(text)
    expect(dashboard.panel("Landscape").locator(".xtitle")).to_have_text(text)
    assert dashboard.page.locator("main :is(a, b, img)").count() == 0


def test_the_report_opens_with_no_network(dashboard, server, tmp_path):
    name = "</script><img src=x> $&"
    session = Session(server, name=f"{name} report", space={name: UNIT, "y": UNIT}, budget=20)
    session.run(20, lambda params, noise: bowl({"x": params[name], "y": params["y"]}, noise))
    dashboard.page.goto(session.address)
    with dashboard.page.expect_download() as download:
        dashboard.button("Report").click()
    download.value.save_as(file := tmp_path / "report.html")
    assert download.value.suggested_filename.endswith("report.html")

    with dashboard.page.context.browser.new_context(offline=True, viewport=PHONE) as profile:
        reader, asked = Dashboard(profile.new_page()), []
        reader.page.on("request", lambda request: asked.append(request.url))
        reader.page.goto(file.as_uri())
        expect(reader.page.locator("figure .js-plotly-plot")).to_have_count(6)
        expect(reader.page.get_by_role("heading", level=1)).to_have_text(session.name)
        expect(reader.page.locator("figure .xtitle").filter(has_text=name)).to_have_count(2)
        assert reader.page.evaluate("document.documentElement.scrollWidth") == PHONE["width"]
    assert [url for url in asked if not url.startswith("data:")] == [file.as_uri()]
    assert reader.faults == []


@pytest.mark.parametrize(
    ("estimate", "interval", "shown"),
    [
        (1234.5678, [1230.1, 1239.9], ["1,234.6", "1,230.1 to 1,239.9"]),
        (-0.0004, [-0.25, 0.31], ["0.00", "−0.25 to 0.31"]),
        (1.23456e-9, [1.1e-9, 1.4e-9], ["1.23e−9", "1.1e−9 to 1.4e−9"]),
        (2.5, [2.5, 2.5 + 1e-14], ["2.5", None]),
    ],
)
def test_an_estimate_has_the_digits_that_its_interval_bears_out(blank, estimate, interval, shown):
    body = "({ estimate }, given) => Object.values(estimate(given))"
    assert blank.call("format.js", body, {"estimate": estimate, "interval": interval}) == shown
    assert list(wording.rounded(estimate, interval)) == shown
