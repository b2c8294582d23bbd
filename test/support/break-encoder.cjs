// Loaded into executors. It makes the encoder's kernel wrong in the way that BREAK names.
const { Instance } = WebAssembly;

const BREAKS = {
  'a flipped bit': (real, words) => ({
    writePlain(...given) {
      const end = real.writePlain(...given);
      if (given[0] === 2) words[(end >> 2) - 1] ^= 1 << 8;
      return end;
    },
  }),
  'two indexes swapped': (real, words) => ({
    numberEntries(...given) {
      const distinct = real.numberEntries(...given);
      const first = given[4] / 4;
      [words[first], words[first + 1]] = [words[first + 1], words[first]];
      return distinct;
    },
  }),
  'a NULL in the wrong row': (real, words) => ({
    listDefinitions(...given) {
      real.listDefinitions(...given);
      words.subarray(given[3] / 4, given[3] / 4 + given[1]).reverse();
    },
  }),
};

if (process.send) {
  WebAssembly.Instance = class {
    constructor(module, imports) {
      const { exports: real } = new Instance(module, imports);
      const words = new Int32Array(imports.env.memory.buffer);
      this.exports = { ...real, ...(real.writePlain && BREAKS[process.env.BREAK](real, words)) };
    }
  };
}
