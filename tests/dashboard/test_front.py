"""Sessions with several objectives or a tail, made and read in the page."""

import secrets

import httpx
from playwright.sync_api import expect

from app.engine.common import wording
from tests.dashboard.support import Session


def trade(params, noise):
    x, y = params.values()
    return {"metrics": {"cost": x + y / 5 + noise.gauss(0, 0.02), "<b>fill": x**0.5 + noise.gauss(0, 0.02)}}


def test_a_point_of_the_front_is_picked_and_compared_with_the_knee(dashboard, server):
    objectives = [{"metric": "cost"}, {"metric": "<b>fill", "direction": "maximize"}]
    session = Session(server, method="auto", objectives=objectives).run(30, trade)
    points = session.call("GET", "/front")["points"]
    knee = next(point for point in points if point["knee"])
    dashboard.open(session)
    card = dashboard.panel("Picked point")

    def expect_picked(point):
        expect(card).to_contain_text(wording.rounded(**point["metrics"]["<b>fill"])[1])
        expect(card).to_contain_text(wording.number(point["params"]["x"]))
        assert dashboard.figure("Front")[0]["Picked"]["x"] == [point["metrics"]["cost"]["estimate"]]

    expect_picked(knee)
    card.get_by_label("Point").select_option(index=0)
    expect_picked(points[0])
    far = next(point for point in reversed(points) if not point["knee"])
    chart = dashboard.panel("Front").locator(".js-plotly-plot")
    pixels = """({ _fullLayout: { xaxis, yaxis } }, [x, y]) =>
        ({ x: xaxis._offset + xaxis.l2p(x), y: yaxis._offset + yaxis.l2p(y) })"""
    chart.click(
        position=chart.evaluate(pixels, [each["estimate"] for each in far["metrics"].values()]), force=True
    )
    expect_picked(far)

    dashboard.button("Compare").click()
    dashboard.submit()
    compared = session.call("GET", "/comparisons/1")["points"]
    assert [point["params"] for point in compared] == [knee["params"], far["params"]]


def test_a_session_is_made_with_two_objectives_and_cloned_for_a_quantile(dashboard, server):
    page, name = dashboard.page, secrets.token_hex(4)
    page.goto(f"{server.url}/#/")
    dashboard.button("New session").click()
    for label, typed in {"Name": name, "Parameter": "x", "From": "0", "Budget": "2000"}.items():
        page.get_by_role("dialog").get_by_label(label).first.fill(typed)
    page.get_by_label("To", exact=True).fill("1")
    page.get_by_label("Optimise").select_option("several")
    for row, metric in zip(page.get_by_label("Metric").all(), ("cost", "fill"), strict=True):
        row.fill(metric)
    page.get_by_label("Direction").last.select_option("maximize")
    dashboard.submit()
    expect(page.locator(".session-header")).to_contain_text("minimize cost, maximize fill")

    dashboard.more("Clone")
    page.get_by_label("Optimise").select_option("quantile")
    page.get_by_label("Direction").select_option("maximize")
    page.get_by_label("Tail").fill("0.98")
    dashboard.submit()
    expect(page.locator(".session-header")).to_contain_text("maximize the 2nd percentile")
    assert httpx.get(f"{server.url}/v1/sessions/{name} (copy)").json()["tail"] == 0.98
