// Who is working, on what, and what has gone wrong.

import { h, render } from "../dom.js";
import * as format from "../format.js";
import { badge, message, table, time } from "../widgets.js";
import { Panel } from "./panel.js";

const MOST_ROWS = 100;

const workerName = (name) => (name == null ? h("span.muted", "unnamed") : h("bdi", name));
const setAside = ({ set_aside_until: until }) =>
  h("span.muted", " ", badge("paused", "set aside"), " next trial ", time(until));
const tally = (title, kind) => ({ title, numeric: true, cell: (worker) => format.count(worker[kind]) });

const WORKER_COLUMNS = [
  { title: "Worker", cell: (worker) => [workerName(worker.name), worker.set_aside_until && setAside(worker)] },
  tally("Running", "running"),
  tally("Completed", "completed"),
  tally("Failed", "failed"),
  tally("Expired", "expired"),
  { title: "Last seen", numeric: true, cell: (worker) => time(worker.last_seen) },
];
const LEASE_COLUMNS = [
  { title: "Trial", cell: (trial) => trial.id },
  { title: "Worker", cell: (trial) => workerName(trial.worker) },
  { title: "Attempt", numeric: true, cell: (trial) => trial.attempt },
  { title: "Started", numeric: true, cell: (trial) => time(trial.started_at) },
  { title: "Lease ends", numeric: true, cell: (trial) => time(trial.lease_expires_at) },
];
const FAILURE_COLUMNS = [
  { title: "Message", cell: ([latest]) => message(latest.error ?? "No message") },
  { title: "Times", numeric: true, cell: (alike) => format.count(alike.length) },
  { title: "Latest trial", numeric: true, cell: ([latest]) => latest.id },
  { title: "Worker", cell: ([latest]) => workerName(latest.worker) },
  { title: "When", numeric: true, cell: ([latest]) => time(latest.finished_at) },
];

export function activityPanels(session) {
  const trials = async (state, order) =>
    (await session.api.get("/trials", { state, order, limit: MOST_ROWS })).trials;
  const beyond = (total, which) =>
    total > MOST_ROWS ? `From the ${which} ${MOST_ROWS} of ${format.count(total)}.` : "";

  function listing(title, size, columns, none, fetchRows) {
    const body = h("div.short");
    async function load() {
      const { rows, note } = await fetchRows(session.status.counts);
      render(body, table(title, columns, rows));
      return rows.length ? { note } : { empty: none };
    }
    // Heartbeats move leases without changing the status, and "5 sec. ago" goes stale by itself.
    const watch = () => [
      session.status.counts,
      session.status.set_aside,
      Math.floor(Date.now() / (session.status.counts.running ? 5000 : 60_000)),
    ];
    return new Panel(session, { title, size, body, watch, load });
  }

  return [
    listing("Workers", "half", WORKER_COLUMNS, "No worker has asked for a trial yet.", async () => ({
      rows: (await session.api.get("/workers")).workers,
    })),
    listing("Leases", "half", LEASE_COLUMNS, "Nothing is running.", async ({ running }) => ({
      rows: running ? await trials("running", "asc") : [],
      note: beyond(running, "oldest"),
    })),
    listing("Failures", "whole", FAILURE_COLUMNS, "No trial has failed.", async ({ failed }) => ({
      rows: failed ? [...Map.groupBy(await trials("failed", "desc"), (trial) => trial.error).values()] : [],
      note: beyond(failed, "latest"),
    })),
  ];
}
