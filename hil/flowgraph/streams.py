"""The ports by which streams enter and leave a back end."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

Port = tuple[Any, int]


@dataclass
class Ends:
    """Where each stream enters the back end, and where each leaves it."""

    inputs: list[Port]
    outputs: list[Port]
    # A flowgraph does not keep blocks that are written in Python alive, so this must outlive its run.
    python_blocks: list[Any] = field(default_factory=list)


def ports(block: Any, count: int) -> list[Port]:
    """The block's first ports."""
    return [(block, index) for index in range(count)]
