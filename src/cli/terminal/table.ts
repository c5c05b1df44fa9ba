import { printable } from "../../log/text.ts";
import { paint, type Tone } from "./style.ts";
import { cut, terminalWidth, widthOf } from "./width.ts";

export interface Span {
  text: string;
  tone?: Tone | undefined;
}

/** Plain text: the table escapes it, cuts it and only then colours it. */
export type Cell = string | Span | Span[];

export interface Column<Row> {
  title: string;
  cell(row: Row): Cell;
  /** The column may be cut down to this width. */
  shrinkTo?: number;
  /** The column may be left out. The highest number goes first. */
  optional?: number;
}

interface Measured {
  cells: Span[][];
  width: number;
  least: number;
  optional: number;
}

const GAP = "  ";

function spansOf(cell: Cell): Span[] {
  const spans = typeof cell === "string" ? [{ text: cell }] : [cell].flat();
  return spans.map((span) => ({ ...span, text: printable(span.text) }));
}

function measure<Row>(column: Column<Row>, rows: readonly Row[], header: boolean): Measured {
  const cells = rows.map((row) => spansOf(column.cell(row)));
  const widest = (): number => cells.reduce((most, cell) => Math.max(most, widthOf(textOf(cell))), 0);
  const empty = widest() === 0;
  if (header) cells.unshift([{ text: column.title, tone: "dim" }]);
  const width = empty ? 0 : widest();
  return { cells, width, least: Math.min(width, column.shrinkTo ?? width), optional: column.optional ?? 0 };
}

function textOf(cell: Span[]): string {
  return cell.map((span) => span.text).join("");
}

/** Drops optional columns until the rest can fit, then takes from the widest of those that may shrink. */
function fit(all: Measured[], room: number): Measured[] {
  const columns = all.filter((column) => column.width > 0);
  const excess = (key: "width" | "least"): number =>
    columns.reduce((sum, column) => sum + column[key] + GAP.length, -GAP.length) - room;
  for (const column of columns.filter(({ optional }) => optional).sort((a, b) => b.optional - a.optional)) {
    if (excess("least") > 0) columns.splice(columns.indexOf(column), 1);
  }
  for (const column of columns) column.width = Math.min(column.width, room);
  for (let over = excess("width"); over > 0; over--) {
    const shrinkable = columns.filter(({ width, least }) => width > least);
    (shrinkable.length > 0 ? shrinkable : columns).reduce((a, b) => (b.width >= a.width ? b : a)).width--;
  }
  return columns;
}

function draw(cell: Span[], width: number): string {
  let drawn = "";
  let left = width;
  for (const { text, tone } of cell) {
    const kept = cut(text, left);
    drawn += paint(tone, kept);
    left -= widthOf(kept);
  }
  return drawn + " ".repeat(Math.max(0, left));
}

/** A line for the header and one for each row, none wider than `width`. A column with nothing in it is left out. */
export function table<Row>(
  rows: readonly Row[],
  columns: readonly Column<Row>[],
  { width = terminalWidth(), header = true } = {},
): string[] {
  const fitted = fit(
    columns.map((column) => measure(column, rows, header)),
    width,
  );
  return Array.from({ length: rows.length + Number(header) }, (_, line) =>
    fitted
      .map((column) => draw(column.cells[line] ?? [], column.width))
      .join(GAP)
      .trimEnd(),
  );
}
