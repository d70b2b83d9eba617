"""Walks a server's address space to find its variables."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from asyncua import ua

from daq_opcua.faults import LinkFault, status_name
from daq_opcua.nodes import Node
from daq_opcua.session import Session

_NODES_PER_BROWSE = 100
_REFERENCES_PER_REPLY = 1000
# Folders and properties count too, so that a server that makes up nodes without end is left in time.
_REFERENCES_PER_VARIABLE = 50


@dataclass
class Entry:
    node: Node
    """The node id, with its namespace as an index."""
    path: tuple[str, ...]
    unit: Node | None = None
    """The variable's EngineeringUnits property."""


@dataclass
class Tree:
    variables: list[Entry] = field(default_factory=list)
    too_deep: bool = False
    too_many: bool = False


def _node_id(node: Node) -> Any:
    return ua.ua_binary.nodeid_from_binary(ua.utils.Buffer(node.encode()))


async def _children(session: Session, nodes: Sequence[Node], most: int) -> list[Any]:
    """A BrowseResult for each node, with its further pages added until `most` references have come."""
    client = session.client.uaclient
    request = ua.BrowseParameters(RequestedMaxReferencesPerNode=_REFERENCES_PER_REPLY)
    request.View.Timestamp = ua.get_win_epoch()
    request.NodesToBrowse = [
        ua.BrowseDescription(
            NodeId=_node_id(node),
            BrowseDirection=ua.BrowseDirection.Forward,
            ReferenceTypeId=ua.NodeId(ua.ObjectIds.HierarchicalReferences),
            IncludeSubtypes=True,
            NodeClassMask=ua.NodeClass.Object | ua.NodeClass.Variable,
            ResultMask=ua.BrowseResultMask.All,
        )
        for node in nodes
    ]
    results = list(await client.browse(request) or ())
    if len(results) != len(nodes):
        raise LinkFault(f"the server answered for {len(results)} of {len(nodes)} nodes")
    for result in results:
        result.References = list(result.References or ())
        most -= len(result.References)
        more = result.ContinuationPoint
        while more:
            following = ua.BrowseNextParameters(ReleaseContinuationPoints=most < 0, ContinuationPoints=[more])
            pages = await client.browse_next(following)
            if most < 0 or not pages:
                break
            result.References += pages[0].References or ()
            most -= max(len(pages[0].References or ()), 1)
            more = pages[0].ContinuationPoint
    for place, result in enumerate(results):
        if result.StatusCode.value == ua.StatusCodes.BadNoContinuationPoints and len(nodes) > 1:
            results[place] = (await _children(session, [nodes[place]], most))[0]
    return results


async def walk(session: Session, start: Entry, depth: int, limit: int) -> Tree:
    """Walks level by level, so each variable gets its shortest path. The server's diagnostics are left out."""
    tree = Tree()
    seen = {start.node, Node(0, ua.ObjectIds.Server)}
    budget = _REFERENCES_PER_VARIABLE * max(limit, 1000)
    level, following = [start], list[Entry]()

    async def visit(part: slice) -> None:
        nonlocal budget
        for first in range(part.start, part.stop, _NODES_PER_BROWSE):
            parents = level[first : min(first + _NODES_PER_BROWSE, part.stop)]
            if budget <= 0:
                tree.too_many = True
                return
            for parent, result in zip(
                parents, await _children(session, [one.node for one in parents], budget), strict=True
            ):
                if parent is start and result.StatusCode.is_bad():
                    raise LinkFault(f"cannot browse {start.node}: {status_name(result.StatusCode.value)}")
                budget -= len(result.References)
                for reference in result.References:
                    note(parent, reference)

    def note(parent: Entry, reference: Any) -> None:
        target, name = reference.NodeId, reference.BrowseName
        if getattr(target, "ServerIndex", 0) or getattr(target, "NamespaceUri", None) or target.Identifier is None:
            return
        node = Node(target.NamespaceIndex, target.Identifier)
        is_property = reference.ReferenceTypeId == ua.NodeId(ua.ObjectIds.HasProperty)
        if is_property and name.Name == "EngineeringUnits":
            parent.unit = node
        elif node in seen or (is_property and name.NamespaceIndex == 0):
            return
        elif len(parent.path) - len(start.path) >= depth:
            tree.too_deep = True
        elif len(tree.variables) >= limit:
            tree.too_many = True
        else:
            seen.add(node)
            following.append(Entry(node, (*parent.path, name.Name or "")))
            if reference.NodeClass == ua.NodeClass.Variable:
                tree.variables.append(following[-1])

    while level:
        await session.in_batches(len(level), visit)
        level, following = following, []
    return tree
