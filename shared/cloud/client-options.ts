import { PassThroughClient } from "google-auth-library";
import type { Connection, Endpoints } from "./connection";

export interface ClientOptions {
  projectId: string;
  userAgent: string;
  apiEndpoint?: string;
  /** Typed so because each of Google's clients declares its own copy of the class. */
  authClient?: never;
}

export function clientOptions({ project, caller, endpoints }: Connection, service: keyof Endpoints): ClientOptions {
  const options = { projectId: project, userAgent: `rowgate/${caller}` };
  const apiEndpoint = endpoints[service];
  if (!apiEndpoint) return options;
  // Even with another endpoint, a client would probe for a metadata server and fetch a real token.
  process.env.METADATA_SERVER_DETECTION ??= "none";
  return { ...options, apiEndpoint, authClient: new PassThroughClient() as never };
}
