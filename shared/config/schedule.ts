import { Cron } from "croner";
import { messageOf } from "../support/objects";

/** Why Cloud Scheduler would refuse this schedule, if it would. */
export function scheduleFault(schedule: string): string | undefined {
  const example = 'Write five cron fields, such as "*/15 * * * *".';
  if (schedule.trim().split(/\s+/).length !== 5 || /[#?]|(?<![a-z])[LW](?![a-z])/i.test(schedule))
    return `It is not a unix-cron schedule. ${example}`;
  try {
    return new Cron(schedule).nextRun() ? undefined : `It never fires. ${example}`;
  } catch (error) {
    return `${messageOf(error).replace(/^CronPattern: /, "")}. ${example}`;
  }
}

export function timeZoneFault(timeZone: string): string | undefined {
  try {
    new Intl.DateTimeFormat("en", { timeZone });
    return undefined;
  } catch {
    return `"${timeZone}" is not a time zone. Use a name such as Europe/Berlin.`;
  }
}
