import { notImplemented } from "../../support/api-error";
import { invalidQuery } from "../results";
import { clockFunctions, clockValue, hiddenType, rewriteCall, type Rewriter } from "./functions";
import { isGroup, isReserved, nameOf, wordOf, type Group, type Node, type Token } from "./tokens";

/** What the names in a statement stand for. Each gives text that the translator can take. */
export interface Resolver extends Omit<Rewriter, "rewrite"> {
  /** Gives nothing for a path that is no table: a WITH query, or an array of an outer row. */
  table(path: string[], isTarget: boolean): string | undefined;
  parameter(token: Token): string;
}

const dmlWords = ["INSERT", "UPDATE", "DELETE", "MERGE", "TRUNCATE"];
const endOfFrom = [
  "WHERE",
  "GROUP",
  "HAVING",
  "QUALIFY",
  "WINDOW",
  "ORDER",
  "LIMIT",
  "UNION",
  "INTERSECT",
  "EXCEPT",
  "SET",
  "SELECT",
];
const callableReservedWords = ["CAST", "EXTRACT"];
const subscripts: Record<string, [macro: string, shift: number]> = {
  OFFSET: ["bq_at", 1],
  ORDINAL: ["bq_at", 0],
  SAFE_OFFSET: ["bq_safe_at", 1],
  SAFE_ORDINAL: ["bq_safe_at", 0],
};

/**
 * Rewrites one level of brackets. It resolves tables and parameters, and steers around what the
 * translator is known to get wrong while reporting success.
 */
export class Level {
  private readonly out: string[] = [];
  private readonly rewriter: Rewriter;
  private at = 0;
  /** Where in `out` the operand being read began, for a subscript that follows it. */
  private operandStart = 0;
  private isInFrom = false;

  constructor(
    private readonly nodes: Node[],
    private readonly resolver: Resolver,
  ) {
    this.rewriter = { ...resolver, rewrite: (inner) => new Level(inner, resolver).rewrite() };
  }

  rewrite(startsWithTable = false): string {
    if (startsWithTable) this.fromItem();
    while (this.at < this.nodes.length) this.step();
    return this.out.join(" ");
  }

  rewriteStatement(): string {
    const verb = wordOf(this.nodes[0]);
    if (!dmlWords.includes(verb)) return this.rewrite();
    this.at = ["INTO", "FROM", "TABLE"].includes(wordOf(this.nodes[1])) ? 2 : 1;
    this.out.push({ INSERT: "INSERT INTO", MERGE: "MERGE INTO", UPDATE: "UPDATE" }[verb] ?? "DELETE FROM");
    this.tablePath(true, verb !== "INSERT");
    if (verb === "MERGE") {
      while (this.at < this.nodes.length && this.word() !== "USING") this.step();
      this.step();
      this.fromItem();
    }
    return this.rewrite();
  }

  private word(ahead = 0): string {
    return wordOf(this.nodes[this.at + ahead]);
  }

  private take(word: string): boolean {
    if (this.word() !== word) return false;
    this.at++;
    return true;
  }

  private step(): void {
    const node = this.nodes[this.at];
    if (!node) return;
    const [word, before, next] = [this.word(), this.word(-1), this.nodes[this.at + 1]];
    const previous = this.nodes[this.at - 1];
    this.at++;
    if (isGroup(node)) return this.group(node, previous);
    if (word !== "." && before !== ".") this.operandStart = this.out.length;

    if (before === "." && node.kind === "word") {
      if (isGroup(next, "(")) throw notImplemented(`functions with a prefix, such as ${this.word(-3)}.${word}`);
      this.out.push(isReserved(node) ? `\`${node.text}\`` : node.text);
    } else if (node.kind === "parameter") this.out.push(this.resolver.parameter(node));
    else if (node.kind === "word" && isGroup(next, "(") && this.isCall(node, before)) {
      this.at++;
      this.out.push(rewriteCall(word, next.nodes, this.rewriter));
    } else if (word in clockFunctions) this.out.push(clockValue(word, this.rewriter));
    else if (next?.kind === "string" && /^(TIMESTAMP|(BIG)?(NUMERIC|DECIMAL))$/.test(word)) {
      this.at++;
      this.out.push(`CAST(${next.text} AS ${hiddenType(word, this.rewriter)})`);
    } else {
      this.out.push(node.text);
      this.followKeyword(word, before);
    }
  }

