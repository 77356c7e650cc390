import { randomUUID } from "node:crypto";
import { EventEmitter } from "node:events";
import type { EmulatorClock } from "../support/clock";
import type { DurableMap } from "../support/durable-map";
import type { Lease, Message, Pending, SubscriptionSettings } from "./types";

export interface Surroundings {
  clock: EmulatorClock;
  backlog: DurableMap<Pending>;
  /** Says whether the topic took the message. */
  forward(topic: string, message: Message): boolean;
}

/** One subscription's messages. Each is ready, leased, or waiting out a backoff. It emits `ready` and `expired`. */
export class Subscription extends EventEmitter<{ ready: []; expired: [ackId: string] }> {
  private readonly ready = new Set<Pending>();
  private readonly leased = new Map<string, { pending: Pending; cancel: () => void }>();
  private readonly backingOff = new Map<Pending, () => void>();

  constructor(
    public settings: SubscriptionSettings,
    private readonly surroundings: Surroundings,
  ) {
    super();
  }

  get counts(): { ready: number; leased: number; backingOff: number } {
    return { ready: this.ready.size, leased: this.leased.size, backingOff: this.backingOff.size };
  }

  add(message: Message): void {
    const pending = { subscription: this.settings.name, message, attempts: 0 };
    this.surroundings.backlog.set(keyOf(pending), pending);
    this.offer(pending);
  }

  offer(pending: Pending): void {
    this.backingOff.delete(pending);
    this.ready.add(pending);
    this.emit("ready");
  }

  lease(most: number, deadlineSeconds = this.settings.ackDeadlineSeconds): Lease[] {
    const leases: Lease[] = [];
    for (const pending of this.ready) {
      if (leases.length >= most) break;
      this.ready.delete(pending);
      const ackId = randomUUID();
      this.hold(ackId, pending, deadlineSeconds);
      pending.attempts++;
      leases.push({ ackId, message: pending.message, deliveryAttempt: this.settings.deadLetter && pending.attempts });
    }
    return leases;
  }

  acknowledge(ackId: string): void {
    const pending = this.release(ackId);
    if (pending) this.surroundings.backlog.delete(keyOf(pending));
  }

  /** A deadline of 0 is a negative acknowledgement. */
  setDeadline(ackId: string, seconds: number): void {
    const pending = this.release(ackId);
    if (pending && seconds > 0) this.hold(ackId, pending, seconds);
    else if (pending) this.retry(pending);
  }

  /** Drops every timer and listener. The backlog stays on disk. */
  stop(): void {
    for (const ackId of this.leased.keys()) this.release(ackId);
    for (const cancel of this.backingOff.values()) cancel();
    this.backingOff.clear();
    this.ready.clear();
    this.removeAllListeners();
  }

  private hold(ackId: string, pending: Pending, seconds: number): void {
    const cancel = this.surroundings.clock.after(seconds * 1000, () => {
      this.setDeadline(ackId, 0);
      this.emit("expired", ackId);
    });
    this.leased.set(ackId, { pending, cancel });
  }

  private release(ackId: string): Pending | undefined {
    const held = this.leased.get(ackId);
    held?.cancel();
    this.leased.delete(ackId);
    return held?.pending;
  }

  private retry(pending: Pending): void {
    const { clock, backlog } = this.surroundings;
    const { deadLetter, backoffSeconds } = this.settings;
    if (
      deadLetter &&
      pending.attempts >= deadLetter.maxAttempts &&
      this.surroundings.forward(deadLetter.topic, this.asDeadLetter(pending))
    ) {
      return backlog.delete(keyOf(pending));
    }
    backlog.set(keyOf(pending), pending);
    const seconds = backoffSeconds
      ? Math.min(backoffSeconds.minimum * 2 ** (pending.attempts - 1), backoffSeconds.maximum)
      : 0;
    // Google slows a failing push subscription by 100 ms at the least.
    const pause = Math.max(seconds * 1000, this.settings.pushEndpoint ? 100 : 0);
    this.backingOff.set(
      pending,
      clock.after(pause, () => this.offer(pending)),
    );
  }

  private asDeadLetter({ message, attempts }: Pending): Message {
    const [, project = "", , name = ""] = this.settings.name.split("/");
    const attributes = {
      ...message.attributes,
      CloudPubSubDeadLetterSourceDeliveryCount: String(attempts),
      CloudPubSubDeadLetterSourceSubscription: name,
      CloudPubSubDeadLetterSourceSubscriptionProject: project,
      CloudPubSubDeadLetterSourceTopicPublishTime: message.publishTime,
    };
    return { ...message, attributes };
  }
}

export function keyOf({ subscription, message }: Pending): string {
  return `${subscription}#${message.messageId}`;
}
