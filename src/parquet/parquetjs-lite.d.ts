// The slice of parquetjs-lite that we use; the package has no types.
declare module 'parquetjs-lite' {
  export interface SchemaElement {
    name: string;
    num_children: number | null;
  }

  interface Int64 {
    valueOf(): number;
  }

  interface FileMetaData {
    num_rows: Int64;
    schema: SchemaElement[];
    row_groups: { num_rows: Int64; total_byte_size: Int64 }[];
  }

  interface EnvelopeReader {
    readHeader(): Promise<void>;
    readFooter(): Promise<FileMetaData>;
  }

  type Read = (start: number, length: number) => Promise<Buffer>;

  const parquet: { ParquetEnvelopeReader: new (read: Read, close: () => void, size: number) => EnvelopeReader };
  export default parquet;
}
