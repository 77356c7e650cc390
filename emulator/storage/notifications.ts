import type { NotificationResource, ObjectResource } from "./resources";

export type Publish = (topic: string, data: Buffer, attributes: Record<string, string>) => void;

/** Tells each of a bucket's notifications that listens for it of an event. */
export function notify(
  publish: Publish,
  notifications: NotificationResource[],
  object: ObjectResource,
  event: { eventType: string; eventTime: string; overwroteGeneration?: string },
): void {
  for (const notification of notifications) {
    const { id, topic, payload_format, event_types, object_name_prefix = "", custom_attributes } = notification;
    if (event_types?.includes(event.eventType) === false || !object.name.startsWith(object_name_prefix)) continue;
    publish(
      topic.replace("//pubsub.googleapis.com/", ""),
      Buffer.from(payload_format === "NONE" ? "" : JSON.stringify(object)),
      {
        ...custom_attributes,
        ...event,
        bucketId: object.bucket,
        objectId: object.name,
        objectGeneration: object.generation,
        payloadFormat: payload_format,
        notificationConfig: `projects/_/buckets/${object.bucket}/notificationConfigs/${id}`,
      },
    );
  }
}
