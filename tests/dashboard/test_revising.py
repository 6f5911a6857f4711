"""Comparing, correcting, cloning and importing from the page."""

import re
import secrets

import httpx
import pytest
from playwright.sync_api import expect

from tests.dashboard.support import UNIT, Session


def test_a_finished_session_compares_two_points_and_cancels_another_comparison(dashboard, server):
    session = Session(server, budget=6, confirm=0, start={"x": 0.95, "y": 0.1}).run(6)
    dashboard.open(session)
    card = dashboard.panel("Comparison")
    expect(card).to_be_hidden()

    dashboard.button("Compare points").click()
    dashboard.page.get_by_label("Runs of each", exact=True).fill("4")
    dashboard.submit()
    expect(card).to_contain_text("It is still running")
    session.run(8)
    card.scroll_into_view_if_needed()
    expect(card).to_contain_text(
        "Point 2 (the answer) did best, in 8 runs in all. It is better than the first"
    )
    _, answer = session.call("GET", "/comparisons/1")["points"]
    drawn = dashboard.figure("Comparison")[0]["Better"]
    assert drawn["x"] == [answer["difference"]["estimate"]]
    assert drawn["x"][0] + drawn["error_x"]["array"][0] == pytest.approx(answer["difference"]["interval"][1])
    expect(dashboard.rows("Comparison")).to_contain_text(["(the start)", "selected"])

    dashboard.button("Compare points").click()
    dashboard.page.get_by_label("Stop").select_option("tolerance")
    dashboard.page.get_by_label("Tolerance").fill("0.5")
    dashboard.submit()
    dashboard.button("Cancel it").click()
    expect(card).to_contain_text("It was cancelled")
    assert session.call("GET", "/comparisons/2")["guarantee"]["tolerance"] == 0.5


def test_a_file_is_tried_mapped_imported_retracted_and_restored(dashboard, server):
    session, page = Session(server), dashboard.page
    dashboard.open(session)
    dashboard.more("Import results")
    text = "x,y,Total cost,note\n0.1,0.2,5,a\n0.3,0.4,6,b\n7,0.5,8,c\n"
    page.get_by_label("File").set_input_files(
        {"name": "runs.csv", "mimeType": "text/csv", "buffer": text.encode()}
    )
    dialog = page.get_by_role("dialog")
    expect(dialog.get_by_role("status")).to_contain_text("'value'")
    dialog.get_by_label("value", exact=True).fill("Total cost")
    dialog.get_by_label("Skip rows outside").check()
    expect(dialog.get_by_role("status")).to_contain_text(
        re.compile("add 2 results, and skip 1 row.*ignored: note")
    )
    assert session.call("GET", "/trials")["trials"] == []
    dashboard.submit()
    expect(page.locator(".tally")).to_contain_text("2 imported")

    def states():
        return [(trial["state"], trial["retraction"]) for trial in session.call("GET", "/trials")["trials"]]

    dashboard.panel("Trials").scroll_into_view_if_needed()
    dashboard.button("Retract trial 1").click()
    dialog.get_by_label("Reason").fill("wrong year")
    dialog.get_by_label("the rest of import 1").check()
    dashboard.submit()
    assert states() == [("retracted", "wrong year")] * 2
    dashboard.panel("Trials").scroll_into_view_if_needed()
    dashboard.button("Restore trial 2").click()
    dashboard.submit()
    assert states() == [("retracted", "wrong year"), ("completed", None)]


def test_a_session_is_renamed_and_found_by_its_tags_and_description(dashboard, server):
    session, page = Session(server), dashboard.page
    Session(server)
    name, tag, word = secrets.token_hex(4), f"<b>&{secrets.token_hex(4)}", secrets.token_hex(4)
    dashboard.open(session)
    dashboard.more("Name and notes")
    for label, typed in {"Name": name, "Description": f"About {word}", "Tags": f"{tag}, 2026"}.items():
        page.get_by_role("textbox", name=label).fill(typed)
    dashboard.submit()
    expect(page.locator(".session-header")).to_contain_text(re.compile(f"{name}.*About {word}"))
    assert set(session.call("GET")["tags"]) == {tag, "2026"}

    listed = page.locator(".sessions a.name")
    page.get_by_role("link", name=tag).click()
    expect(listed).to_have_text([name])
    dashboard.button(f"Remove the filter {tag}").click()
    expect(listed.nth(1)).to_be_visible()
    page.get_by_label("Search").fill(word)
    expect(listed).to_have_text([name])


def test_a_clone_gains_a_parameter_and_keeps_the_results_within_its_bounds(dashboard, server):
    space = {"x": UNIT | {"unit": "kg", "description": "The load."}, "y": UNIT}
    session, page = Session(server, space=space, start={"x": 0.9, "y": 0.9}).run(8), dashboard.page
    within = sum(trial["params"]["x"] <= 0.5 for trial in session.call("GET", "/trials")["trials"])
    dashboard.open(session)
    dashboard.more("Clone")
    dashboard.button("Add a parameter").click()
    first, _, new = page.get_by_role("dialog").locator("fieldset").all()
    first.get_by_label("To").fill("0.5")
    for label, typed in {"Parameter": "z", "From": "0", "To": "9"}.items():
        new.get_by_label(label).fill(typed)
    page.get_by_label("z in the runs so far").fill("3")
    dashboard.submit()
    expect(page.get_by_role("heading", level=1)).to_have_text(f"{session.name} (copy)")
    expect(page.locator(".tally")).to_contain_text(f"{within} imported")
    expect(dashboard.panel("Recommendation")).to_contain_text("x (kg)")
    clone = httpx.get(f"{server.url}/v1/sessions/{session.name} (copy)").json()
    assert (clone["space"]["x"]["description"], clone["best"]["params"]["z"]) == ("The load.", 3)
