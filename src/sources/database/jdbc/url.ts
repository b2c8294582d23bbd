import { ParquetryError, unlessThrown } from '../../../support/errors.js';
import { holdSecret } from '../../../support/secrets.js';
import type { Address } from '../../connection.js';

const SECRET = String.raw`[\w.-]*(?:pass(?:word|wd|phrase|code)?|pwd|secret|token|extraCredentials|(?:api|access|private|pvt|secret|account|encryption)[-_]?key(?:_base64)?)`;
const USER = /^(user(name|id)?|uid)$/i;
const PASSWORD = /^(pass(word|wd)?|pwd)$/i;

/** The ways in which vendors write settings: what stands before one, its value, and what parts it from the next. */
const STYLES = [
  { before: '[?&]', value: '[^&]*', separator: '&', decode: percentDecoded },
  { before: '[;:]', value: String.raw`\{(?:[^}]|\}\})*\}|[^;]*`, separator: ';', decode: withoutBraces },
  { before: '[/,]', value: '[^,]*', separator: ',', decode: (value: string): string => value },
];

/** The engines that run inside the Java process, and lock their files. */
const EMBEDDED = /^jdbc:(h2:(?!tcp:|ssl:)|derby:(?!\/\/)|hsqldb:(?!hsqls?:|https?:))/i;

/** Takes the user and all secrets out of a URL. The driver gets them as properties, so the rest can be stored and shown. */
export function parseJdbcUrl(text: string): Address {
  const vendor = /^jdbc:([\w-]+):/i.exec(text)?.[1]?.toLowerCase();
  if (!vendor) throw new ParquetryError("must be a URL like jdbc:vendor:…, as its driver's manual gives it", 'usage');
  if (vendor === 'sqlite')
    throw new ParquetryError('SQLite\'s jar alters values, and is not needed. Remove "driver: jdbc".', 'usage');

  const taken = new Map<string, string>();
  const take = (user: string, password: string | undefined): void => {
    taken.set('user', user);
    if (password) taken.set('password', password);
  };
  let location = `jdbc:${text.slice('jdbc:'.length)}`
    .replace(/^(jdbc:oracle:\w+:)([^/@]+)\/"?(.*?)"?@(?=[^@?]+(\?|$))/is, (_, start, user, password) => {
      take(user, password);
      return `${start}@`;
    })
    .replace(/^(jdbc:[\w:-]+:\/\/)([^/?;:@]+)(?::([^/?;]*))?@/, (_, start, user, password) => {
      take(percentDecoded(user), password && percentDecoded(password));
      return start;
    });
  location = takeSettings(location, taken);
  if (new RegExp(String.raw`\b${SECRET}\s*=|^[^?;]*//[^/:]*:(?!\d+/)[^;?]*@`, 'i').test(location))
    throw new ParquetryError('holds a password that cannot be told from the rest. Put it in "password_file".', 'usage');

  const password = taken.get('password');
  const secrets = [...taken].filter(([key]) => key !== 'user' && key !== 'password');
  return {
    kind: `jdbc:${vendor}`,
    location,
    user: taken.get('user'),
    password: password && holdSecret(password),
    secrets: secrets.length > 0 ? secrets.map(([key, value]) => ({ key, password: holdSecret(value) })) : undefined,
    isExclusive: EMBEDDED.test(location),
  };
}

/** The first setting goes first, so that what looks like another inside its value goes with it. */
function takeSettings(url: string, taken: Map<string, string>): string {
  const [first] = STYLES.flatMap((style) => {
    const key = `user(?:name|id)?|uid|${SECRET}`;
    const found = new RegExp(
      String.raw`(${style.before})\s*(${key})\s*=(${style.value})(${style.separator}?)`,
      'i',
    ).exec(url);
    return found ? { style, found } : [];
  }).sort((one, other) => one.found.index - other.found.index);
  if (!first) return url;
  const [whole, before = '', key = '', value = ''] = first.found;
  // PostgreSQL's jar reads its settings as those of a web form.
  const spelt = /^jdbc:postgresql:/i.test(url) ? value.replaceAll('+', ' ') : value;
  if (value) taken.set(USER.test(key) ? 'user' : PASSWORD.test(key) ? 'password' : key, first.style.decode(spelt));
  const [head, tail] = [url.slice(0, first.found.index), url.slice(first.found.index + whole.length)];
  // Db2 wants a `;` after the last setting too.
  const isKept = tail !== '' || (before === ';' && whole.endsWith(';'));
  return takeSettings(isKept ? head + before + tail : head, taken);
}

function percentDecoded(value: string): string {
  return unlessThrown(() => decodeURIComponent(value)) ?? value;
}

function withoutBraces(value: string): string {
  return /^\{.*\}$/s.test(value) ? value.slice(1, -1).replaceAll('}}', '}') : value;
}
