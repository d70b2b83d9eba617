"""The public surface as lines of text, so that an earlier release's list can be compared with today's."""

import dataclasses
import enum
import inspect
import re

import daq as package
from tests.support.commands import daq


def commands(*words):
    """Each command, its flags, the choices of its arguments, and the place of each positional argument."""
    text, name = daq(*words, "--help").out, " ".join(("daq", *words))
    yield name
    if below := text.partition("\n  COMMAND\n")[2]:
        for word in re.findall(r"^    ([a-z][\w-]*)(?:  |$)", below, re.M):
            yield from commands(*words, word)
        return
    usage = " ".join(text.partition("\n\n")[0].split())
    positional = text.partition("\npositional arguments:\n")[2].partition("\n\n")[0]
    for place, argument in enumerate(re.findall(r"^  (\S+)", positional, re.M), 1):
        yield from _argument(f"{name} <{place}>", argument, re.search(rf"\[{re.escape(argument)}[] ]", usage))
    for spellings in re.findall(r"^  (-\S+(?: \S+)*)", text.rpartition("\noptions:\n")[2], re.M):
        for spelling in spellings.split(", "):
            flag, _, value = spelling.partition(" ")
            if flag not in ("-h", "--help"):
                required = f" {flag} " in re.sub(r"\[.*?]|\(.*?\)", "", usage) + " "
                yield from _argument(f"{name} {flag}{' VALUE' if value else ''}", value, not required)


def _argument(name, value, optional):
    yield name
    if optional:
        yield f"{name} is optional"
    if value.startswith("{") or "|" in value:
        yield from (f"{name} = {choice}" for choice in re.split("[,|]", value.strip("{}")))


def keys(node, root, path="", within=()):
    """Each key of a JSON Schema by its path, and each fixed value. The names of definitions play no part."""
    if not isinstance(node, dict):
        return
    if (reference := node.get("$ref")) and reference not in within:
        target = root
        for part in reference.split("/")[1:]:
            target = target[part]
        yield from keys(target, root, path, (*within, reference))
    for value in [*node.get("enum", ()), *([node["const"]] if "const" in node else ())]:
        yield f"{path} = {value}"
    properties = node.get("properties", {})
    for owner in _by_kind(path, properties):
        for key, child in properties.items():
            yield (below := f"{owner}.{key}".lstrip("."))
            yield from keys(child, root, below, within)
    for child in (node.get("additionalProperties"), *node.get("patternProperties", {}).values()):
        yield from keys(child, root, f"{path}.*", within)
    for child in (node.get("items"), *node.get("prefixItems", ())):
        yield from keys(child, root, f"{path}[]", within)
    for child in (*node.get("anyOf", ()), *node.get("oneOf", ()), *node.get("allOf", ()), node.get("then")):
        yield from keys(child, root, path, within)


def _by_kind(path, properties):
    """A key that one kind of system, source or output loses must not be hidden by another kind that has it."""
    kind = properties.get("kind") or properties.get("driver") or {}
    names = kind.get("enum") or ([kind["const"]] if "const" in kind else ())
    return [f"{path}({name})" for name in names] if names and re.fullmatch(r"\w+\.\*", path) else [path]


def plant_keys():
    schema = daq("schema").json()
    return keys(schema, schema)


def routes(openapi):
    """Each route with its operation id and role, its parameters, and the keys of its body and its answer."""
    for path, methods in openapi["paths"].items():
        for method, operation in methods.items():
            name = f"{method.upper()} {path}"
            yield f"{name} is {operation['operationId']}"
            yield f"{name} for {operation['x-role'] or 'anyone'}"
            for parameter in operation["parameters"]:
                yield f"{name} {parameter['in']} {parameter['name']}"
                yield from keys(parameter["schema"], openapi, f"{name} {parameter['in']} {parameter['name']}")
            for part, about in {"body": operation.get("requestBody", {}), **operation["responses"]}.items():
                for media, content in about.get("content", {}).items() if part != "default" else ():
                    yield f"{name} {part} {media}"
                    yield from keys(content["schema"], openapi, f"{name} {part} ")


def reports(listed):
    """From the answer of /api/v1/reports."""
    for report in listed:
        yield report["name"]
        for option in report["options"]:
            yield f"{report['name']} {option['name']}"
            yield from (f"{report['name']} {option['name']} = {choice}" for choice in option["choices"])


def python_names():
    """Each public name and its members, and each parameter with its place and default."""
    for name in package.__all__:
        thing = getattr(package, name)
        yield name
        if not inspect.isclass(thing):
            yield from _parameters(name, thing)
        elif issubclass(thing, enum.Enum):
            yield from (f"{name}.{member.name} = {member.value}" for member in thing)
        else:
            yield from _members(name, thing)


def _members(name, kind):
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    yield from (f"{name}.{field}" for field in (*fields, *getattr(kind, "model_fields", ())))
    if inspect.isfunction(kind.__init__) and kind.__init__.__module__.startswith("daq"):
        yield from _parameters(name, kind)
    own = {key for base in kind.__mro__ if base.__module__.startswith("daq") for key in vars(base)}
    for key in own:
        if not key.startswith(("_", "model_")):
            yield f"{name}.{key}"
            if inspect.isfunction(member := inspect.getattr_static(kind, key)):
                yield from _parameters(f"{name}.{key}", member)


def _parameters(name, function):
    if inspect.iscoroutinefunction(function):
        yield f"{name} is async"
    for place, each in enumerate(inspect.signature(function).parameters.values(), 1):
        where = "keyword" if each.kind is each.KEYWORD_ONLY else place
        yield f"{name}({where}: {each.name})"
        if each.default is not each.empty:
            yield f"{name}({where}: {each.name} = {each.default})"
    required = [each for each in inspect.signature(function).parameters.values() if each.default is each.empty]
    yield f"{name} needs ({', '.join(each.name for each in required)})"
