import { readFileSync } from 'node:fs';
import { badSetting } from '../errors.js';

/** UTF-16 has a byte-order mark or, in text that starts with ASCII, a zero in every other byte. */
function encodingOf([first, second]: Uint8Array): string {
  if ((first === 0xff && second === 0xfe) || (first && second === 0)) return 'utf-16le';
  return (first === 0xfe && second === 0xff) || (first === 0 && second) ? 'utf-16be' : 'utf-8';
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

/** A text file as editors and shells save it: UTF-8 or UTF-16, with or without a byte-order mark. */
export function readText(path: string, setting: string): string {
  const bytes = readBytes(path, setting);
  try {
    return new TextDecoder(encodingOf(bytes), { fatal: true }).decode(bytes);
  } catch {
    throw badSetting(setting, 'the file is not UTF-8 or UTF-16 text; save it as UTF-8');
  }
}

/** The parser's own message may quote the file, secrets and all, so only its place is passed on. */
export function parseJson(text: string, setting: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    const position = /position (\d+)/.exec(String(error))?.[1];
    const place = position ? ` at line ${text.slice(0, Number(position)).split(/\r\n?|\n/).length}` : '';
    throw badSetting(setting, `the file is not valid JSON${place}`);
  }
}
