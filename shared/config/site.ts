import type { DatasetRef, Site, TableRef } from "./pipeline";
import type { Problems } from "./problems";
import type { ShapedConfig } from "./shape/config";

const datasetPattern = /^(?:([a-z][a-z0-9-]{4,28}[a-z0-9])[.:])?(\w{1,1024})$/;
const tableIdPattern = /^[\p{L}\p{M}\p{N}\p{Pc}\p{Pd} ]{1,1000}$/u;

export function resolveSite(config: ShapedConfig, environment: string, problems: Problems): Site {
  if (!/^([a-z][a-z0-9]{0,9})?$/.test(environment)) {
    problems.add("ROWGATE_ENV", "It must be up to 10 lower-case letters and digits, such as staging.");
  }
  const { project, region = "us-central1", location = region } = config;
  const dataset = parseDataset(config.dataset, project);
  if (!dataset)
    problems.add("dataset", "It must be NAME or PROJECT.NAME, where NAME is letters, digits and underscores.");
  const prefix = inEnvironment("rowgate", environment);
  return {
    project,
    region,
    location,
    environment,
    dataset: {
      projectId: dataset?.projectId ?? project,
      datasetId: inEnvironment(dataset?.datasetId ?? "", environment, "_"),
    },
    prefix,
    landingBucket: `${project}-${prefix}-landing`,
    stagingBucket: `${project}-${prefix}-staging`,
    fileTopic: `${prefix}-files`,
    joinTopic: `${prefix}-joins`,
    deadLetterTopic: `${prefix}-dead-letters`,
  };
}

/** Environments share a project, so each has names of its own. */
export function inEnvironment(name: string, environment: string, separator = "-"): string {
  return environment ? name + separator + environment : name;
}

function parseDataset(text: string, project: string): DatasetRef | undefined {
  const [, projectId = project, datasetId] = datasetPattern.exec(text) ?? [];
  return datasetId === undefined ? undefined : { projectId, datasetId };
}

/** Reads `table`, `dataset.table`, `project.dataset.table` or `project:dataset.table`. */
export function parseTableRef(text: string, home: DatasetRef): TableRef | undefined {
  const dot = text.lastIndexOf(".");
  const dataset = dot === -1 ? home : parseDataset(text.slice(0, dot), home.projectId);
  const tableId = text.slice(dot + 1);
  return dataset && tableIdPattern.test(tableId) ? { ...dataset, tableId } : undefined;
}

export function tableName({ projectId, datasetId, tableId }: TableRef): string {
  return `${projectId}.${datasetId}.${tableId}`;
}
