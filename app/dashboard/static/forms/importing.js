// Importing a file. It is tried first, so that the reader sees what would be skipped before anything is stored.

import { h, render } from "../dom.js";
import * as format from "../format.js";
import { checkbox, field, message, openForm, table, toast } from "../widgets.js";

const SKIPPED_COLUMNS = [
  { title: "Row", cell: ({ row }) => row },
  { title: "Why it is skipped", cell: ({ reason }) => message(reason) },
];
const MOST_SHOWN = 100;

export function importFile(session) {
  const file = h("input", { type: "file", required: true });
  const outside = checkbox("Skip rows outside the space");
  const options = {
    sheet: field("Sheet", h("input", { placeholder: "the first" })),
    encoding: field("Encoding", h("input", { placeholder: "Unicode" })),
    decimal: field("Decimal mark", h("input", { maxlength: 1, placeholder: "as it looks" })),
  };
  const columns = columnNames(session).map((name) => [name, h("input", { placeholder: name })]);
  const preview = h("div.short", { role: "status" });
  let latest = 0;

  function send(dryRun) {
    const given = Object.entries(options).map(([name, label]) => [name, label.querySelector("input").value]);
    const column = columns.filter(([, input]) => input.value).map(([name, input]) => `${name}=${input.value}`);
    const query = { ...Object.fromEntries(given), column, skip_outside: outside.input.checked, dry_run: dryRun };
    return session.change("POST", "/observations", file.files[0], query);
  }

  async function onchange() {
    if (!file.files.length) return;
    const attempt = ++latest;
    // The last answer stays meanwhile, so that nothing moves under a click.
    preview.classList.add("stale");
    if (!preview.hasChildNodes()) render(preview, h("p", "Reading the file…"));
    const outcome = await send(true).then(describe, (error) => h("p.problem", error.message));
    if (attempt !== latest) return;
    preview.classList.remove("stale");
    render(preview, outcome);
    settings.open ||= preview.querySelector(".problem") !== null;
  }

  const settings = h(
    "details",
    h("summary", "Columns and format"),
    h(
      "div.stack",
      h("p.note", "Where the file has another heading for one of these, type it in."),
      h("div.row.roomy", columns.map(([name, input]) => field(name, input))),
      h("div.row.aside", Object.values(options)),
    ),
  );
  openForm({
    title: "Import results",
    hint: "A CSV file or an Excel workbook, from any tool. Its results inform the search and spend no budget.",
    fields: h("div.stack", { onchange }, field("File", file), outside.element, preview, settings),
    action: "Import",
    kind: "wide",
    async submit() {
      const { added, skipped_count: skipped } = await send(false);
      toast(`Imported ${format.plural(added, "result")}, and skipped ${format.plural(skipped, "row")}.`);
    },
  });
}

function columnNames({ status, objectives }) {
  const metrics = new Set([...objectives, ...status.outcome_constraints.map((limit) => limit.metric)]);
  return [...(objectives.length ? [] : ["value"]), ...Object.keys(status.space), ...metrics, "status"];
}

function describe({ added, skipped, skipped_count: count, ignored_columns: ignored }) {
  return [
    h("p", `This will add ${format.plural(added, "result")}, and skip ${format.plural(count, "row")}.`),
    ignored.length > 0 && h("p.note", `These columns are ignored: ${ignored.join(", ")}.`),
    skipped.length > 0 && table("Skipped rows", SKIPPED_COLUMNS, skipped.slice(0, MOST_SHOWN)),
  ];
}
