export interface Message {
  messageId: string;
  publishTime: string;
  /** Base64, as a push carries it. */
  data?: string;
  attributes?: Record<string, string>;
  orderingKey?: string;
}

export interface SubscriptionSettings {
  name: string;
  topic: string;
  pushEndpoint?: string;
  ackDeadlineSeconds: number;
  /** How long an unacknowledged message is kept. The default is seven days. */
  retentionSeconds?: number;
  backoffSeconds?: { minimum: number; maximum: number };
  deadLetter?: { topic: string; maxAttempts: number };
}

/** A message that one subscription has yet to see acknowledged. */
export interface Pending {
  subscription: string;
  message: Message;
  attempts: number;
}

export interface Lease {
  ackId: string;
  message: Message;
  /** Counted only under a dead-letter policy. */
  deliveryAttempt?: number;
}
