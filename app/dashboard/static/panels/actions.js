// What can be done to a session. The everyday things are buttons, and the rest are under "More".

import { h } from "../dom.js";
import { compare } from "../forms/comparing.js";
import { cloneSession } from "../forms/definition.js";
import { importFile } from "../forms/importing.js";
import { editDetails } from "../forms/revising.js";
import { editBudget, enqueue, remove } from "../forms/steering.js";
import { attempt, button, toast } from "../widgets.js";

export function actions(session) {
  const { state, budget, counts } = session.status;
  const act = (label, action) => button(label, attempt(async () => action(session)));
  const turn = (label, state) => act(label, () => session.change("PATCH", "", { state }));
  const isSpent = state === "finished" && budget != null && counts.completed >= budget;
  const more = [
    act("Import results", importFile),
    act("Name and notes", editDetails),
    act("Clone", cloneSession),
    act("Delete", remove),
  ];
  return [
    !isSpent && (state === "active" ? turn("Pause", "paused") : turn("Resume", "active")),
    act(budget ? "Extend budget" : "Set budget", editBudget),
    act("Enqueue point", enqueue),
    act("Compare points", compare),
    act("Download CSV", () => download(session, "/trials?format=csv", "csv")),
    act("Report", () => download(session, "/report", "html")),
    menu("More", more),
  ];
}

function menu(label, buttons) {
  const onclick = ({ currentTarget }) => (currentTarget.parentElement.open = false);
  return h("details.menu", h("summary", label), h("div", { onclick }, buttons));
}

async function download(session, path, ending) {
  toast("Preparing the file…");
  const href = URL.createObjectURL(await session.api.file(path));
  h("a", { href, download: `${session.name.slice(0, 100)}.${ending}` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
