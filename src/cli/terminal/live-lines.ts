import { stripVTControlCharacters } from "node:util";
import { print } from "./output.ts";
import { terminalWidth, widthOf } from "./width.ts";

export function canRedraw(): boolean {
  return process.stdout.isTTY === true && process.env.TERM !== "dumb";
}

/** The last lines of a terminal, drawn again in place. They must be fewer than its rows. */
export class LiveLines {
  #shown: readonly string[] = [];

  show(lines: readonly string[]): void {
    if (lines.join("\n") === this.#shown.join("\n")) return;
    print(this.#erase() + lines.join("\n"));
    this.#shown = lines;
  }

  clear(): void {
    process.stdout.write(this.#erase());
    this.#shown = [];
  }

  #erase(): string {
    // Lines that fitted when they were drawn are wrapped once the window is made narrower.
    const rowsOf = (line: string): number => Math.ceil(widthOf(stripVTControlCharacters(line)) / terminalWidth()) || 1;
    const rows = this.#shown.reduce((sum, line) => sum + rowsOf(line), 0);
    // Row by row: erasing the whole of a screen at once makes tmux copy it into the scrollback.
    return `\r\x1b[2K${"\x1b[1A\x1b[2K".repeat(rows)}`;
  }
}
