"""Ties each point to its variable, however the server numbers its namespaces."""

from collections.abc import Mapping

import numpy as np
import structlog

from daq.core.arrays import Bools
from daq_opcua.faults import printable
from daq_opcua.nodes import Node
from daq_opcua.requests import read_item

# What a point's `ns=` index meant when it was first seen, by server, tag and node. It is kept for the life of the
# process, so that a reload of the plant file does not tie an unchanged point to another variable.
_first_meanings: dict[tuple[str, str, Node], str] = {}

log = structlog.get_logger()


class Binding:
    """The points' nodes under one table of namespaces. A node that several points share is read once."""

    def __init__(self, link: str, url: str, nodes: Mapping[str, Node], table: tuple[str, ...]) -> None:
        self.table = table
        moved: dict[int, str] = {}
        first_seen: dict[int, str] = {}
        place_of: dict[bytes, int] = {}
        places = []
        for tag, node in nodes.items():
            index, encoded = node.namespace, None
            if isinstance(index, str) or index == 0:
                encoded = node.encode(table)
            else:
                current = table[index] if index < len(table) else None
                uri = _first_meanings.get((url, tag, node), current)
                if uri is not None:
                    if (url, tag, node) not in _first_meanings:
                        _first_meanings[url, tag, node] = first_seen[index] = uri
                    encoded = (node if uri == current else Node(uri, node.identifier)).encode(table)
                    if uri != current:
                        moved[index] = uri
            places.append(place_of.setdefault(read_item(encoded) if encoded else b"", len(place_of)))
        self.items = list(place_of)
        """A `read_item` for each node. One empty item stands for all whose namespace the server lacks."""
        self.places = np.array(places, np.int64)
        """Each point's item."""
        self.resolved: Bools = np.array([bool(item) for item in self.items], bool)
        for index, uri in first_seen.items():
            advice = f"write nsu={printable(uri)} in place of ns={index}"
            log.warning("a namespace number may mean another namespace at the next start", link=link, advice=advice)
        for index, uri in moved.items():
            advice = f"replace ns={index} with nsu={printable(uri)} before the daemon is next started"
            log.warning("a namespace has moved on the server", link=link, advice=advice)
