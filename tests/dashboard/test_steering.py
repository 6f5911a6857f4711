"""Finding a session, following it and steering it."""

import re
import secrets

import httpx
from playwright.sync_api import expect

from tests.dashboard.support import UNIT, Session
from tests.harness import wait_until


def test_the_keyboard_finds_pauses_and_resumes_a_session(dashboard, server):
    session = Session(server, budget=50).run(3)
    page = dashboard.page
    page.goto(f"{server.url}/#/")
    expect(page.get_by_role("row").filter(has_text=session.name)).to_contain_text(
        re.compile("active.*3 of 50")
    )
    page.get_by_role("link", name=session.name).press("Enter")
    expect(dashboard.button("Pause")).to_be_visible()

    page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    expect(dashboard.button("Resume")).to_be_focused()
    assert session.call("GET")["state"] == "paused"
    page.keyboard.press("Enter")
    expect(dashboard.button("Pause")).to_be_focused()
    assert session.call("GET")["state"] == "active"


def test_extend_enqueue_and_download(dashboard, server):
    space = {"x": UNIT, "y": UNIT, "policy": {"type": "categorical", "choices": ["3", 3, None]}}
    session = Session(server, space=space, constraints=["x <= y"], budget=5, confirm=0).run(5)
    page = dashboard.page
    dashboard.open(session)

    dashboard.button("Extend budget").click()
    page.get_by_label("Runs in all").fill("80")
    page.keyboard.press("Enter")
    expect(page.locator(".session-header")).to_contain_text(re.compile("active.*5 of 80 completed"))

    dashboard.button("Enqueue point").click()
    dialog = page.get_by_role("dialog")
    x, y, replications = dialog.get_by_role("spinbutton").all()
    for field, typed in ((x, "0.75"), (y, "0.5"), (replications, "2")):
        field.fill(typed)
    dialog.get_by_role("combobox").select_option(label="3")
    dashboard.button("Enqueue").click()
    expect(dialog.get_by_role("alert")).to_contain_text("x <= y")
    x.fill("0.25")
    dashboard.button("Enqueue").click()
    expect(dialog).to_be_hidden()
    assert [trial["params"] for trial in session.ask(2)] == [{"x": 0.25, "y": 0.5, "policy": 3}] * 2

    with page.expect_download() as download:
        dashboard.button("Download CSV").click()
    assert download.value.suggested_filename == f"{session.name}.csv"
    assert download.value.path().read_bytes() == session.send("GET", "/trials?format=csv").content


def test_workers_leases_failures_and_pages_of_trials(dashboard, server):
    session = Session(server).run(42)
    session.run(2, lambda *_: {"error": "solver diverged\nat step 12"}, worker="node-2")
    [running] = session.ask(worker="node-3")
    dashboard.open(session)

    expect(dashboard.rows("Workers").filter(has_text="node-1").locator("td").nth(2)).to_have_text("42")
    expect(dashboard.rows("Leases")).to_have_text([re.compile(f"{running['id']}node-3.*in 10 min")])
    expect(dashboard.rows("Failures").locator("td").nth(1)).to_have_text("2")
    dashboard.rows("Failures").locator("summary").click()
    expect(dashboard.rows("Failures").get_by_text("at step 12")).to_be_visible()

    ids = [str(trial["id"]) for trial in session.call("GET", "/trials?order=desc")["trials"]]
    shown = dashboard.rows("Trials").locator("td:first-child")
    for turn, first in (("Next", 20), ("Next", 40), ("Previous", 20)):
        dashboard.button(turn).click()
        expect(shown).to_have_text(ids[first : first + 20])
    dashboard.panel("Trials").get_by_label("State").select_option("failed")
    expect(shown).to_have_text(ids[1:3])


def test_a_worker_that_is_set_aside_is_named_with_its_error(dashboard, server):
    session = Session(server).run(2)
    while trials := session.call("POST", "/ask", worker="node-2")["trials"]:
        session.call("POST", "/tell", trial=trials[0]["id"], error="no licence")
    dashboard.open(session)
    expect(dashboard.page.locator(".session-header .notice")).to_have_text(
        re.compile("node-2 is set aside.*no licence")
    )
    expect(dashboard.rows("Workers").filter(has_text="set aside")).to_contain_text("node-2")


def test_an_idle_session_costs_one_empty_answer_a_poll_until_it_is_deleted(dashboard, server):
    session = Session(server, budget=5, confirm=0).run(5)
    page = dashboard.page
    dashboard.open(session)

    def only_polls():
        answers = [page.wait_for_event("response") for _ in range(2)]
        return {(answer.url.rpartition("/")[2], answer.status) for answer in answers} == {(session.id, 304)}

    wait_until(only_polls)
    session.send("DELETE")
    expect(page.get_by_role("heading", name="No such session")).to_be_visible()


