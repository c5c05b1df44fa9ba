import { expect, test } from "vitest";
import lock from "../../package-lock.json";

test("the lock file names no registry host, so it installs from any mirror", () => {
  const pinned = Object.entries(lock.packages).filter(([, entry]) => "resolved" in entry);
  expect(pinned.map(([folder]) => folder)).toEqual([]);
});
