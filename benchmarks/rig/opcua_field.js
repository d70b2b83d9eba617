// Simulated instruments on node-opcua: 100 Floats a unit, at ns=1;i=UNIT*100+INDEX, as field.reading gives them.
// Usage: node opcua_field.js PORT UNITS FOLDER. It listens on loopback, and ends when its standard input does.
const opcua = require("node-opcua");

const [port, units, folder] = process.argv.slice(2);

function reading(unit, index, second) {
  let mixed = Math.imul(second, 2654435761) + (unit * 100 + index) * 40503;
  mixed = Math.imul(mixed ^ (mixed >>> 15), 2246822519);
  return 290 + unit + index * 0.1 + (mixed >>> 16) / 655360;
}

function keepChanging(variables) {
  const second = Math.floor(Date.now() / 1000);
  for (const { unit, index, node } of variables) {
    node.setValueFromSource({ dataType: opcua.DataType.Float, value: reading(unit, index, second) });
  }
  setTimeout(keepChanging, 1002 - (Date.now() % 1000), variables);
}

async function main() {
  const certificates = (name) => new opcua.OPCUACertificateManager({ rootFolder: `${folder}/${name}` });
  const server = new opcua.OPCUAServer({
    port: Number(port),
    host: "127.0.0.1",
    hostname: "127.0.0.1",
    securityModes: [opcua.MessageSecurityMode.None],
    securityPolicies: [opcua.SecurityPolicy.None],
    serverCertificateManager: certificates("server"),
    userCertificateManager: certificates("users"),
  });
  await server.initialize();
  const { addressSpace } = server.engine;
  const namespace = addressSpace.getOwnNamespace();
  const variables = [];
  for (let unit = 1; unit <= Number(units); unit++) {
    const parent = namespace.addFolder(addressSpace.rootFolder.objects, { browseName: `u${unit}`, nodeId: `s=${unit}` });
    for (let index = 0; index < 100; index++) {
      const names = { browseName: `v${index}`, nodeId: `i=${unit * 100 + index}` };
      variables.push({ unit, index, node: namespace.addVariable({ componentOf: parent, dataType: "Float", ...names }) });
    }
  }
  keepChanging(variables);
  await server.start();
}

process.stdin.on("end", () => process.exit()).resume();
main();
