import type { FeedEvent } from "./api";

const eventsKept = 100;

/** The latest events, and a count of changes by which the page knows to ask again. */
export class Feed {
  revision = 0;
  private events: FeedEvent[] = [];
  private lastId = 0;

  /** Newest first. */
  get latest(): FeedEvent[] {
    return this.events;
  }

  add(level: FeedEvent["level"], message: string): void {
    // A source's bucket and generation would crowd out its name.
    const text = message.replace(/(?:gs:\/\/[^/]+\/|join:\/\/)([^#]+)#[\w:.-]+/, "$1");
    const [newest, ...older] = this.events;
    const time = new Date().toISOString();
    this.events =
      newest?.text === text
        ? [{ ...newest, time, count: newest.count + 1 }, ...older]
        : [{ id: ++this.lastId, time, level, text, count: 1 }, ...this.events].slice(0, eventsKept);
    this.revision++;
  }
}
