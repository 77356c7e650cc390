const standardNames = { INTEGER: "INT64", FLOAT: "FLOAT64", BOOLEAN: "BOOL" };
const nameOf = ({ type }) => standardNames[type] ?? type;

/** ZetaSQL's form of the type of a BigQuery field. */
export function typeOf(field) {
  if (field.mode === "REPEATED")
    return { typeKind: "TYPE_ARRAY", arrayType: { elementType: typeOf({ ...field, mode: "NULLABLE" }) } };
  if (field.type !== "RECORD") return { typeKind: `TYPE_${nameOf(field).replace("FLOAT64", "DOUBLE")}` };
  const fields = field.fields.map((inner) => ({ fieldName: inner.name, fieldType: typeOf(inner) }));
  return { typeKind: "TYPE_STRUCT", structType: { field: fields } };
}

function typeText(field) {
  if (field.mode === "REPEATED") return `ARRAY<${typeText({ ...field, mode: "NULLABLE" })}>`;
  if (field.type !== "RECORD") return nameOf(field);
  return `STRUCT<${field.fields.map((inner) => `\`${inner.name}\` ${typeText(inner)}`)}>`;
}

export function literalOf(value, field) {
  if (field.mode === "REPEATED")
    return `${typeText(field)}[${(value ?? []).map((each) => literalOf(each, { ...field, mode: "NULLABLE" }))}]`;
  if (value == null) return `CAST(NULL AS ${typeText(field)})`;
  if (field.type === "RECORD")
    return `${typeText(field)}(${field.fields.map((inner) => literalOf(value[inner.name], inner))})`;
  if (field.type === "JSON") return `JSON ${JSON.stringify(JSON.stringify(value))}`;
  if (field.type === "BYTES") return `FROM_BASE64("${value}")`;
  return `CAST(${JSON.stringify(String(value))} AS ${nameOf(field)})`;
}

/** Spells a row as the emulator's clients do. */
export function decodeRow(columns, cells) {
  let unnamed = 0;
  return Object.fromEntries(
    columns.map(({ name, type }, index) => [/^$|^\$/.test(name) ? `f${unnamed++}_` : name, decode(cells[index], type)]),
  );
}

function decode(cell, type) {
  const [value] = Object.values(cell);
  if (type.typeKind === "TYPE_ARRAY")
    return (value?.element ?? []).map((each) => decode(each, type.arrayType.elementType));
  if (value === undefined) return null;
  switch (type.typeKind) {
    case "TYPE_STRUCT":
      return decodeRow(
        type.structType.field.map(({ fieldName, fieldType }, index) => ({
          name: fieldName || `_field_${index + 1}`,
          type: fieldType,
        })),
        value.field,
      );
    case "TYPE_DOUBLE":
      return Number.isFinite(value) ? value : String(value);
    case "TYPE_BYTES":
      return value.toString("base64");
    case "TYPE_NUMERIC":
      return decimalOf(value, 9);
    case "TYPE_BIGNUMERIC":
      return decimalOf(value, 38);
    case "TYPE_JSON":
      return JSON.parse(value);
    case "TYPE_DATE":
      return new Date(value * 86_400_000).toISOString().slice(0, 10);
    case "TYPE_TIME":
      return civilOf(BigInt(value) >> 30n, Number(BigInt(value) % 2n ** 30n)).slice(11);
    case "TYPE_DATETIME":
      return civilOf(BigInt(value.bitFieldDatetimeSeconds), value.nanos);
    case "TYPE_TIMESTAMP":
      return `${new Date((value.seconds ?? 0) * 1000).toISOString().slice(0, 19)}.${pad((value.nanos ?? 0) / 1000, 6)}Z`;
    default:
      return value;
  }
}

const pad = (number, length) => String(number).padStart(length, "0");

/** The bytes are a little-endian integer in two's complement. */
function decimalOf(bytes, scale) {
  const units = BigInt.asIntN(bytes.length * 8, BigInt(`0x${Buffer.from(bytes).reverse().toString("hex")}`));
  const digits = pad(units < 0n ? -units : units, scale + 1);
  return `${units < 0n ? "-" : ""}${digits.slice(0, -scale)}.${digits.slice(-scale)}`.replace(/\.?0*$/, "");
}

function civilOf(bits, nanos) {
  const part = (shift, width, length = 2) => pad((bits >> shift) % 2n ** width, length);
  const fraction = nanos ? `.${pad(nanos / 1000, 6)}` : "";
  return `${part(26n, 14n, 4)}-${part(22n, 4n)}-${part(17n, 5n)}T${part(12n, 5n)}:${part(6n, 6n)}:${part(0n, 6n)}${fraction}`;
}
