const { availableParallelism } = require("node:os");
const { otherFiles } = require("./test/support/target");

const swc = [
  "@swc/jest",
  { jsc: { parser: { syntax: "typescript", decorators: true }, target: "es2022" }, module: { type: "commonjs" } },
];

module.exports = {
  roots: ["<rootDir>/test"],
  testMatch: ["**/*.test.ts", ...otherFiles.map((glob) => `!${glob}`)],
  // Jest's default would leave a machine of two cores with one worker, which nearly doubles the time. The third
  // runs while another waits for a timeout.
  maxWorkers: Math.max(3, availableParallelism() - 1),
  workerIdleMemoryLimit: "1GB",
  testEnvironment: "<rootDir>/test/support/environment.js",
  globalSetup: "<rootDir>/test/support/global-setup.js",
  // TypeScript has import() name the .js file that a source becomes.
  moduleNameMapper: { "^(\\.{1,2}/.*)\\.js$": ["$1.js", "$1"] },
  // A long run of the property tests takes as long as its count asks for.
  testTimeout: process.env.PROPERTY_RUNS ? 24 * 3_600_000 : 120_000,
  transform: { "\\.[tj]s$": swc },
  // These ship only as ES modules.
  transformIgnorePatterns: [
    "/node_modules/(?!(jose|pg-boss|serialize-error|non-error|rrule-temporal)/)",
    "<rootDir>/dist/",
  ],
};
