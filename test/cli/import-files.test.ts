import { hashKey } from 'keyscope';
import { beforeEach, describe, expect, it, vi } from 'vitest';
import { readDate } from '../../src/cli/dates.js';
import { readKeyFile } from '../../src/cli/import/read-file.js';
import { readCount, readRateLimits } from '../../src/cli/notation.js';
import { fileOf } from './operator.js';

const [one, two] = ['legacy_0000000000000001', 'legacy_0000000000000002'];
const clean = `name,key,ownerId,scopes,expiresAt,credits
Café €,${one},0042,a:read b:read,2099-03-25,1500
Second,${two},,a:read,2099-04-05,
`;
const expected = [
  {
    sha256: hashKey(one),
    settings: {
      name: 'Café €',
      ownerId: '0042',
      scopes: ['a:read', 'b:read'],
      expiresAt: '2099-03-25T00:00:00.000Z',
      credits: { remaining: 1500 },
    },
  },
  {
    sha256: hashKey(two),
    settings: { name: 'Second', scopes: ['a:read'], expiresAt: '2099-04-05T00:00:00.000Z' },
  },
];
const items = [
  {
    Name: 'Café €',
    API_KEY: one,
    owner: '0042',
    scopes: 'a:read,b:read',
    expires: '2099-03-25',
    credits: '1500',
  },
  { name: 'Second', key: two, ownerId: null, scopes: ['a:read'], expiresAt: '2099-04-05T02:00:00+02:00' },
];
const windows1252 = Buffer.from(clean.replace('€', '\x80'), 'latin1');

const read = (content, flags = {}) => readKeyFile(fileOf(content, 'keys'), flags);
const problemsIn = (content, flags) =>
  read(content, flags).problems.map(({ place, message }) => `${place}: ${message}`);

let remarks;
beforeEach(() => {
  remarks = vi.spyOn(process.stderr, 'write').mockReturnValue(true);
  return () => remarks.mockRestore();
});

