import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { beforeAll, describe, test } from "vitest";
import { repository } from "../support/build.ts";
import { emptyFolder, expectCommandToWork, expectTypesToWork, packedTarball, run } from "../support/installed.ts";

const INSTALL = ["npm", "install", "--no-audit", "--no-fund", "--prefer-offline"];

test("the last commit installs from a git URL", async () => {
  const folder = emptyFolder();
  await run(folder, [...INSTALL, "--prefix=.", `git+${pathToFileURL(repository)}`]);
  await expectCommandToWork(folder, ["npx", "--offline", "clujo"]);
  await expectTypesToWork(folder, "node16", true);
});

describe("the tarball", () => {
  let tarball: string;
  let folder: string;

  beforeAll(async () => {
    tarball = await packedTarball();
    folder = emptyFolder();
    await run(folder, [...INSTALL, "--prefix=.", tarball]);
  });

  test("installs globally, and runs a file with no clujo beside it", async () => {
    const prefix = emptyFolder();
    await run(prefix, [...INSTALL, "--global", `--prefix=${prefix}`, tarball]);
    await expectCommandToWork(emptyFolder(), [join(prefix, "bin/clujo")]);
  });

  test.each([
    ["node16", true],
    ["node16", false],
    ["bundler", true],
    ["bundler", false],
  ])("has types for %s resolution, with skipLibCheck %s", (resolution, skipLibCheck) =>
    expectTypesToWork(folder, resolution, skipLibCheck),
  );
});
