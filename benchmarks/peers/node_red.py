"""A Node-RED flow that reads in blocks and writes one line a block to a file. It opens no port."""

import json
from pathlib import Path

from tests.support.environment import ROOT, program, unavailable

PROGRAM = ROOT / ".cache" / "node-red" / "node_modules" / "node-red" / "red.js"

_REQUESTS = """
const requests = Array.from({length: 200}, (_, n) => ({unit: 1 + (n >> 1), first: 50 * (n & 1)}));
for (const r of requests) r.payload = {fc: 3, unitid: r.unit, address: 2 * r.first, quantity: 100};
return [requests];
"""
_LINE = """
const bytes = msg.responseBuffer.buffer, fields = [];
for (let at = 0; at < 200; at += 4) fields.push("v" + (msg.first + at / 4) + "=" + bytes.readFloatBE(at));
return {payload: "plant,unit=" + msg.unit + " " + fields.join(",") + " " + Date.now() + "000000"};
"""
_SETTINGS = {
    "uiHost": "127.0.0.1",
    "httpAdminRoot": False,
    "httpNodeRoot": False,
    "flowFile": "flows.json",
    "credentialSecret": False,
    "telemetry": {"enabled": False, "updateNotification": False},
    "logging": {"console": {"level": "error"}},
}


def command(folder: Path, port: int, output: Path) -> list[object]:
    if not PROGRAM.exists():
        unavailable("Node-RED (npm install --prefix .cache/node-red node-red@4 node-red-contrib-modbus@5.23.3)")
    steps = [
        {"type": "inject", "repeat": "1", "props": []},
        {"type": "function", "func": _REQUESTS, "outputs": 1},
        {"type": "modbus-flex-getter", "server": "link", "keepMsgProperties": True},
        {"type": "function", "func": _LINE, "outputs": 1},
        {"type": "join", "mode": "custom", "build": "string", "count": "200", "joiner": "\\n", "joinerType": "str"},
        {"type": "file", "filename": str(output), "appendNewline": True, "overwriteFile": "false"},
    ]
    link = {"id": "link", "type": "modbus-client", "clienttype": "tcp", "tcpType": "DEFAULT", "unit_id": 1}
    link |= {"tcpHost": "127.0.0.1", "tcpPort": port, "clientTimeout": 1000, "reconnectTimeout": 2000}
    link |= {"bufferCommands": True, "commandDelay": 1, "parallelUnitIdsAllowed": False}
    flow = [{"id": "flow", "type": "tab"}, link]
    for number, step in enumerate(steps):
        wires = [[f"step{number + 1}"]] if step is not steps[-1] else []
        flow.append(step | {"id": f"step{number}", "z": "flow", "x": 0, "y": 0, "wires": wires})
    folder.mkdir()
    (folder / "flows.json").write_text(json.dumps(flow))
    (folder / "settings.js").write_text(f"module.exports = {json.dumps(_SETTINGS)};")
    return [program("node"), PROGRAM, "--userDir", folder]
