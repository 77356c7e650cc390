import { readFileSync } from "node:fs";
import { join, relative, resolve } from "node:path";
import ts from "typescript";

const root = resolve(__dirname, "../..");
const [sound, unsound] = ["sound.ts", "unsound.ts"].map((name) => join(__dirname, "cases", name));
const expected = readFileSync(unsound, "utf8")
  .split("\n")
  .flatMap((text, index) => (/[,;] \/\/ (.+)$/.exec(text) ?? []).slice(1).map((words) => ({ line: index + 1, words })));

let errorsIn;
beforeAll(() => {
  const { config } = ts.readConfigFile(join(root, "tsconfig.json"), ts.sys.readFile);
  const { options } = ts.convertCompilerOptionsFromJson({ ...config.compilerOptions, declaration: false }, root);
  const program = ts.createProgram([sound, unsound], { ...options, pathsBasePath: root, noEmit: true });
  errorsIn = (file) =>
    program.getSemanticDiagnostics(program.getSourceFile(file)).map(({ file, start, messageText }) => ({
      file: relative(root, file.fileName),
      line: file.getLineAndCharacterOfPosition(start).line + 1,
      message: ts.flattenDiagnosticMessageText(messageText, "\n"),
    }));
});

test("a sound config compiles, with each function typed on both sides", () => {
  expect(errorsIn(sound)).toEqual([]);
});

test.each(expected)("line $line does not compile: $words", ({ line, words }) => {
  const messages = errorsIn(unsound).flatMap((error) => (error.line === line ? error.message : []));
  expect(messages).toEqual([expect.stringContaining(words)]);
});

test("a mistake is reported on its own line alone", () => {
  expect(errorsIn(unsound).map(({ line }) => line)).toEqual(expected.map(({ line }) => line));
});
