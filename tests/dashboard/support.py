"""Sessions to look at, and the page as a test sees it."""

import random
import uuid

import httpx
from playwright.sync_api import expect

from tests.harness import wait_until

UNIT = {"type": "float", "low": 0, "high": 1}
PLANE = {"x": UNIT, "y": UNIT}
DESKTOP = {"width": 1280, "height": 900}
PHONE = {"width": 360, "height": 740}

# Generous: it ends a hang, and measures nothing.
PATIENCE_MS = 120_000
expect.set_options(timeout=PATIENCE_MS)


def bowl(params, noise):
    return {"value": 100 + 50 * (params["x"] - 0.3) ** 2 + 5 * (params["y"] - 0.6) ** 2 + noise.gauss(0, 0.1)}


class Session:
    """A session driven through the API, behind the page's back."""

    def __init__(self, server, token=None, **definition):
        self._url = f"{server.url}/v1/sessions"
        self._headers = {"Authorization": f"Bearer {token}"} if token else {}
        defaults = {"name": uuid.uuid4().hex, "space": PLANE, "method": "random", "seed": 1}
        created = self.call("POST", "", **defaults | definition)
        self.name, self.id = created["name"], created["id"]
        self._url += f"/{self.id}"
        self.address = f"{server.url}/#/sessions/{self.id}"

    def send(self, verb, path="", /, **body):
        # Plain HTTP on loopback has no use for certificates, which are slow to load.
        options = {"json": body or None, "headers": self._headers, "verify": False, "timeout": 60}
        response = httpx.request(verb, self._url + path, **options)
        assert response.is_success, response.text
        return response

    def call(self, verb, path="", /, **body):
        return self.send(verb, path, **body).json()

    def ask(self, n=1, worker="node-1"):
        return wait_until(lambda: self.call("POST", "/ask", n=n, worker=worker)["trials"])

    def run(self, total, simulate=bowl, worker="node-1"):
        while total:
            trials = self.ask(min(total, 10), worker)
            results = [{"trial": t["id"], **simulate(t["params"], random.Random(t["seed"]))} for t in trials]
            self.call("POST", "/tell", results=results)
            total -= len(trials)
        self.call("GET", "/best")
        return self


class Dashboard:
    """One tab. Whatever it throws, or its security policy blocks, is kept in `faults`."""

    def __init__(self, page):
        self.page = page
        self.faults = []
        page.set_default_timeout(PATIENCE_MS)
        page.on("pageerror", lambda error: self.faults.append(error.stack or error.message))
        page.on("console", self._note)

    def open(self, session):
        self.page.goto(session.address)
        expect(self.page.get_by_role("heading", level=1)).to_have_text(session.name)
        expect(self.page.locator("[aria-busy=true]")).to_have_count(0)
        assert self.page.locator(".problem:visible").all_inner_texts() == []

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True)

    def more(self, name):
        self.page.get_by_text("More", exact=True).click()
        self.button(name).click()

    def submit(self):
        """Sends the open form, which must be accepted."""
        dialog = self.page.get_by_role("dialog")
        dialog.locator("button.primary").click()
        expect(self.page.locator("dialog button.primary:disabled")).to_have_count(0)
        assert dialog.all_inner_texts() == []

    def panel(self, title):
        return self.page.get_by_role("region", name=title, exact=True)

    def rows(self, title):
        return self.panel(title).locator("tbody tr")

    def figure(self, title):
        """What Plotly was given: the first trace of each name, and the layout."""
        chart = self.panel(title).locator(".js-plotly-plot")
        data, layout = chart.evaluate("chart => JSON.parse(JSON.stringify([chart.data, chart.layout]))")
        return {trace["name"]: trace for trace in reversed(data)}, layout

    def call(self, module, body, argument=None):
        """Run `body`, a function of one of the page's modules and of `argument`."""
        script = f"async argument => ({body})(await import('./static/{module}'), argument)"
        return self.page.evaluate(script, argument)

    def _note(self, message):
        # Refusals and a server that is away are logged by the browser itself, and are the page's to handle.
        if message.type in ("error", "warning", "trace") and "Failed to load resource" not in message.text:
            self.faults.append(message.text)
