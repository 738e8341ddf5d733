export type Span = [first: number, last: number];
export type Box = { left: number; right: number; top: number; bottom: number };
export type TimeAxis = { place(time: number): number; ticks: { at: number; text: string }[]; label: string };
export type Series = { name?: string; style?: string; colour?: string; dots?: boolean; values: [time: number, value: number | undefined][] };
export type Chart = {
  y: { label: string; log?: boolean; ticks?: number[]; include?: number[]; integer?: boolean };
  series: Series[];
  bands?: { name: string; style: string; spans: Span[] };
};

export function drawChart(figure: HTMLElement, chart: Chart & { span: Span; axis?: (span: Span, box: Box) => TimeAxis }): Box;
export function roundStep(size: number): number;
export function multiples(step: number, low: number, high: number): number[];