  private isCall(name: Token, before: string): boolean {
    if (isReserved(name)) return callableReservedWords.includes(wordOf(name));
    return !(wordOf(name) === "INSERT" && before === "THEN") && !(wordOf(name) === "REPLACE" && before === "*");
  }

  private followKeyword(word: string, before: string): void {
    if (endOfFrom.includes(word)) this.isInFrom = false;
    const isFromClause =
      word === "FROM" &&
      before !== "DISTINCT" &&
      this.nodes.some((node) => ["SELECT", "UPDATE"].includes(wordOf(node)));
    if (isFromClause || word === "JOIN" || (word === "," && this.isInFrom)) this.fromItem();
  }

  private group(group: Group, previous: Node | undefined): void {
    const followsOperand = isGroup(previous) || previous?.kind === "parameter" || nameOf(previous) !== undefined;
    if (group.kind === "[" && followsOperand && group.nodes[0]?.kind !== "string") {
      const named = subscripts[wordOf(group.nodes[0])];
      const index = named && isGroup(group.nodes[1]) ? group.nodes[1].nodes : group.nodes;
      const [macro, shift] = named ?? ["bq_at", 1];
      const list = this.out.splice(this.operandStart).join(" ");
      this.out.push(`(${macro}(${list}, (${this.rewriter.rewrite(index)}) + ${shift}))`);
      return;
    }
    if (!followsOperand && !["ARRAY", "STRUCT", "IF"].includes(wordOf(previous))) this.operandStart = this.out.length;
    const inner = this.rewriter.rewrite(group.nodes);
    this.out.push(group.kind === "(" ? `(${inner})` : `[${inner}]`);
  }

  private fromItem(): void {
    const isLeftJoin = [this.word(-2), this.word(-3)].includes("LEFT");
    const node = this.nodes[this.at];
    const next = this.nodes[this.at + 1];
    this.isInFrom = true;
    if (isGroup(node, "(")) {
      this.at++;
      const isQuery = isGroup(node.nodes[0]) || ["SELECT", "WITH"].includes(wordOf(node.nodes[0]));
      this.out.push(`(${new Level(node.nodes, this.resolver).rewrite(!isQuery)})`);
    } else if (this.word() === "UNNEST" && isGroup(next, "(")) {
      this.at += 2;
      this.unnest(this.rewriter.rewrite(next.nodes), isLeftJoin);
    } else this.tablePath(false, true, isLeftJoin);
  }

  private tablePath(isTarget: boolean, takesAlias: boolean, isLeftJoin = false): void {
    const path = this.readPath();
    if (!isTarget && isGroup(this.nodes[this.at], "("))
      throw invalidQuery(`Table-valued function not found: ${path.join(".")}`);
    const table = this.resolver.table(path, isTarget);
    const quoted = path.map((name) => `\`${name}\``);
    if (table === undefined && path.length > 1) return this.unnest(quoted.join("."), isLeftJoin);
    this.out.push(table ?? quoted.join(""));
    if (takesAlias) this.out.push(`AS \`${this.readAlias() ?? path.at(-1)}\``);
  }

  /** A project's name may hold dashes with no quotes. */
  private readPath(): string[] {
    let text = nameOf(this.nodes[this.at]);
    if (text === undefined)
      throw invalidQuery(`Syntax error: Expected a table but got ${this.word() || "something else"}`);
    for (let node; (node = this.nodes[++this.at]) && !isGroup(node);) {
      const continues =
        text.endsWith(".") || wordOf(node) === "." || (!node.isSpaced && (node.kind !== "symbol" || node.text === "-"));
      if (!continues) break;
      text += nameOf(node) ?? node.text;
    }
    return text.split(/[.:]/);
  }

  private readAlias(): string | undefined {
    this.take("AS");
    const alias = nameOf(this.nodes[this.at]);
    if (alias !== undefined) this.at++;
    return alias;
  }

  private unnest(array: string, isLeftJoin: boolean): void {
    const alias = this.readAlias();
    const fields = `${this.resolver.hide("unnest")}(${array}, ${this.resolver.hide("max_depth := 2")})`;
    const columns = [alias === undefined ? fields : `bq_elements(${array}) AS \`${alias}\``];
    if (this.take("WITH") && this.take("OFFSET"))
      columns.push(`bq_offsets(${array}) AS \`${this.readAlias() ?? "offset"}\``);
    this.out.push(`(SELECT ${columns.join(", ")})`);
    if (isLeftJoin && !["ON", "USING"].includes(this.word())) this.out.push("ON TRUE");
  }
}
