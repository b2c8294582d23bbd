/** Remembers what `load` gives for each key. Even a module that is loaded takes a while to `import` again. */
export function oncePerKey<Key, Value>(load: (key: Key) => Value): (key: Key) => Value {
  const known = new Map<Key, Value>();
  return (key) => {
    if (!known.has(key)) known.set(key, load(key));
    return known.get(key) as Value;
  };
}

/** Makes a value when it is first wanted. */
export function lazily<Value extends object>(make: () => Value): () => Value {
  let value: Value | undefined;
  return () => (value ??= make());
}
