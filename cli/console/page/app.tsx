import { render, type ComponentChildren, type JSX } from "preact";
import { useEffect, useState } from "preact/hooks";
import { apiPath, type Overview, type Pulse } from "../api";
import { call, useAnswer } from "./client";
import { number, tableLink } from "./format";
import { Failure } from "./parts";
import { PipelineView } from "./pipeline-view";
import { RejectsView } from "./rejects-view";
import { SqlView } from "./sql-view";
import { TableView } from "./table-view";

const pulseMilliseconds = 400;

function usePulse(): { pulse: Pulse; isConnected: boolean } {
  const [pulse, setPulse] = useState<Pulse>({ revision: 0, configError: null, isBusy: false, retrying: 0, events: [] });
  const [isConnected, setIsConnected] = useState(true);
  useEffect(() => {
    async function beat(): Promise<void> {
      const next = await call<Pulse>("pulse").catch(() => undefined);
      setIsConnected(next !== undefined);
      if (next) setPulse((last) => (JSON.stringify(last) === JSON.stringify(next) ? last : next));
      setTimeout(() => void beat(), pulseMilliseconds);
    }
    void beat();
  }, []);
  return { pulse, isConnected };
}

function useHash(): string {
  const [hash, setHash] = useState(location.hash);
  useEffect(() => addEventListener("hashchange", () => setHash(location.hash)), []);
  return hash || "#/";
}

function ThemeButton(): JSX.Element {
  const preferred = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
  const [chosen, setChosen] = useState(localStorage.getItem("theme"));
  const other = (chosen ?? preferred) === "dark" ? "light" : "dark";
  useEffect(() => {
    if (!chosen) return;
    localStorage.setItem("theme", chosen);
    document.documentElement.dataset.theme = chosen;
  }, [chosen]);
  return (
    <button type="button" class="theme" onClick={() => setChosen(other)}>
      Use the {other} theme
    </button>
  );
}

function Navigation({ overview, hash }: { overview?: Overview; hash: string }): JSX.Element {
  const link = (href: string, text: string, aside?: ComponentChildren): JSX.Element => (
    <a href={href} aria-current={hash === href || hash.startsWith(`${href}/`) ? "page" : undefined}>
      <span>{text}</span>
      {aside}
    </a>
  );
  return (
    <nav aria-label="Console">
      <p class="brand">
        <img src={`${apiPath}/page/icon.svg`} alt="" />
        <span>
          <strong>Rowgate</strong>
          <small>{overview?.project} · local</small>
        </span>
      </p>
      {link("#/", "Pipeline")}
      {link(
        "#/rejects",
        "Rejects",
        overview && overview.rejects > 0 && <span class="badge">{number(overview.rejects)}</span>,
      )}
      {link("#/sql", "SQL")}
      <h2>Tables</h2>
      {overview?.tables.map(({ name, rows }) =>
        link(tableLink(name), name, <span class="faint">{rows !== null && number(rows)}</span>),
      )}
      <ThemeButton />
    </nav>
  );
}

function View({ overview, pulse, hash }: { overview: Overview; pulse: Pulse; hash: string }): JSX.Element {
  const table = overview.tables.find(({ name }) => tableLink(name) === hash);
  if (table) return <TableView key={hash} table={table} revision={pulse.revision} />;
  if (hash === "#/rejects") return <RejectsView total={overview.rejects} revision={pulse.revision} />;
  if (!hash.startsWith("#/sql")) return <PipelineView overview={overview} pulse={pulse} />;
  const given = new URLSearchParams(`sql=${hash.slice("#/sql/".length)}`).get("sql") || undefined;
  return <SqlView key={hash} given={given} dataset={overview.dataset} />;
}

function App(): JSX.Element {
  const { pulse, isConnected } = usePulse();
  const hash = useHash();
  const { answer: overview, error } = useAnswer<Overview>("overview", {}, pulse.revision);
  return (
    <>
      <button type="button" class="skip" onClick={() => document.querySelector("main")?.focus()}>
        Skip to the content
      </button>
      <Navigation overview={overview} hash={hash} />
      <main tabIndex={-1}>
        <Failure message={isConnected ? error : "rowgate dev has stopped. This page carries on when it is back."} />
        {pulse.configError && (
          <div class="notice bad" role="alert">
            <strong>The config is broken, so the last good one keeps running.</strong>
            <pre>{pulse.configError}</pre>
          </div>
        )}
        {overview && <View overview={overview} pulse={pulse} hash={hash} />}
      </main>
    </>
  );
}

render(<App />, document.body);
