import { ParquetryError } from '../../support/errors.js';

export interface S3Location {
  bucket: string;
  /** Empty, or ending in `/`, so that `comnt` can never match `comnt3`. */
  prefix: string;
  /** `s3://bucket/prefix`, with no closing `/`. */
  url: string;
}

export function isUrl(text: string): boolean {
  return /^\w+:\/\//.test(text);
}

export function isS3Url(text: string): boolean {
  return /^s3[an]?:\/\//i.test(text);
}

/** `subject` is the flag or key that gave the text. */
export function parseS3Location(text: string, subject = '--upload'): S3Location {
  if (/^hdfs:/i.test(text)) {
    throw new ParquetryError(
      '--upload: hdfs:// is not supported. Upload to s3://, and copy from there with s3-dist-cp.',
      'usage',
    );
  }
  const [, bucket, path = ''] = /^s3[an]?:\/\/([\w.-]+)(?:\/(.*?)\/*)?$/i.exec(text) ?? [];
  // Athena cannot read a path with an empty part.
  if (!bucket || (path !== '' && path.split('/').some((part) => /^\.{0,2}$/.test(part)))) {
    throw new ParquetryError(`${subject} must be like s3://bucket/prefix, with no empty, . or .. part.`, 'usage');
  }
  return { bucket, prefix: path && `${path}/`, url: `s3://${bucket}${path && `/${path}`}` };
}
