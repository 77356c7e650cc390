export type Severity = "INFO" | "WARNING" | "ERROR";

/** Names, places and counts. Never a record's values, which is why these are not `unknown`. */
export type LogFields = Record<string, string | number | boolean | null | undefined>;

export type Log = (severity: Severity, message: string, fields?: LogFields) => void;

/** One JSON object a line, as Cloud Logging reads it. */
export const cloudLog: Log = (severity, message, fields) => {
  process.stdout.write(`${JSON.stringify({ severity, message, ...fields })}\n`);
};

/** Ties each entry to its request, given the X-Cloud-Trace-Context header. */
export function withTrace(log: Log, project: string, header: string | undefined): Log {
  const traceId = /^[0-9a-f]+/i.exec(header ?? "")?.[0];
  if (!traceId) return log;
  const trace = { "logging.googleapis.com/trace": `projects/${project}/traces/${traceId}` };
  return (severity, message, fields) => log(severity, message, { ...fields, ...trace });
}
