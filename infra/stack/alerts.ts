import {
  MonitoringAlertPolicy,
  type MonitoringAlertPolicyAlertStrategy,
  type MonitoringAlertPolicyConditions,
} from "@cdktf/provider-google/lib/monitoring-alert-policy";
import { MonitoringNotificationChannel } from "@cdktf/provider-google/lib/monitoring-notification-channel";
import type { TerraformResource } from "cdktf";
import { serviceName } from "./functions";
import { address, seconds, verbatim, type Rendering } from "./terraform";

type Condition = Omit<MonitoringAlertPolicyConditions, "displayName">;

const oldAfterSeconds = 3600;

export function renderAlerts(
  { scope, pipeline, resources, apis }: Rendering,
  subscriptions: TerraformResource[],
): void {
  const { project, prefix, labels: userLabels, alertEmails } = pipeline;
  if (alertEmails.length === 0) return;
  const channels = alertEmails.map(
    (email) =>
      new MonitoringNotificationChannel(scope, address("email", email), {
        project,
        type: "email",
        displayName: verbatim(`${prefix}: ${email}`),
        labels: { email_address: verbatim(email) },
        userLabels,
        dependsOn: apis,
      }),
  );

  function alert(
    title: string,
    advice: string,
    condition: Condition,
    alertStrategy?: MonitoringAlertPolicyAlertStrategy,
  ): void {
    const anchor = title.toLowerCase().replaceAll(" ", "-");
    new MonitoringAlertPolicy(scope, address("alert", anchor), {
      project,
      displayName: `${prefix}: ${title}`,
      combiner: "OR",
      conditions: [{ displayName: title, ...condition }],
      alertStrategy,
      notificationChannels: channels.map(({ name }) => name),
      documentation: { mimeType: "text/markdown", content: `${advice} See docs/runbook.md#${anchor} in Rowgate.` },
      userLabels,
      dependsOn: subscriptions,
    });
  }
  function subscriptionMetric(metric: string, perSeriesAligner: string, thresholdValue: number): Condition {
    const names = resources.subscriptions.map(({ name }) => `"${name}"`).join(", ");
    return {
      conditionThreshold: {
        filter: `resource.type = "pubsub_subscription" AND metric.type = "pubsub.googleapis.com/subscription/${metric}" AND resource.labels.subscription_id = one_of(${names})`,
        comparison: "COMPARISON_GT",
        thresholdValue,
        duration: seconds(0),
        aggregations: [{ alignmentPeriod: seconds(300), perSeriesAligner }],
      },
    };
  }

  const services = resources.functions.map(({ name }) => `"${serviceName(pipeline, name)}"`).join(" OR ");
  const filter = `resource.type="cloud_run_revision" AND resource.labels.service_name=(${services}) AND jsonPayload.event=("file_failed" OR "join_failed")`;
  alert(
    "Dead letters",
    "An event ran out of attempts, and is kept in the staging bucket.",
    subscriptionMetric("dead_letter_message_count", "ALIGN_SUM", 0),
  );
  alert(
    "Failed files or joins",
    "The ledger, rowgate_loads, has the reason.",
    { conditionMatchedLog: { filter } },
    // Monitoring requires a limit on an alert that matches logs.
    { notificationRateLimit: { period: seconds(900) } },
  );
  alert(
    "Old undelivered messages",
    "An event has waited over an hour, so a function is failing or cannot keep up.",
    subscriptionMetric("oldest_unacked_message_age", "ALIGN_MAX", oldAfterSeconds),
  );
}
