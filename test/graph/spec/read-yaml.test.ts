import fc from "fast-check";
import { expect, test } from "vitest";
import { stringify } from "yaml";
import { readYaml } from "../../../src/graph/spec/read-yaml.ts";

test("reads a BOM, CRLF, anchors and merge keys, and knows each value's line", () => {
  const lines = [
    "\uFEFF# note",
    "a: &a",
    "  x: 1",
    "  y: 1",
    "b: &b {x: 2, z: 2}",
    "list:",
    "  - 007: no",
    "  - y: 3",
    "    <<: [*a, *b]",
  ];
  const { value, problems, lineOf } = readYaml(lines.join("\r\n"));
  expect([problems, (value as any).list]).toEqual([[], [{ "007": "no" }, { x: 1, y: 3, z: 2 }]]);
  const paths = [[], ["a", "y"], ["list", 1], ["list", 1, "z"], ["list", 0, "absent", 3]];
  expect(paths.map(lineOf)).toEqual([2, 4, 8, 5, 7]);
});

const bomb = Array.from({ length: 12 }, (_, i) => `a${i + 1}: &a${i + 1} [${Array(9).fill(`*a${i}`)}]`).join("\n");
const keys = Array.from({ length: 2000 }, (_, i) => `k${i}: 1`);

test.each([
  ["a syntax error", "a: 1\nb: c: d", 2, "not valid YAML"],
  ["a tab", "a:\n\tb: 1", 2, "Tabs"],
  ["an unknown tag", "a: !secret x", 1, "!secret"],
  ["a duplicate key", "a: 1\nb: 2\na: 3", 3, 'duplicate key "a"'],
  ["a list as a key", "[a]: 1", 1, "a key must be text"],
  ["a second document", "a: 1\n---\nb: 2", 2, "second YAML document"],
  ["an unknown alias", "a: 1\nb: *c", 2, "*c has no anchor"],
  ["an alias of itself", "a: &a [*a]", 1, "*a has no anchor"],
  ["a merge of text", "<<: text", 1, "merges only mappings"],
  ["exploding aliases", `a0: &a0 [x]\n${bomb}`, 7, "aliases expand"],
  ["exploding merges", `a: &a {${keys}}\nb: [${Array(2000).fill("{<<: *a}")}]`, 2, "aliases expand"],
  ["101 levels", `${"[".repeat(101)}${"]".repeat(101)}`, 1, "deeper than 100"],
  ["a million levels", "[".repeat(1_000_000), 1, "deeper than 100"],
  ["a million block levels", "- ".repeat(1_000_000), 1, "deeper than 100"],
  ["over 10 MB", "é".repeat(5_300_000), 1, "larger than 10 MB"],
])("refuses %s", (_name, text, line, message) => {
  expect(readYaml(text).problems[0]).toMatchObject({ line, message: expect.stringContaining(message) });
});

test("takes thousands of uses of one anchor", () => {
  const { value, problems } = readYaml(`- &d {params: {x: 1}}\n${"- {<<: *d}\n".repeat(3000)}`);
  expect([problems, (value as any)[3000]]).toEqual([[], { params: { x: 1 } }]);
});

test("keeps __proto__ as a key", () => {
  expect(Object.keys(readYaml("__proto__: {x: 1}").value as object)).toEqual(["__proto__"]);
});

test("reads back any data, written as YAML or JSON, and never throws on noise", () => {
  const roundTrip = fc.property(fc.json(), (json) => {
    for (const text of [json, stringify(JSON.parse(json))]) expect(readYaml(text).value).toEqual(JSON.parse(json));
  });
  fc.assert(roundTrip, { seed: 4, numRuns: 200 });
  const noise = fc.array(
    fc.constantFrom(...'[]{}:,-?#|"\n a', ": ", "- ", "&a ", "*a ", "<<", "---", "!!set ", "!!omap ", "%YAML 1.1\n"),
  );
  fc.assert(
    fc.property(noise, (parts) => readYaml(parts.join("")).lineOf([0, "a"]) >= 1),
    { seed: 5, numRuns: 2000 },
  );
});
