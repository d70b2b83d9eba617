"""The plant file's reference as Markdown, made from its schema."""

import json
import re
from collections.abc import Iterator, Mapping
from typing import Any

from daq.config.schema import exact_schema
from daq.core.catalogue import Catalogue
from daq.core.units import KINDS

_INTRODUCTION = """\
# Plant file reference

Made from the schema by `daq schema --markdown`. [The plant file](../installer/plant-file.md) explains names, values
and `repeat`. Required keys are bold. Where a list is expected, one item may stand alone.
"""
_WORDS = {"string": "text", "integer": "whole number", "boolean": "true or false", "object": "keys", "array": "list"}


def reference(catalogue: Catalogue) -> str:
    schema = exact_schema(catalogue)
    writer = _Writer(schema["$defs"])
    sections = [_INTRODUCTION, writer.table(schema)]
    for name in writer.waiting:  # The list grows as tables refer to others.
        definition = schema["$defs"][name]
        about = [_one_line(definition["description"]), ""] if "description" in definition else []
        sections.append("\n".join([f"## {_title(name)}", "", *about, writer.table(definition)]))
    return "\n".join([*sections, *_units()]) + "\n"


def _title(name: str) -> str:
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|_+", " ", name.replace("Settings", "")).strip().capitalize()
    words = words.replace("Opcua", "Opc ua server")
    return re.sub(r"(?i)\bopc ua\b|\bmqtt\b|\biso(?=\d)|\btls\b|\brtd\b", lambda found: found[0].upper(), words)


def _one_line(text: str) -> str:
    return " ".join(text.split()).replace("|", "\\|")


def _units() -> Iterator[str]:
    yield "## Units\n\n`°C`, `m³/h`, `W/m^2` and `/hr` are understood too.\n"
    yield "| Kind | Standard unit | Spellings |\n|---|---|---|"
    for standard, (kind, sizes) in KINDS.items():
        yield f"| {kind} | `{standard}` | {' '.join(f'`{word}`' for words in sizes for word in words.split())} |"


class _Writer:
    def __init__(self, definitions: Mapping[str, Any]) -> None:
        self._definitions = definitions
        self.waiting: list[str] = []

    def table(self, definition: Mapping[str, Any]) -> str:
        lines = ["| Key | Value | Default | Meaning |", "|---|---|---|---|"]
        for key, field in definition.get("properties", {}).items():
            name, kind = f"**`{key}`**" if key in definition.get("required", ()) else f"`{key}`", self._kind(field)
            lines.append(f"| {name} | {kind} | {_default(field)} | {_one_line(field.get('description', ''))} |")
        return "\n".join(lines) + "\n"

    def _kind(self, field: Mapping[str, Any]) -> str:
        if "$ref" in field:
            name = field["$ref"].rpartition("/")[2]
            if name not in self.waiting:
                self.waiting.append(name)
            return f"[{_title(name)}](#{_title(name).lower().replace(' ', '-')})"
        if members := field.get("anyOf") or field.get("oneOf"):
            return " or ".join(dict.fromkeys(self._kind(each) for each in members if each.get("type") != "null"))
        if "enum" in field or "const" in field:
            return ", ".join(_one_line(f"`{choice}`") for choice in field.get("enum") or [field["const"]])
        if "prefixItems" in field:
            return f"[{', '.join(map(self._kind, field['prefixItems']))}]"
        if field.get("items"):
            return f"list of {self._kind(field['items'])}"
        if isinstance(entry := field.get("additionalProperties"), dict):
            return f"by name: {self._kind(entry)}"
        kinds = field.get("type", [])
        return field.get("title") or " or ".join(
            _WORDS.get(k, k) for k in ([kinds] if isinstance(kinds, str) else kinds)
        )


def _default(field: Mapping[str, Any]) -> str:
    default = field.get("default")
    if default is None or default in ("", [], {}) or isinstance(default, dict):
        return ""
    items = default if isinstance(default, list) else [default]
    spelt = [
        f"{item:g}" if isinstance(item, float) else json.dumps(item, ensure_ascii=False).strip('"') for item in items
    ]
    return f"`[{', '.join(spelt)}]`" if isinstance(default, list) else f"`{spelt[0]}`"
