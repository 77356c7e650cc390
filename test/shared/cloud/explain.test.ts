import { ServiceError } from "../../../shared/cloud/errors";
import { explainFailure } from "../../../shared/cloud/explain";

const refusal = (reason, message, location?) => new ServiceError("Job 1 failed", { reason, message, location });

test.each([
  [refusal("notFound", "Not found: Table p:shop.sales"), /is missing\. Run `cdktf deploy`.*p:shop\.sales/],
  [refusal("quotaExceeded", "Quota exceeded"), /set batch:/],
  [Object.assign(new Error("no storage.objects.create access"), { code: 403 }), /lacks a permission.*objects\.create/],
  [Object.assign(new Error("socket hang up"), { code: "ECONNRESET" }), /ECONNRESET/],
  [new Error("Upgrade Rowgate."), /^Upgrade Rowgate\.$/],
])("a failure's explanation names the fix: %s", (error, expected) => {
  expect(explainFailure(error)).toMatch(expected);
});

test.each([
  refusal("invalid", "Could not parse 'secret' as INT64", "amount"),
  refusal("invalid", "Bad row", "a secret value"),
  refusal("backendError", "While reading secret"),
  new SyntaxError('Unexpected token, "secret\n    at secret" is not valid JSON'),
  "secret",
])("what may quote data is left out: %s", (error) => {
  expect(explainFailure(error)).not.toContain("secret");
});
