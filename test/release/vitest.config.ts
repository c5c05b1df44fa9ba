import { defineConfig } from "vitest/config";
import suite from "../../vitest.config.ts";

// These checks download packages, so `npm test` leaves them out.
export default defineConfig({
  ...suite,
  test: { ...suite.test, include: ["test/release/*.check.ts"], testTimeout: 600_000, hookTimeout: 600_000 },
});
