import { declaredReading } from '../columns/types/guess.js';
import { fieldNames, KIND, mergeShapes, type Shape, shapeNotes, shapeType } from '../columns/types/shape.js';
import type { Decoder, SourceColumn, WideningNeeded } from './column.js';

// What the sources share whose records are JSON, or are made into it.

export function toColumns({ fields = [] }: Shape): SourceColumn[] {
  const names = fieldNames(fields.map(({ key }) => key));
  return fields.map((field, index) => ({
    name: names[index] ?? '',
    type: shapeType(field.shape),
    from: 'JSON',
    field,
  }));
}

export function widenedTo(shape: Shape): WideningNeeded {
  return { outcome: 'misfitted', columns: [], seen: toColumns(shape) };
}

export function toShape(columns: readonly SourceColumn[]): Shape {
  return { kinds: KIND.object, fields: columns.flatMap(({ field }) => field ?? []) };
}

export function uniteColumns(known: readonly SourceColumn[], seen: readonly SourceColumn[]): SourceColumn[] {
  return toColumns(mergeShapes(toShape(known), toShape(seen)));
}

export function columnNotes(columns: readonly SourceColumn[], declared: readonly string[]): string[] {
  const { fields = [] } = toShape(columns);
  const quiet = fields.map((field) =>
    declared.includes(field.key.toLowerCase()) ? { ...field, shape: { kinds: 0 } } : field,
  );
  return shapeNotes({ kinds: KIND.object, fields: quiet }, '');
}

export const decodeJson: Decoder = (_, raw, declared) =>
  declared ? declaredReading(raw, declared, []) : { value: raw };
