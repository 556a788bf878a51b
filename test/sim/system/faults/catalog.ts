import { changes } from "./changes.ts";
import { controlPlaneFaults } from "./control-plane.ts";
import { machineFaults } from "./machines.ts";
import { networkFaults } from "./network.ts";

export const catalog = [...machineFaults, ...networkFaults, ...controlPlaneFaults, ...changes];
