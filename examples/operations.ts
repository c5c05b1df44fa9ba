import { freemem } from "node:os";
import type { Operation } from "clujo";

// The operations of jobs.yaml. The jobs of one run share its state.
type State = { freeMb: number };

export const measureMemory: Operation<State> = (context) => {
  context.setState({ freeMb: Math.round(freemem() / 2 ** 20) });
};

export const summarise: Operation<State, { warnBelowMb: number }> = ({ state, run }, { warnBelowMb }) => {
  run.log[state.freeMb < warnBelowMb ? "warn" : "info"](`${state.freeMb} MB of memory are free`);
};
