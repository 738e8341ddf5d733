export function byId(id: string): HTMLElement;
export function html(tag: string, attributes: Record<string, string | number | boolean>, ...children: (Node | string)[]): HTMLElement;
export function show(parent: Node, ...children: (Node | string)[]): void;
