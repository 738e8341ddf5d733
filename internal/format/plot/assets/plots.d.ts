import type { Chart } from "./chart.js";

export type Point = {
  t: number; eigenvalues: number[]; noise: number; angles: number[]; reference?: number; bound: number; iterations: number;
  residual: number; score: number; armed?: boolean; alarm?: boolean; unproven?: boolean; restarted?: boolean;
};
export type Sighting = { t: number; directions: { azimuth: number; elevation?: number; id: number }[] };

export function resultCharts(points: Point[]): Record<string, Chart>;
export function directionChart(sightings: Sighting[], isSky: boolean, since: number): Chart;
export function hasElevations(sightings: Sighting[]): boolean;
