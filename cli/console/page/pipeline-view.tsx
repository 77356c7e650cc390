import type { JSX } from "preact";
import type { Overview, Pulse } from "../api";
import { clockTime, counted, number } from "./format";
import { Card } from "./parts";
import { Picture } from "./picture";
import { Send } from "./send";

export function PipelineView({ overview, pulse }: { overview: Overview; pulse: Pulse }): JSX.Element {
  return (
    <>
      <h1>Pipeline</h1>
      <Card
        title={overview.configFile}
        aside={
          pulse.retrying > 0 && <span class="trouble">{counted(pulse.retrying, "event")} waiting for a retry</span>
        }
      >
        <Picture overview={overview} isBusy={pulse.isBusy} />
      </Card>
      <div class="pair">
        <Send overview={overview} />
        <Card title="Events">
          <ol class="feed" tabIndex={0} aria-label="Events, newest first">
            {pulse.events.map(({ id, time, level, text, count }) => (
              <li key={id} class={level}>
                <time dateTime={time}>{clockTime(time)}</time>
                <span>
                  {text}
                  {count > 1 && <span class="faint"> ×{number(count)}</span>}
                </span>
              </li>
            ))}
          </ol>
        </Card>
      </div>
    </>
  );
}
