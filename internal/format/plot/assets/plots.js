import { drawChart, sources } from "./chart.js";
import { byId } from "./dom.js";
import { drawSky } from "./sky.js";

const degrees = (radians) => (radians * 180) / Math.PI;
const subscripts = "₁₂₃₄₅₆₇₈";
// A score or an angle (in radians) below these is drawn at them, since the scales are logarithmic.
const leastScore = 0.1;
const leastAngle = 1e-6 * Math.PI / 180;

export const hasElevations = (sightings) => sightings.some((s) => s.directions.some((d) => "elevation" in d));

// drawPlots shows the plots that a stream's history supports, and hides the others.
export function drawPlots({ points, sightings }) {
  const isSky = hasElevations(sightings);
  byId("cards").className = isSky ? "sky" : sightings.length ? "line" : "";
  const charts = points.length ? resultCharts(points) : {};
  if (points.length && sightings.length) charts.directions = directionChart(sightings, isSky, points[0].t);
  for (const figure of document.querySelectorAll("figure")) figure.hidden = !(figure.id in charts);
  byId("sky").hidden = !isSky;
  for (const [id, chart] of Object.entries(charts)) drawChart(byId(id), { span: [points[0].t, points.at(-1).t], ...chart });
  if (isSky) drawSky(byId("sky"), sightings);
}

export function resultCharts(points) {
  const over = (pick) => points.map((p) => [p.t, pick(p)]);
  const each = (field, name, convert = (v) => v) =>
    Array.from({ length: Math.max(...points.map((p) => p[field].length)) }, (_, i) =>
      ({ name: name(i), style: `s${i}`, values: over((p) => convert(p[field][i])) }));
  const pinned = points.some((p) => "reference" in p);
  // An indefinite covariance has no place on a logarithmic axis; rounding below zero does not count.
  const definite = points.every((p) => [p.noise, ...p.eigenvalues].every((v) => v >= -1e-12 * Math.abs(p.eigenvalues[0] ?? 0)));
  return {
    eigenvalues: {
      y: { label: "Power (input units²)", log: definite },
      series: [...each("eigenvalues", (i) => "λ" + subscripts[i]), { name: "noise floor", style: "quiet dashed", values: over((p) => p.noise) }],
    },
    angles: {
      y: { label: pinned ? "Angle (°)" : "To previous result (°)", log: true },
      series: [
        ...each("angles", (i) => (i === 0 ? "largest" : ""), (v) => degrees(Math.max(v, leastAngle))).reverse(),
        ...(pinned ? [{ name: "reference", style: "bad dashed", values: over((p) => degrees(p.reference)) }] : []),
      ],
    },
    bound: {
      y: { label: "Sine of the angle", log: true, include: [1e-6] },
      series: [{ style: "s0", values: over((p) => p.bound) }],
      bands: { name: "not proven", style: "warn", spans: spans(points, (p) => p.unproven) },
    },
    iterations: {
      y: { label: "Iterations", integer: true, include: [0, 4] },
      series: [{ style: "s2", values: over((p) => p.iterations) }],
      bands: { name: "not by CG", style: "quiet", spans: spans(points, (p) => p.restarted) },
    },
    residual: {
      y: { label: "Energy outside (%)", include: [0] },
      // A first result has no earlier subspace to be outside of.
      series: [{ style: "s6", values: over((p) => (p.residual > 0 || p.angles.length ? 100 * p.residual : undefined)) }],
      bands: { name: "alarm", style: "bad", spans: spans(points, (p) => p.alarm) },
    },
    ...(points.some((p) => p.armed) && {
      score: {
        y: { label: "Departure from normal", log: true, include: [leastScore, 10] },
        series: [
          { name: "an alarm starts above 1", style: "quiet dashed", values: over((p) => (p.armed ? 1 : undefined)) },
          { style: "s0", values: over((p) => (p.armed ? Math.max(p.score, leastScore) : undefined)) },
        ],
        bands: { name: "alarm", style: "bad", spans: spans(points, (p) => p.alarm) },
      },
    }),
  };
}

// Directions are dots and not lines, since a source may fade or pass north.
export function directionChart(sightings, isSky, since) {
  const shown = sightings.filter((s, i) => s.t >= since || i === sightings.length - 1);
  return {
    y: isSky ? { label: "Azimuth from north (°)", ticks: [0, 90, 180, 270, 360] } : { label: "Azimuth from broadside (°)", ticks: [-90, -60, -30, 0, 30, 60, 90] },
    series: sources(shown).map(({ name, colour, directions }) => ({ name, colour, dots: true, values: directions.map((d) => [d.t, d.azimuth]) })),
  };
}

// spans returns the stretches of time covered by points that pass a test. A point covers the time since the one before.
function spans(points, test) {
  const found = [];
  points.forEach((p, i) => {
    if (!test(p)) return;
    if (i > 0 && test(points[i - 1])) found.at(-1)[1] = p.t;
    else found.push([points[Math.max(0, i - 1)].t, p.t]);
  });
  return found;
}