describe('a file of keys', () => {
  it.each([
    ['clean', clean],
    ['with a byte-order mark', `\ufeff${clean}`],
    ['as UTF-16 with tabs', Buffer.from(`\ufeff${clean.replaceAll(',', '\t')}`, 'utf16le')],
    ['as big-endian UTF-16', Buffer.from(`\ufeff${clean}`, 'utf16le').swap16()],
    ['in a code page that is named', windows1252, { encoding: 'cp1252' }],
    [
      'with semicolons and a line that says so',
      `sep=;\r\n${clean.replaceAll(',', ';').replaceAll('\n', '\r\n')}`,
    ],
    ['with old Mac line ends', clean.replaceAll('\n', '\r')],
    ['with spaces and quotes round its cells', clean.replace(/[^,\n]+/g, ' "$&" ')],
    ['with headers in words', clean.replace(/.*/, 'NAME,API Key,Owner ID,Scope,Expiry date,Credits ')],
    ['with blank rows', `${clean.replace('Second', '\n  \n,,,,,\nSecond')},,\n\n`],
    ['under a title', `Keys of "prod", by name\nExported,2030-01-01T10:00:00Z,,,,\n\n${clean}`],
    ['with an empty last column', clean.replaceAll('\n', ',\n')],
    ['with decomposed accents and no-break spaces', clean.normalize('NFD').replace(' €', '\u00a0€')],
    ["with a database's nulls", clean.replace(',,', ',NULL,').replace(/,\n$/, ',\\N')],
    ['with dates that prove the day first', clean.replace(/(\d{4})-(\d\d)-(\d\d)/g, '$3/$2/$1')],
    ['with dates that prove the month first', clean.replace(/(\d{4})-(\d\d)-(\d\d)/g, '$2/$3/$1')],
    [
      'with short years and a stated order',
      clean.replace(/20(99)-(\d\d)-(\d\d)/g, '$2/$3/$1'),
      { dateOrder: 'mdy' },
    ],
    ['with a column that is ignored', clean.replaceAll('\n', ',Plan\n'), { ignoreColumn: ['plan'] }],
    ['as JSON', JSON.stringify(items, null, 2)],
    ['as JSON in a wrapper', JSON.stringify({ keys: items })],
    ['as JSON lines', items.map((item) => JSON.stringify(item)).join('\r\n\r\n')],
  ])('gives the same keys %s', (_, content, flags) => {
    const { entries, problems } = read(content, flags);
    expect(problems).toEqual([]);
    expect(entries.map(({ input }) => input)).toEqual(expected);
  });

  it('says which harmless columns it leaves out', () => {
    expect(problemsIn(clean.replaceAll('\n', ',Notes\n'))).toEqual([]);
    expect(remarks).toHaveBeenCalledWith('The column "Notes" is not imported.\n');
  });

  it.each([
    [`name,key,IP whitelist\nA,${one},\nB,${two},10.0.0.1`, /^row 3: the column "IP whitelist" is unknown/],
    [`name,key\nA,${one},10.0.0.1`, /^row 2: has 3 cells, and the header has 2/],
    [`name,key,allowedIps\nA,${one}`, /^row 2: has 2 cells/],
    [`name,key,\nA,${one},10.0.0.1`, /^row 2: the column "column 3" is unknown/],
    [`name,key,scope,scopes\nA,${one},a,b`, /^row 2: scopes: two columns/],
    [
      `name,key,expires\nA,${one},03/04/2099`,
      /^row 2: expiresAt: could have the day or the month first.*--date-order/,
    ],
    [`name,key,expires\nA,${one},47932`, /^row 2: expiresAt: is a spreadsheet's day number/],
    [`name,key,owner\nA,${one},1.23457E+11`, /^row 2: ownerId: was rounded by a spreadsheet/],
    [`name,key,owner\nA,${one},#N/A`, /^row 2: ownerId: holds a spreadsheet's error/],
    [`name,key,resources\nA,${one},project=1 team=2`, /^row 2: resources: must look like/],
    [`name,key,status\nA,${one},Revoked`, /^row 2: the key is revoked/],
    [`name,key,active\nA,${one},no`, /^row 2: the key is disabled/],
    [`name,key,expires\nA,${one},2001-01-01`, /^row 2: the key has expired/],
    [`name,key\nKey ${one},${one}`, /^row 2: another column holds the key's text/],
    [`name,key\n${one},short`, /^row 2: key: must be at least 16/],
    [`name,key,credits\nA,${two},${one}`, /^row 2: credits: must be a whole number/],
    [`A,${one}\nname,key\nB,${two}`, /^row 1: is above the header/],
    [`Title\n\nname,key\n"A\nB",${one}\n\nTotal,`, /^row 6 \(line 7\): has no key/],
    [`name,key\nA,${one}\n"B,${two}\nC,x`, /^row 3: has a stray double quote/],
    [`[\n{"name":"[,\\"","key":"${one}"},\n\n{"name":"B"}]`, /^item 2 \(line 4\): has no key/],
    [`[{"name":"A","key":"${one}","ownerId":12345678901234567890}]`, /ownerId: is a number too long/],
    [`[{"name":"A","key":"${two}","${one}":true}]`, /the column that starts with "lega" is unknown/],
    [`[{"name":"A","key":"${one}","resources":[{"type":"t","ids":[],"not":[]}]}]`, /resources: each item/],
  ])('names the row and the cause, and no key, in %j', (content, problem) => {
    const problems = problemsIn(content);
    expect(problems).toEqual([expect.stringMatching(problem)]);
    expect(problems[0]).not.toMatch(/legacy_/);
  });

  it('does not settle the order of dates where rows contradict each other', () => {
    const rows = ['25/03/2099', '03/25/2099', '03/04/2099'].map((date, n) => `A,${one}${n},${date}`);
    expect(problemsIn(`name,key,expires\n${rows.join('\n')}`)).toEqual([
      expect.stringMatching(/^row 4: .*both kinds/),
    ]);
  });

  it('skips inactive keys on request, but not one that another row would bring in', () => {
    const file = `name,key,status\nA,${one},revoked\nB,${two},active\n`;
    expect(read(file, { skipInactive: true })).toMatchObject({
      skipped: 1,
      entries: [{ place: 'row 3' }],
      problems: [],
    });
    expect(problemsIn(`${file}C,${one},active`, { skipInactive: true })).toEqual([
      'row 4: has the same key as row 2',
    ]);
  });

  it.each([
    [windows1252, /not UTF-8.*--encoding.*line 2/],
    [Buffer.from('PK\x03\x04'), /workbook/],
    ['', /empty/],
    ['name,key\n', /no rows/],
    [`A,${one}\n`, /^The file needs a header row/],
    [`[\n{"key":"${one}"},\n]`, /not valid JSON at line 3 \(remove the comma/],
    [`[{"key":\n${one}}]`, /not valid JSON at line 2$/],
  ])('refuses %j whole', (content, message) => {
    expect(() => read(content)).toThrow(message);
  });
});

describe('values', () => {
  it.each([
    ...[
      '2031/3/25',
      '20310325',
      '25.03.2031',
      '25-Mar-2031',
      'March 25th, 2031',
      '1932163200',
      '1932163200000',
    ],
    ...[
      '2031-03-25 00:00:00+00',
      '2031-03-25T05:30:00.000+0530',
      '3/24/2031 7:00 PM -05:00',
      '3/25/2031 12:00:00 AM',
    ],
    ...[
      'Tue, 25 Mar 2031 00:00:00 GMT',
      'Tue Mar 25 2031 01:00:00 GMT+0100 (Central European Standard Time)',
    ],
  ])('reads the date %s', (text) => expect(readDate(text)).toBe('2031-03-25T00:00:00.000Z'));

  it.each([
    '2031-02-30',
    '2031-13-01',
    '25/03/31',
    '25 Foo 2031',
    '2031-03-25 25:00',
    '2031-03-25 10:00 EST',
    '2031',
    '0',
  ])('refuses the date %s', (text) => expect(() => readDate(text)).toThrow(/date|calendar|two digits/));

  it('reads whole numbers as spreadsheets write them, unless a point could mean two things', () => {
    for (const text of ['1500', '1,500', '1\u00a0500', '1500.0', '1500,00', '1.5E+03', '１５００'])
      expect(readCount(text), text).toBe(1500);
    for (const text of ['1.500', '1,5', '-1', 'NaN', '0x10', '3000000000'])
      expect(() => readCount(text), text).toThrow();
  });

  it('does not take a comma between thousands for one between rate limits', () => {
    expect(readRateLimits('1,000/min,5 per 10s')).toEqual([
      { limit: 1000, windowSeconds: 60 },
      { limit: 5, windowSeconds: 10 },
    ]);
    expect(() => readRateLimits('100/1M')).toThrow('duration');
  });
});
