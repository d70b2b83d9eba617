"""Finds RTU frames among line noise.

An adaptor or a serial server hides the silences that part frames on the line, so only the CRC tells where one begins.
"""

from collections.abc import Callable, Container, Iterator

SHORTEST_FRAME = 5
LONGEST_FRAME = 260
_READS = (1, 2, 3, 4)


def frames(data: bytes, expected: Container[bytes], intact: Callable[[bytes], bool]) -> Iterator[tuple[int, int]]:
    """Where each reply to a read starts and ends.

    `expected` has the first three bytes of the replies that were ever asked for. Whatever lies wholly after them
    in such a reply is its data, even if the reply is damaged or unfinished and the data looks like a frame.
    """
    start = inside_from = inside_until = 0
    while start + SHORTEST_FRAME <= len(data) and (start < inside_from or inside_until <= len(data)):
        function = data[start + 1]
        end = start + SHORTEST_FRAME + (data[start + 2] if function in _READS else 0)
        # A stray byte before a reply of unit 3 or 4 can look like the beginning of another unit's.
        outside = end > inside_until or (start < inside_from and data[start : start + 3] in expected)
        if outside and function & 0x7F in _READS and end <= len(data) and intact(data[start:end]):
            yield start, end
            start = inside_from = inside_until = end
            continue
        if start >= inside_until and data[start : start + 3] in expected:
            inside_from, inside_until = start + 3, end
        start += 1


def describe_rest(data: bytes, head: bytes) -> str:
    """What to call bytes that made no frame, when the reply should have begun with `head`."""
    start = data.find(head[:2])
    if start >= 0 and len(data) - start < SHORTEST_FRAME + head[2]:
        return "the reply was cut short"
    return "the reply was damaged (bad CRC)" if len(data) >= SHORTEST_FRAME else "line noise came instead of the reply"
