/** A column as the migrations make it. `Value` is what it holds in code. */
export interface Column<Value, Optional extends boolean = boolean> {
  /** Postgres's name for its type. */
  readonly type: string;
  readonly nullable: boolean;
  /** Whether an insert may leave it out. */
  readonly optional: Optional;
  /** Never set: it only carries the type. */
  readonly value?: Value;
}

const column = <Value>(type: string): Column<Value, false> => ({ type, nullable: false, optional: false });

export const text = column<string>('text');
export const float = column<number>('float8');
export const integer = column<number>('int4');
export const bigint = column<number>('int8');
export const boolean = column<boolean>('bool');
/** Milliseconds since 1970. In a condition, wrap the value in `at`. */
export const time = column<number>('timestamptz');
/** YYYY-MM-DD. */
export const day = column<string>('date');

export const word = <Word extends string>(): Column<Word, false> => column('text');
export const json = <Value>(): Column<Value, false> => column('jsonb');
export const array = <Element>({ type }: Column<unknown>): Column<readonly Element[], false> => column(`_${type}`);

export const nullable = <Value>(plain: Column<Value>): Column<Value | null, true> => ({
  ...plain,
  nullable: true,
  optional: true,
});
export const defaulted = <Value>(plain: Column<Value>): Column<Value, true> => ({ ...plain, optional: true });
export const identity = defaulted(bigint);

export const bytes = column<Buffer>('bytea');

type ArrayOf<Element> = Element extends Column<infer Value> ? Column<readonly (Value | null)[] | null, true> : never;

/** For each of these columns, one that holds an array of its values. */
export const arrays = <Elements extends Record<string, Column<unknown>>>(
  elements: Elements,
): { [Name in keyof Elements]: ArrayOf<Elements[Name]> } =>
  Object.fromEntries(Object.entries(elements).map(([name, { type }]) => [name, nullable(column(`_${type}`))])) as never;
