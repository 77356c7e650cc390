import { useEffect, useState } from "preact/hooks";
import { apiPath } from "../api";

type Query = Record<string, string | number | boolean>;

/** Calls the console's server. With a body it is a POST. */
export async function call<Answer>(path: string, query: Query = {}, body?: BodyInit): Promise<Answer> {
  const search = new URLSearchParams(Object.entries(query).map(([name, value]) => [name, String(value)]));
  const response = await fetch(`${apiPath}/${path}?${search}`, body === undefined ? {} : { method: "POST", body });
  const answer: unknown = await response.json();
  if (!response.ok) throw new Error((answer as { error: { message: string } }).error.message);
  return answer as Answer;
}

export interface Fetched<Answer> {
  answer?: Answer;
  error?: string;
}

/** Asks again whenever the revision changes, and keeps the last answer on show meanwhile. */
export function useAnswer<Answer>(path: string, query: Query, revision: number): Fetched<Answer> {
  const [fetched, setFetched] = useState<Fetched<Answer>>({});
  const wanted = JSON.stringify([path, query, revision]);
  const [answered, setAnswered] = useState("");
  const [isAsking, setIsAsking] = useState(false);
  // One request at a time, so that a stream of changes cannot pile up slow queries.
  useEffect(() => {
    if (isAsking || answered === wanted) return;
    setIsAsking(true);
    void call<Answer>(path, query)
      .then(
        (answer) => setFetched({ answer }),
        (error: Error) => setFetched({ error: error.message }),
      )
      .finally(() => {
        setAnswered(wanted);
        setIsAsking(false);
      });
  }, [wanted, isAsking]);
  return fetched;
}

export interface Action<Answer> extends Fetched<Answer> {
  isRunning: boolean;
  run: (path: string, query: Query, body: BodyInit) => Promise<void>;
}

export function useAction<Answer>(): Action<Answer> {
  const [state, setState] = useState<Fetched<Answer> & { isRunning: boolean }>({ isRunning: false });
  async function run(path: string, query: Query, body: BodyInit): Promise<void> {
    setState({ isRunning: true });
    try {
      setState({ isRunning: false, answer: await call<Answer>(path, query, body) });
    } catch (error) {
      setState({ isRunning: false, error: (error as Error).message });
    }
  }
  return { ...state, run };
}
