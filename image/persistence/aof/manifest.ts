import { quoteWord, splitWords } from "../../protocol/words.ts";

export interface AofFile {
  readonly name: string;
  readonly sequence: number;
}

/** The files of a multi-part AOF. The data is the base, then each increment in order. */
export interface Manifest {
  readonly base: AofFile | undefined;
  readonly increments: readonly AofFile[];
  /** Files that a rewrite has replaced, and that wait to be removed. */
  readonly history: readonly AofFile[];
}

export const EMPTY_MANIFEST: Manifest = { base: undefined, increments: [], history: [] };

const MAX_LINE_BYTES = 1024;
const BAD_FORMAT = "Invalid AOF manifest file format";

/** The files that hold data, in order. */
export function liveFiles({ base, increments }: Manifest): readonly AofFile[] {
  return base === undefined ? increments : [base, ...increments];
}

export function formatManifest({ base, history, increments }: Manifest): string {
  const lines = (type: string, files: readonly AofFile[]): string[] =>
    files.map(({ name, sequence }) => {
      const word = /[^!-~]|["'\\]/.test(name) ? quoteWord(name) : name;
      return `file ${word} seq ${sequence} type ${type}\n`;
    });
  const baseLines = lines("b", base === undefined ? [] : [base]);
  return [...baseLines, ...lines("h", history), ...lines("i", increments)].join("");
}

export function parseManifest(text: string): Manifest {
  let base: AofFile | undefined;
  const increments: AofFile[] = [];
  const history: AofFile[] = [];
  if (text === "") throw new Error("Found an empty AOF manifest");
  for (const [index, line] of text.split(/(?<=\n)/).entries()) {
    const refuse = (reason: string): never => {
      throw new Error(`${reason} (line ${index + 1})`);
    };
    if (line.startsWith("#")) continue;
    if (line.length > MAX_LINE_BYTES) refuse("The AOF manifest file contains too long line");
    const { type, ...file } = parseLine(line) ?? refuse(BAD_FORMAT);
    if (type === "b") {
      if (base !== undefined) refuse("Found duplicate base file information");
      base = file;
    } else if (type === "i") {
      if (file.sequence <= (increments.at(-1)?.sequence ?? 0)) {
        refuse("Found a non-monotonic sequence number");
      }
      increments.push(file);
    } else if (type === "h") {
      history.push(file);
    } else {
      refuse("Unknown AOF file type");
    }
  }
  return { base, increments, history };
}

/** Fields that we do not know are skipped, as a later version may add some. */
function parseLine(line: string): (AofFile & { type: string }) | undefined {
  const words = splitWords(line);
  if (words === undefined || words.length % 2 !== 0 || !line.endsWith("\n")) return undefined;
  const fields = new Map<string, string>();
  for (let at = 0; at < words.length; at += 2) fields.set(words[at].toLowerCase(), words[at + 1]);
  const [name, sequence, type] = ["file", "seq", "type"].map((field) => fields.get(field) ?? "");
  if (!/^[^/]+$/.test(name) || !/^[1-9]\d{0,14}$/.test(sequence) || type === "") return undefined;
  return { name, sequence: Number(sequence), type };
}
