// A node-opcua server on loopback that a test scripts: a JSON command per line in, a line "@ JSON" out.
// Usage: node opcua_server.js OPTIONS_JSON, with node-opcua on NODE_PATH. opcua_server.py drives it.
const ua = require("node-opcua");
const readline = require("readline");

const options = JSON.parse(process.argv[2]);
const variables = new Map();
let server;

const certificates = (name, acceptAll) =>
  new ua.OPCUACertificateManager({
    rootFolder: `${options.folder}/${name}`,
    automaticallyAcceptUnknownCertificate: acceptAll,
    disableFileWatchers: true,
  });

// JSON has no NaN and no 64-bit integers, so those arrive as text.
function convert(type, value) {
  if (type === "Int64" || type === "UInt64") {
    const bits = BigInt.asUintN(64, BigInt(value));
    return [Number(bits >> 32n), Number(bits & 0xffffffffn)];
  }
  if (type === "Float" || type === "Double") return Number(value);
  if (type === "DateTime") return new Date(value);
  if (type === "LocalizedText") return ua.coerceLocalizedText(value);
  return value;
}

function create({ name, uri, type, value, unit, parent, label, description }) {
  const space = server.engine.addressSpace;
  const namespace = space.registerNamespace(uri);
  let folder = space.rootFolder.objects;
  for (const part of parent || []) {
    const id = `s=folder/${folder.browseName.name}/${part}`;
    folder = namespace.findNode(id) || namespace.addFolder(folder, { browseName: { name: part }, nodeId: id });
  }
  const common = {
    organizedBy: folder,
    browseName: { name: label || String(name), namespaceIndex: namespace.index },
    nodeId: new ua.NodeId(typeof name === "number" ? 1 : 2, name, namespace.index),
    description,
    dataType: type,
    valueRank: Array.isArray(value) ? 1 : -1,
    minimumSamplingInterval: 0,
  };
  if (!unit) return namespace.addVariable(common);
  const engineeringUnits = ua.standardUnits[unit] || ua.makeEUInformation("ZZ", unit, unit);
  return namespace.addAnalogDataItem({ ...common, engineeringUnits, engineeringUnitsRange: { low: -1e9, high: 1e9 } });
}

function set(item) {
  const key = JSON.stringify([item.uri, item.name]);
  if (!variables.has(key)) variables.set(key, { node: create(item), type: item.type });
  const { node, type } = variables.get(key);
  const isArray = Array.isArray(item.value);
  const variant = {
    dataType: ua.DataType[type],
    arrayType: isArray ? ua.VariantArrayType.Array : ua.VariantArrayType.Scalar,
    value: isArray ? item.value.map((one) => convert(type, one)) : convert(type, item.value),
  };
  const code = ua.StatusCodes[item.status];
  const status = item.flags ? ua.StatusCode.makeStatusCode(code, item.flags) : code;
  node.setValueFromSource(variant, status, item.time ? new Date(item.time * 1000) : undefined);
}

const sessions = () => Object.values(server.engine._sessions);

const commands = {
  async start({ namespaces, items, settings }) {
    variables.clear();
    const users = settings.users || {};
    server = new ua.OPCUAServer({
      port: options.port,
      host: "127.0.0.1",
      hostname: "127.0.0.1",
      securityModes: settings.modes.map((mode) => ua.MessageSecurityMode[mode]),
      securityPolicies: settings.policies.map((policy) => ua.SecurityPolicy[policy]),
      serverCertificateManager: certificates("server", settings.trust_clients),
      userCertificateManager: certificates("user", true),
      certificateFile: settings.certificate,
      privateKeyFile: settings.private_key,
      serverInfo: settings.uri ? { applicationUri: settings.uri } : undefined,
      allowAnonymous: settings.anonymous,
      userManager: { isValidUser: (name, password) => name in users && users[name] === password },
      serverCapabilities: { maxMonitoredItems: 100000, maxMonitoredItemsPerSubscription: 20000, ...settings.capabilities },
    });
    await server.initialize();
    namespaces.forEach((uri) => server.engine.addressSpace.registerNamespace(uri));
    items.forEach(set);
    await server.start();
  },
  stop: () => server.shutdown(0),
  set: ({ items }) => items.forEach(set),
  remove({ uri, name }) {
    const key = JSON.stringify([uri, name]);
    server.engine.addressSpace.deleteNode(variables.get(key).node);
    variables.delete(key);
  },
  // As a gateway does, it asks a device for each node in turn, unless the cached value is young enough.
  device({ uri, names, seconds, status, value }) {
    let queue = Promise.resolve();
    const generation = {};
    for (const name of names) {
      const entry = variables.get(JSON.stringify([uri, name]));
      entry.generation = generation;
      entry.node.$dataValue.serverTimestamp = null; // empties the cache
      entry.node.refreshFunc = (callback) => {
        if (seconds === null) return;
        queue = queue.then(async () => {
          if (entry.generation !== generation) return entry.node.refreshFunc(callback);
          if (seconds) await new Promise((resolve) => setTimeout(resolve, 1000 * seconds));
          const variant = { dataType: ua.DataType[entry.type], value };
          const now = new Date();
          callback(null, new ua.DataValue({ value: variant, statusCode: ua.StatusCodes[status], serverTimestamp: now, sourceTimestamp: now }));
        });
      };
    }
  },
  sessions: () => server.engine.currentSessionCount,
  certificate: () => server.getCertificate().toString("base64"),
  async drop_subscriptions() {
    for (const session of sessions())
      for (const subscription of session.publishEngine.subscriptions) session.deleteSubscription(subscription.id);
  },
};

(async () => {
  for await (const line of readline.createInterface({ input: process.stdin })) {
    const { command, ...rest } = JSON.parse(line);
    try {
      console.log("@ " + JSON.stringify({ result: (await commands[command](rest)) ?? null }));
    } catch (error) {
      console.log("@ " + JSON.stringify({ error: error.stack }));
    }
  }
  process.exit(0);
})();
