// The part of solc's command line that forge and py-solc-x use, on top of its WebAssembly build.
const fs = require("node:fs");
const { text } = require("node:stream/consumers");
const solc = require("solc");

function readImport(path) {
  try {
    return { contents: fs.readFileSync(path, "utf8") };
  } catch (error) {
    return { error: error.message };
  }
}

// Never calls process.exit(), which would cut off output that the pipe has not yet taken.
async function main(args) {
  if (args.includes("--version")) {
    process.stdout.write(`solc, the solidity compiler commandline interface\nVersion: ${solc.version()}\n`);
  } else if (args.includes("--standard-json")) {
    process.stdout.write(solc.compile(await text(process.stdin), { import: readImport }) + "\n");
  } else {
    process.stderr.write("usage: solc --version | solc --standard-json < input.json\n");
    process.exitCode = 2;
  }
}

main(process.argv.slice(2));
