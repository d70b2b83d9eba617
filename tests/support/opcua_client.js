// A node-opcua client that takes one JSON command a line and answers with one JSON line.
const readline = require("readline");
const answer = console.log;
console.log = console.warn = console.error;
const ua = require("node-opcua");

let client, session, namespace;
const changes = [];
const id = (path) => (path.startsWith("i=") ? path : `ns=${namespace};s=${path}`);
const shown = (data) => [data.value.value, data.statusCode.name];

const commands = {
  async connect({ url, encrypt, login }) {
    const manager = new ua.OPCUACertificateManager({ rootFolder: "pki", automaticallyAcceptUnknownCertificate: true });
    client = ua.OPCUAClient.create({
      connectionStrategy: { maxRetry: 0 },
      securityMode: encrypt ? "SignAndEncrypt" : "None",
      securityPolicy: encrypt ? "Basic256Sha256" : "None",
      clientCertificateManager: manager,
    });
    await client.connect(url);
    session = await client.createSession(login && { type: ua.UserTokenType.UserName, userName: login[0], password: login[1] });
    namespace = (await session.readNamespaceArray()).indexOf("urn:heliodaq");
  },
  disconnect: () => client.disconnect(),
  read: async ({ path }) => shown(await session.read({ nodeId: id(path) })),
  browse: async ({ path }) => (await session.browse(id(path))).references.map((found) => found.browseName.name),
  async describe({ path }) {
    const found = await session.readAllAttributes(id(path));
    return [found.displayName.text, found.description.text, found.dataType.toString(), found.accessLevel];
  },
  async write({ path, value, type }) {
    return (await session.write({ nodeId: id(path), attributeId: 13, value: { value: { dataType: type, value } } })).name;
  },
  call: async ({ object, method }) => (await session.call({ objectId: object, methodId: method })).statusCode.name,
  async subscribe({ path }) {
    const subscription = await session.createSubscription2({ requestedPublishingInterval: 20, publishingEnabled: true });
    const item = ua.ClientMonitoredItem.create(subscription, { nodeId: id(path) }, { samplingInterval: 0, queueSize: 10 });
    item.on("changed", (data) => changes.push(shown(data)));
    await new Promise((resolve) => item.once("changed", resolve));
  },
  changes: () => changes,
};

(async () => {
  for await (const line of readline.createInterface({ input: process.stdin })) {
    const request = JSON.parse(line);
    try {
      answer(JSON.stringify({ result: (await commands[request.command](request)) ?? null }));
    } catch (error) {
      answer(JSON.stringify({ result: `error: ${error.message}` }));
    }
  }
  process.exit();
})();
