const CALLS = [
  'head',
  'get',
  'stream',
  'list',
  'put',
  'putIfAbsent',
  'moveIn',
  'copy',
  'delete',
  'deleteIfVersion',
  'flush',
];

/** A store whose every call goes through `around({ method, args }, proceed)`, which may count, delay or fail it. */
export function watchedStore(store, around) {
  const calls = CALLS.map((method) => [
    method,
    (...args) => around({ method, args }, () => store[method](...args)),
  ]);
  return {
    root: store.root,
    locate: (objectKey) => store.locate(objectKey),
    ...Object.fromEntries(calls),
  };
}
