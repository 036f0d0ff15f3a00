// Runs each exported check of the module whose path is the first argument.
const checks = Object.entries(require(process.argv[2])).filter(([name]) => name.startsWith("check_"));

// A check that never ends lets Node.js exit with nothing left to do.
process.exitCode = 1;
(async () => {
  for (const [name, check] of checks) {
    await check();
    console.log(`ok ${name}`);
  }
  process.exitCode = checks.length > 0 ? 0 : 1;
})();
