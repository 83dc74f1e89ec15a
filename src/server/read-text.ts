import { readFileSync } from 'node:fs';
import { badSetting } from '../errors.js';

/** UTF-16 has a byte-order mark or, in text that starts with ASCII, a zero in every other byte. */
function markedEncoding([first, second, third]: Uint8Array): string | undefined {
  if (first === 0xef && second === 0xbb && third === 0xbf) return 'utf-8';
  if ((first === 0xff && second === 0xfe) || (first && second === 0)) return 'utf-16le';
  return (first === 0xfe && second === 0xff) || (first === 0 && second) ? 'utf-16be' : undefined;
}

/** Windows' names for the code pages that `TextDecoder` knows only by others. */
const codePages = new Map(
  Object.entries({ cp932: 'shift_jis', cp936: 'gbk', cp949: 'euc-kr', cp950: 'big5' }),
);

export interface TextOptions {
  /** Where the command has `--encoding`, its value. It applies to a file that does not mark its own. */
  readonly encoding?: string | undefined;
}

const reasons: Record<string, string> = {
  ENOENT: 'no such file',
  EISDIR: 'it is a folder',
  EACCES: 'permission denied',
};

/** `setting` names the file in errors. The path is not quoted: a secret is sometimes put where its file should be. */
export function readBytes(path: string, setting: string): Buffer {
  try {
    return readFileSync(path);
  } catch (error) {
    const { code = 'unknown error' } = error as NodeJS.ErrnoException;
    throw badSetting(setting, `cannot read the file (${reasons[code] ?? code})`);
  }
}

const lineAt = (text: string, position: number): number => text.slice(0, position).split(/\r\n?|\n/).length;

function decode(bytes: Uint8Array, encoding: string, fatal: boolean): string {
  const decoder = new TextDecoder(codePages.get(encoding.toLowerCase()) ?? encoding, { fatal });
  // Unless it streams, Node 20 reads windows-1252 as Latin-1, which has no euro sign or curly quotes.
  return decoder.decode(bytes, { stream: true }) + decoder.decode();
}

/** Text as editors and shells save it: UTF-8 or UTF-16, with or without a byte-order mark. No code page is guessed. */
export function decodeText(bytes: Buffer, setting: string, options: TextOptions = {}): string {
  if (['504b0304', 'd0cf11e0'].includes(bytes.toString('hex', 0, 4)))
    throw badSetting(setting, 'the file is a workbook or an archive; save it as text, such as CSV');
  const encoding = markedEncoding(bytes) ?? options.encoding ?? 'utf-8';
  try {
    return decode(bytes, encoding, true);
  } catch (error) {
    if (error instanceof RangeError)
      throw badSetting('--encoding', 'unknown; try a name such as windows-1252');
    const lenient = decode(bytes, encoding, false);
    const line = lineAt(lenient, lenient.indexOf('\ufffd'));
    const expected = encoding === options.encoding ? encoding : 'UTF-8 or UTF-16';
    const orName = 'encoding' in options ? ', or name its code page, as in --encoding windows-1252' : '';
    throw badSetting(
      setting,
      `the file is not ${expected} text; save it as UTF-8${orName} (see line ${line})`,
    );
  }
}

export function readText(path: string, setting: string, options?: TextOptions): string {
  return decodeText(readBytes(path, setting), setting, options);
}

/** The parser gives no position for some mistakes, so this finds the longest start of the text that has none. */
function findJsonMistake(text: string): number {
  const isSoundUpTo = (length: number): boolean => {
    try {
      JSON.parse(text.slice(0, length));
      return true;
    } catch (error) {
      const { message } = error as SyntaxError;
      return (
        message.startsWith('Unexpected end') || Number(/ at position (\d+)/.exec(message)?.[1]) >= length
      );
    }
  };
  let [sound, unsound] = [0, text.length + 1];
  while (unsound - sound > 1) {
    const middle = Math.floor((sound + unsound) / 2);
    if (isSoundUpTo(middle)) sound = middle;
    else unsound = middle;
  }
  return sound;
}

function explainJsonMistake(before: string, after: string): string {
  if (after === '') return before.trim() === '' ? ' (it is empty)' : ' (it ends too soon)';
  if (/^(?:\/[/*]|#)/.test(after)) return ' (JSON has no comments)';
  if (after.startsWith('```')) return ' (remove the code fence)';
  return /^[\]}]/.test(after) && before.trimEnd().endsWith(',')
    ? ' (remove the comma after the last item)'
    : '';
}

/** The parser's own message may quote the file, secrets and all, so only the place and the kind are passed on. */
export function parseJson(text: string, setting: string, firstLine = 1): unknown {
  try {
    return JSON.parse(text);
  } catch {
    const position = findJsonMistake(text);
    const cause = explainJsonMistake(text.slice(0, position), text.slice(position));
    const line = firstLine - 1 + lineAt(text, position);
    throw badSetting(setting, `the file is not valid JSON at line ${line}${cause}`);
  }
}
