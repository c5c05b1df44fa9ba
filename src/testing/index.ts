export { type Duration, TestScheduler, type TestSchedulerOptions } from "./test-scheduler.ts";
