import type { Pipeline } from "./pipeline";
import type { ScheduleResource } from "./resources";

export function describeSchedules({ prefix, joins }: Pipeline): ScheduleResource[] {
  return joins.map((join) => ({
    name: `${prefix}-join-${join.name}`,
    cron: join.schedule,
    timeZone: join.timeZone,
    target: { function: "scheduled-join", path: "/" },
    body: { join: join.name },
    retries: 5,
    attemptDeadlineSeconds: 1800,
  }));
}
