interface Task {
  id: string;
  dependencies?: string[];
}

export const NODE = { width: 172, height: 52 };
const GAP = { x: 44, y: 14 };
const LANE_HEIGHT = 4;
/** Beyond this many, edges run straight behind the tasks: lanes can grow with the square of the task count. */
const MAX_LANES = 5000;

/** A task, or a lane that carries one task's edges through a column without touching the tasks there. */
interface Slot {
  id?: string;
  inputs: Slot[];
  height: number;
  x: number;
  /** Of the middle. */
  y: number;
}

export interface Layout {
  width: number;
  height: number;
  /** Left to right and then top to bottom, so every task comes after its dependencies. */
  nodes: { id: string; x: number; y: number }[];
  /** SVG path data for all the edges. */
  edges: string;
}

/** Each task's column is the length of the longest chain of dependencies that leads to it. */
function columnsOf(needs: Map<string, string[]>): Map<string, number> {
  const dependents = new Map([...needs.keys()].map((id) => [id, [] as string[]]));
  const waiting = new Map<string, number>();
  const columns = new Map<string, number>();
  for (const [id, dependencies] of needs) {
    waiting.set(id, dependencies.length);
    if (dependencies.length === 0) columns.set(id, 0);
    for (const dependency of dependencies) dependents.get(dependency)?.push(id);
  }
  // A Map's iterator also visits what is added on the way, which makes this a breadth-first walk.
  for (const [id, column] of columns) {
    for (const dependent of dependents.get(id) ?? []) {
      const left = (waiting.get(dependent) ?? 0) - 1;
      waiting.set(dependent, left);
      if (left === 0) columns.set(dependent, column + 1);
    }
  }
  return columns;
}

function slotsOf(needs: Map<string, string[]>): Slot[][] {
  const columns: Slot[][] = [];
  /** A task's own slot, then its lane in each later column. */
  const tracks = new Map<string, { column: number; slots: Slot[] }>();
  let lanes = 0;
  function add(column: number, inputs: Slot[], id?: string): Slot {
    const height = id === undefined ? LANE_HEIGHT : NODE.height;
    const slot = { id, inputs, height, x: column * (NODE.width + GAP.x), y: 0 };
    columns[column] ??= [];
    columns[column].push(slot);
    return slot;
  }
  for (const [id, column] of columnsOf(needs)) {
    const inputs = (needs.get(id) ?? []).flatMap((dependency) => {
      const { column: first = 0, slots = [] } = tracks.get(dependency) ?? {};
      while (first + slots.length < column && lanes++ < MAX_LANES)
        slots.push(add(first + slots.length, slots.slice(-1)));
      return slots.slice(-1);
    });
    tracks.set(id, { column, slots: [add(column, inputs, id)] });
  }
  return columns;
}

const mean = (values: number[]): number => values.reduce((sum, value) => sum + value, 0) / (values.length || 1);

/** Stacks a column in the order of its inputs' heights, level with them on the whole. */
function stack(column: Slot[]): void {
  for (const slot of column) slot.y = mean(slot.inputs.map(({ y }) => y));
  column.sort((a, b) => a.y - b.y);
  const wanted = mean(column.map(({ y }) => y));
  let bottom = Number.NEGATIVE_INFINITY;
  for (const slot of column) {
    slot.y = Math.max(slot.y, bottom + GAP.y + slot.height / 2);
    bottom = slot.y + slot.height / 2;
  }
  const shift = wanted - mean(column.map(({ y }) => y));
  for (const slot of column) slot.y = Math.round(slot.y + shift);
}

/** Lays tasks out in columns from left to right, without recursion. A dependency that is not listed is left out. */
export function layOut(tasks: Task[]): Layout {
  const ids = new Set(tasks.map(({ id }) => id));
  const needs = new Map(
    tasks.map(({ id, dependencies }) => [id, [...new Set(dependencies)].filter((it) => ids.has(it))]),
  );
  const columns = slotsOf(needs);
  for (const column of columns) stack(column);
  const slots = columns.flat();
  const top = Math.min(...slots.map(({ y, height }) => y - height / 2));
  for (const slot of slots) slot.y -= top;

  const edges = slots.flatMap(({ id, inputs, x, y }) =>
    inputs.map((input) => {
      const bend = x - GAP.x / 2;
      const end = id === undefined ? `h${NODE.width}` : "";
      return `M${input.x + NODE.width} ${input.y}C${bend} ${input.y} ${bend} ${y} ${x} ${y}${end}`;
    }),
  );
  return {
    width: columns.length * (NODE.width + GAP.x) - GAP.x,
    height: Math.max(...slots.map(({ y, height }) => y + height / 2)),
    nodes: slots.flatMap(({ id, x, y }) => (id === undefined ? [] : { id, x, y: y - NODE.height / 2 })),
    edges: edges.join(""),
  };
}
