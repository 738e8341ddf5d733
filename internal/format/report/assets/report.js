// The report's page: one stream at a time, over the whole run or a part of it.

import { drawChart } from "../../plot/assets/chart.js";
import { byId, html, show } from "../../plot/assets/dom.js";
import { compact, counted, number, whole } from "../../plot/assets/format.js";
import { directionChart, hasElevations, resultCharts } from "../../plot/assets/plots.js";
import { drawSky } from "../../plot/assets/sky.js";
import { clockAxis, moment, period } from "./clock.js";

/** @import { Chart, Span } from "../../plot/assets/chart.js" */
/** @import { Point, Sighting } from "../../plot/assets/plots.js" */

/** @typedef {{from: number, to: number, count: number, peak: number, channels: {name: string, share: number}[]}} Alarm */
/** @typedef {{stream: number, t?: number, type: string, message: string}} Note */
/**
 * @typedef {object} Stream
 * @property {string} name
 * @property {number} results
 * @property {number} converged how many of the results converged
 * @property {number} alarmed how many of the results were in alarm
 * @property {number} samples
 * @property {number} channels
 * @property {number} rank
 * @property {number} frequency
 * @property {boolean} armed
 * @property {number} start the time of the first result
 * @property {number} stride how many results a point stands for
 * @property {Point[]} points
 * @property {Sighting[]} sightings
 * @property {Alarm[]} alarms
 */
/**
 * @typedef {object} Run
 * @property {string} clock
 * @property {Stream[]} streams
 * @property {Note[]} notes
 * @property {number} leftOutResults
 * @property {number} leftOutAlarms
 * @property {number} leftOutNotes
 */

/** @type {Run} */
const run = JSON.parse(byId("data").textContent ?? "");

/** @type {Span | undefined} The part of the run that is shown, if not all. */
let zoom;

const chosenIndex = () => Math.max(0, run.streams.findIndex((stream) => "#" + encodeURIComponent(stream.name) === location.hash));

/** @param {Stream} stream */
const alarmCount = (stream) => stream.alarms.reduce((sum, alarm) => sum + alarm.count, 0);

/** @param {number} share */
const percent = (share) => (share > 0 && share < 0.001 ? "under 0.1%" : `${number(Math.floor(1000 * share) / 10)}%`);

/**
 * Shows a text in an element, or hides the element if there is none.
 * @param {string} id
 * @param {string} text
 */
function say(id, text) {
  show(byId(id), text);
  byId(id).hidden = !text;
}

/** @param {Span} [span] */
function zoomTo(span) {
  zoom = span;
  byId("whole").hidden = !zoom;
  byId("hint").hidden = Boolean(zoom);
  const stream = run.streams[chosenIndex()];
  if (stream) drawFigures(stream);
}

function drawReport() {
  const index = chosenIndex(), stream = run.streams[index];
  say("left-out", run.leftOutResults ? `There are too many streams for one report: ${counted(run.leftOutResults, "result")} of further streams, with ${counted(run.leftOutAlarms, "alarm")}, are left out.` : "");
  drawNotes(index);
  if (!stream) {
    say("remark", "The input gave no results.");
    return;
  }
  drawMembers(stream);
  drawSummary(stream);
  drawAlarms(stream);
  zoomTo();
}

/** @param {Stream} chosen */
function drawMembers(chosen) {
  byId("members").hidden = run.streams.length < 2;
  say("name", run.streams.length < 2 ? "" : chosen.name);
  show(byId("total"), whole(run.streams.length));
  show(byId("streams"), ...run.streams.map((stream) =>
    html("a", { class: "card", href: "#" + encodeURIComponent(stream.name), title: stream.name, "aria-current": stream === chosen },
      html("b", {}, stream.name),
      stream.alarms.length
        ? html("span", { class: "pill bad" }, counted(alarmCount(stream), "alarm"))
        : html("span", { class: stream.armed ? "pill good" : "pill quiet" }, stream.armed ? "no alarm" : "not armed"),
      html("span", { class: "muted" }, stream.frequency ? `${number(stream.frequency / 1e3, 9)} kHz` : counted(stream.samples, "sample")),
      html("span", { class: "muted" }, `rank ${stream.rank}`))));
}

/** @param {Stream} stream */
function drawSummary(stream) {
  const alarms = alarmCount(stream), worst = Math.max(...stream.points.map((p) => p.bound));
  const facts = [
    ["Tracked", compact(stream.samples), `in ${counted(stream.results, "result")}${stream.stride > 1 ? `, ${whole(stream.stride)} to a point` : ""}`],
    ["Rank at the end", whole(stream.rank), `of ${counted(stream.channels, "channel")}`],
    ["Converged", percent(stream.converged / stream.results), `of results; the worst bound is ${number(worst, 2)}`],
    stream.armed
      ? ["Alarms", whole(alarms), `up in ${percent(stream.alarmed / stream.results)} of results`, alarms ? "bad" : "good"]
      : ["Alarms", "not armed", "none could be raised", "quiet"],
  ];
  const empty = stream.points.every((p) => p.eigenvalues.length === 0);
  say("remark", empty ? "Nothing stood out from the noise, so the subspace is empty. To track one regardless, set --rank or --variance-share." : "");
  show(byId("figures"), ...facts.map(([name = "", value = "", detail = "", tone = ""]) =>
    html("div", { class: "card" }, html("dt", {}, name), html("dd", { class: tone }, value, html("small", {}, detail)))));
}