def test_signing_in_and_a_server_that_goes_away_and_comes_back(dashboard, start_server):
    token = secrets.token_urlsafe(32)
    server = start_server(environment={"SHRINKBALL_ADMIN_TOKEN": token})
    page, addresses = dashboard.page, []
    page.on("request", lambda request: addresses.append(request.url))

    def sign_in(secret):
        page.get_by_label("Token").fill(secret)
        page.keyboard.press("Enter")

    page.goto(server.url)
    sign_in("not-the-token")
    expect(page.get_by_text("That token is not known here")).to_be_visible()
    sign_in(token)
    expect(page.get_by_text("No sessions yet")).to_be_visible()

    session = Session(server, token).run(2)
    dashboard.open(session)
    server.kill()
    banner = page.get_by_text("The server is not answering")
    expect(banner).to_be_visible()
    expect(dashboard.rows("Trials")).to_have_count(2)
    server.start()
    session.run(3)
    expect(page.locator(".tally")).to_have_text("5 completed")
    expect(banner).to_be_hidden()

    dashboard.button("Sign out").click()
    expect(page.get_by_role("heading", name="Sign in")).to_be_visible()
    assert page.evaluate("sessionStorage.length + localStorage.length") == 0
    assert all(address.startswith((server.url, "data:")) and token not in address for address in addresses)


def test_trials_are_sorted_and_filtered_from_their_table_and_from_the_parallel_lines(dashboard, server):
    session = Session(server).run(30)
    trials = sorted(session.call("GET", "/trials")["trials"], key=lambda trial: trial["value"])
    dashboard.open(session)
    card, shown = dashboard.panel("Trials"), dashboard.rows("Trials").locator("td:first-child")

    def expect_rows(trials):
        expect(shown).to_have_text([str(trial["id"]) for trial in trials][:20])

    for ordered in (trials, trials[::-1]):
        card.get_by_role("button", name="Value", exact=True).click()
        expect_rows(ordered)

    card.get_by_label("Filter", exact=True).select_option(label="x")
    typed = card.get_by_label("Compared with")
    typed.fill("half")
    typed.press("Enter")
    wait_until(lambda: "with a number" in typed.evaluate("input => input.validationMessage"))
    typed.fill("0.5")
    typed.press("Enter")
    expect_rows(trial for trial in trials[::-1] if trial["params"]["x"] <= 0.5)
    card.get_by_role("button", name="Remove the filter x ≤ 0.5").click()
    expect_rows(trials[::-1])

    lines = dashboard.panel("Parallel coordinates")
    expect(lines).not_to_contain_text("meet the filter")
    plot = lines.locator(".nsewdrag")
    plot.scroll_into_view_if_needed()
    box = plot.bounding_box()
    # The last rail, which is y, lies a sixth of the way up.
    start, end = ({"x": box["width"] * x, "y": box["height"] * y} for x, y in ((0.5, 0.75), (0.999, 0.92)))
    plot.drag_to(plot, source_position=start, target_position=end, force=True)
    picked = [trial for trial in trials[::-1] if trial["params"]["y"] > 0.5]
    expect_rows(picked)
    expect(lines).to_contain_text(f"{len(picked)} of 30 runs meet the filter")


def test_a_session_is_created_and_deleted(dashboard, server):
    page, name = dashboard.page, secrets.token_hex(8)
    page.goto(f"{server.url}/#/")
    dashboard.button("New session").click()
    page.get_by_label("Name").fill(name)
    dashboard.button("Add a parameter").click()
    first, second = page.get_by_role("dialog").locator("fieldset").all()
    first.get_by_label("Parameter").fill("staff")
    first.get_by_label("Type").select_option("int")
    first.get_by_label("From").fill("9")
    first.get_by_label("To").fill("2")
    second.get_by_label("Parameter").fill("rule")
    second.get_by_label("Type").select_option("categorical")
    second.get_by_label("Choices").fill('first in, "3, 4", 3, null')
    dashboard.button("Create").click()
    expect(page.get_by_role("dialog").get_by_role("alert")).to_contain_text("low (9) is above high (2)")
    first.get_by_label("To").fill("20")
    dashboard.button("Create").click()
    expect(page.get_by_role("heading", level=1)).to_have_text(name)

    def listed():
        return httpx.get(f"{server.url}/v1/sessions", params={"name": name}).json()["sessions"]

    [space] = [status["space"] for status in listed()]
    assert (space["staff"]["type"], space["staff"]["high"]) == ("int", 20)
    assert space["rule"]["choices"] == ["first in", "3, 4", 3, None]

    dashboard.more("Delete")
    page.get_by_role("dialog").get_by_role("button", name="Delete").click()
    expect(page.get_by_role("heading", level=1)).to_have_text("Sessions")
    assert listed() == []
