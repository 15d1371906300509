// Jest's Node environment, with quick access to the built-in globals.
const { runInContext, runInNewContext } = require("node:vm");
const { TestEnvironment } = require("jest-environment-node");

/** Jest's fake timers replace these. */
const REPLACEABLE = ["Date", "Intl", "Temporal"];

/** Such as Object, Map and JSON. */
const BUILT_INS = Object.entries(runInNewContext("Object.getOwnPropertyDescriptors(globalThis)"))
  .filter(([name, { configurable }]) => /^[A-Z]/.test(name) && configurable && !REPLACEABLE.includes(name))
  .map(([name]) => name);

module.exports = class extends TestEnvironment {
  async setup() {
    await super.setup();
    // In a vm context, each read of a global calls into Node and then Jest's proxy, but a top-level constant is read
    // directly. A test cannot replace these names by assigning to globalThis.
    runInContext(`const { ${BUILT_INS.join()}, Buffer, process } = globalThis;`, this.getVmContext());
  }
};
