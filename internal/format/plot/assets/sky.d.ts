import type { Sighting } from "./plots.js";

export function drawSky(figure: HTMLElement, sightings: Sighting[]): void;