/** @param {Stream} stream */
function drawAlarms(stream) {
  byId("alarms").hidden = !stream.armed;
  const end = stream.points.at(-1)?.t ?? stream.start;
  const rows = stream.alarms.map((alarm) => {
    const button = html("button", { type: "button", title: "Zoom to this alarm" },
      html("span", { class: "muted" }, period(run.clock, [alarm.from, alarm.to]) + (alarm.count > 1 ? ` (${counted(alarm.count, "alarm")})` : "")),
      html("span", { class: "pill bad", title: "The highest score" }, number(alarm.peak, 2)),
      html("span", { class: "channels" }, alarm.channels.map((c) => `${c.name} (${Math.round(100 * c.share)}%)`).join(", ")));
    const around = Math.max((alarm.to - alarm.from) / 2, (20 * (end - stream.start)) / stream.points.length);
    button.addEventListener("click", () => zoomTo([Math.max(stream.start, alarm.from - around), Math.min(end, alarm.to + around)]));
    return html("li", {}, button);
  });
  byId("alarm-list").replaceChildren(...(rows.length ? rows : [html("li", { class: "muted" }, "None.")]));
}

/** @param {number} index the stream's */
function drawNotes(index) {
  const rows = run.notes.filter((note) => note.stream === index || note.stream < 0).map((note) => html("li", {},
    html("span", { class: "muted" }, note.t === undefined ? "at the end" : moment(run.clock, note.t)),
    html("span", { class: ["warning", "missing"].includes(note.type) ? "pill warn" : "pill s0" }, note.type),
    html("span", {}, note.message)));
  if (run.leftOutNotes) rows.push(html("li", { class: "muted" }, `Not listed: ${counted(run.leftOutNotes, "further event")}.`));
  byId("events").hidden = rows.length === 0;
  show(byId("event-list"), ...rows);
}

/** @param {Stream} stream */
function drawFigures(stream) {
  /** @type {Span} */
  const span = zoom ?? [stream.start, stream.points.at(-1)?.t ?? stream.start];
  const [first, last] = span;
  // A point covers the time since the one before, so the first beyond the span still belongs to it.
  const points = stream.points.filter((p, i) => p.t >= first && (stream.points[i - 1]?.t ?? first) <= last);
  const sightings = stream.sightings.filter((s) => s.t >= first && s.t <= last);
  const isSky = hasElevations(stream.sightings);
  /** @type {Record<string, Chart>} */
  const charts = points.length ? resultCharts(points) : {};
  if (stream.sightings.length) charts.directions = directionChart(sightings, isSky, first);
  // The list has the exact ends of each alarm, unless it had to join some.
  if (charts.score?.bands && stream.alarms.every((alarm) => alarm.count === 1)) {
    charts.score.bands.spans = stream.alarms.filter((a) => a.to >= first && a.from <= last).map((a) => [a.from, a.to]);
  }
  const figures = [...document.querySelectorAll("figure")];
  for (const figure of figures) figure.hidden = figure.id === "sky" ? !isSky : !(figure.id in charts);
  for (const figure of figures) {
    const chart = charts[figure.id];
    if (!chart) continue;
    const box = drawChart(figure, { ...chart, span, axis: (shown, frame) => clockAxis(run.clock, shown, frame) });
    letZoom(figure, box.left, box.right, span);
  }
  if (isSky) drawSky(byId("sky"), sightings);
}

/**
 * Lets a drag across a figure choose the span that all figures show.
 * @param {HTMLElement} figure
 * @param {number} left the position of the span's start
 * @param {number} right that of its end
 * @param {Span} span
 */
function letZoom(figure, left, right, [first, last]) {
  const plot = figure.querySelector(".plot");
  if (!(plot instanceof HTMLElement)) return;
  const position = (/** @type {PointerEvent} */ event) => Math.min(right, Math.max(left, event.clientX - plot.getBoundingClientRect().left));
  const time = (/** @type {number} */ x) => first + ((x - left) / (right - left)) * (last - first);
  plot.onpointerdown = (down) => {
    const selection = plot.appendChild(html("div", { class: "selection" }));
    let low = position(down), high = low;
    plot.setPointerCapture(down.pointerId);
    plot.onpointermove = (move) => {
      low = Math.min(position(down), position(move));
      high = Math.max(position(down), position(move));
      selection.style.left = `${low}px`;
      selection.style.width = `${high - low}px`;
    };
    plot.onpointerup = plot.onpointercancel = (up) => {
      selection.remove();
      plot.onpointermove = plot.onpointerup = plot.onpointercancel = null;
      if (up.type === "pointerup" && high - low > 4) zoomTo([time(low), time(high)]);
    };
  };
}

addEventListener("hashchange", drawReport);
addEventListener("resize", () => zoomTo(zoom));
byId("whole").addEventListener("click", () => zoomTo());
drawReport();
