// The usual way to check rows in Node: papaparse or JSON.parse, then zod, then JSON.stringify.
import Papa from "papaparse";
import { z } from "zod";

const common = {
  customer: z.string(),
  email: z.string().nullable(),
  amount: z.string().regex(/^-?\d{1,29}(\.\d{1,9})?$/),
  ships_on: z.iso.date().nullable(),
  purchased_at: z.iso.datetime({ offset: true }),
  note: z.string().nullable(),
};

export const jsonPurchase = z.object({
  ...common,
  id: z.int(),
  quantity: z.int(),
  score: z.number().nullable(),
  paid: z.boolean(),
});

// Integers stay text, which BigQuery takes, and which costs the peer less than to convert them.
const integer = z.string().regex(/^-?\d{1,18}$/);
const csvPurchase = z.object({
  ...common,
  id: integer,
  quantity: integer,
  score: z.coerce.number().nullable(),
  paid: z.stringbool(),
});

function checked(schema, records, reject) {
  let lines = "";
  for (const record of records) {
    const result = schema.safeParse(record);
    if (result.success) lines += `${JSON.stringify(result.data)}\n`;
    else reject(record, result.error.issues);
  }
  return lines;
}

/** Reads a stream of CSV, and writes JSON Lines to `output` a chunk at a time. It does not end `output`. */
export function checkCsv(input, output, reject) {
  return new Promise((resolve, fail) => {
    output.on("drain", () => input.resume());
    Papa.parse(input.setEncoding("utf8"), {
      header: true,
      delimiter: ",",
      skipEmptyLines: true,
      transform: (cell) => (cell === "" ? null : cell),
      chunk: ({ data }) => output.write(checked(csvPurchase, data, reject)) || input.pause(),
      complete: resolve,
      error: fail,
    });
  });
}

/** The same for JSON Lines. */
export async function checkJsonLines(input, output, reject) {
  function* parsed(lines) {
    for (const line of lines) {
      try {
        if (line !== "") yield JSON.parse(line);
      } catch (error) {
        reject(line, [{ message: error.message }]);
      }
    }
  }
  let rest = "";
  for await (const chunk of input.setEncoding("utf8")) {
    const lines = (rest + chunk).split("\n");
    rest = lines.pop();
    if (!output.write(checked(jsonPurchase, parsed(lines), reject)))
      await new Promise((go) => output.once("drain", go));
  }
  output.write(checked(jsonPurchase, parsed([rest]), reject));
}
