import { byId, html, show } from "./dom.js";
import { clock, compact, counted, number, whole } from "./format.js";

const tones = new Map(Object.entries({
  good: ["ok"],
  warn: ["unconverged", "lagging", "gap", "duplicate", "missing", "warning"],
  bad: ["alarm", "dropping", "failed", "rejected", "dropped", "incomplete", "change"],
  s0: ["rank", "reset", "reference", "baseline"],
}).flatMap(([tone, words]) => words.map((word) => [word, tone])));

const pillClass = (word) => `pill ${tones.get(word) ?? "quiet"}`;
const unitOf = (stream) => (stream.kind === "covariance" ? "matrices" : "samples");

// More streams than this bring out the filter.
const fewStreams = 8;

export function drawStreams({ total, matched, streams, selected }) {
  show(byId("total"), whole(total));
  byId("filter").hidden = total <= fewStreams && !byId("filter").value;
  show(byId("streams"), ...streams.map((s) =>
    html("a", { class: "card", href: "#" + encodeURIComponent(s.name), title: s.name, "aria-current": s.name === selected?.name },
      html("b", {}, s.name),
      html("span", { class: pillClass(s.health) }, s.health),
      html("span", { class: "muted" }, `${compact(s.rate)} ${unitOf(s)}/s`),
      html("span", { class: "muted", title: "Messages waiting" }, `lag ${compact(s.lag)}`))));
  const unlisted = matched - streams.length;
  show(byId("unlisted"), unlisted > 0 ? `${whole(unlisted)} more: narrow the filter.` : total > 0 && matched === 0 ? "No name matches." : "");
}

export function drawHeading(stream, latest) {
  show(byId("name"), stream.name);
  show(byId("health"), stream.health);
  byId("health").className = pillClass(stream.health);
  const facts = [
    stream.channels > 0 && counted(stream.channels, stream.complex ? "complex channel" : "real channel"),
    stream.kind,
    stream.model && `${stream.model} model`,
    stream.owner && `tracked by ${stream.owner}`,
  ];
  show(byId("facts"), facts.filter(Boolean).join(" · "));
  show(byId("columns"), stream.columns ? "Channels: " + stream.columns.join(", ") : "");
  byId("columns").title = byId("columns").textContent;
  const remark = stream.detail || (latest ? emptiness(latest) : absence(stream));
  show(byId("remark"), remark);
  byId("remark").hidden = !remark;
  show(byId("figures"), ...figures(stream, latest).map(([name, value, note, tone]) =>
    html("div", { class: "card" }, html("dt", {}, name), html("dd", { class: tone || "" }, value, html("small", {}, note)))));
}

const emptiness = (latest) =>
  (latest.rank === 0 ? "Nothing stands out from the noise, so the subspace is empty. To track one regardless, set --rank or --variance-share." : "");

function absence(stream) {
  const wait = "This daemon has seen no result of this stream yet; the plots start with the next one.";
  return stream.owner ? `${wait} In a cluster, they are on the page of the daemon that tracks it.` : wait;
}

function figures(stream, latest) {
  const lost = stream.dropped + stream.rejected;
  return [
    ["Rank", whole(latest?.rank ?? stream.rank), `of ${counted(stream.channels, "channel")}`],
    latest && ["Error bound", number(latest.bound, 2),
      `${latest.proven ? "proven" : "estimated"}, ${latest.converged ? "" : "not "}converged`, !latest.converged && "warn"],
    latest && (latest.armed
      ? ["Score", number(latest.score, 2), latest.alarm ? "in alarm" : "armed; alarms start above 1", latest.alarm && "bad"]
      : ["Score", "not armed", "no alarm can be raised", "quiet"]),
    ["Rate", compact(stream.rate), `${unitOf(stream)} a second`],
    ["Tracked", compact(latest?.samples ?? stream.samples), `in ${counted(latest?.seq ?? stream.seq, "message")}`],
    ["Not tracked", whole(lost), `${compact(stream.rejected)} refused, ${compact(stream.dropped)} dropped`, lost > 0 && "bad"],
  ].filter(Boolean);
}

export function drawEvents(events, withNames) {
  const rows = events.toReversed().map((event) => html("li", {},
    html("time", { class: "muted", datetime: event.time, title: event.time }, clock(event.time)),
    html("span", { class: event.alarm === false ? "pill good" : pillClass(event.type) }, event.type),
    html("span", {}, ...(withNames ? [html("b", {}, event.stream)] : []), event.message)));
  show(byId("event-list"), ...(rows.length ? rows : [html("li", { class: "muted" }, "None so far.")]));
}
