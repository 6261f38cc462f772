#!/usr/bin/env python3
"""Fails if modules of a crate import each other in a circle, at its top or inside any of its folders.

Usage: module_order.py [SRC ...], by default the `src` folder of every crate.

A module stands for all that is inside it, and is held against its siblings. A name that a parent re-exports
counts as the module it comes from. Comments, strings and test modules do not count.
"""

import re
import sys
from collections import defaultdict, deque
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

# The names on the way from the crate's root, which is itself the empty tuple.
Names = tuple[str, ...]
# For each module, the siblings that it uses, each with one file that does so.
Graph = dict[Names, dict[Names, Path]]

LEXEME = re.compile(
    r"""
      //[^\n]* | /\*.*?\*/                 # comments
    | b?r(?P<hashes>\#*)".*?"(?P=hashes)   # raw strings
    | "(?:\\.|[^"\\])*"                    # strings
    | '(?:\\.[^']*|[^'\\])'                # characters
    | (?P<token>\w+|::|\S)
    """,
    re.VERBOSE | re.DOTALL,
)
TEST_ONLY = ["#", "[", "cfg", "(", "test", ")", "]"]
DEFINITIONS = {"struct", "enum", "trait", "type", "fn", "const", "static"}


@dataclass
class Module:
    file: Path
    # Every path that its code writes, as it is written.
    paths: list[Names]
    # The path behind each name that it imports.
    imports: dict[str, Names]
    # The paths that it imports with `*`.
    globs: list[Names]
    definitions: set[str]


def take_item(tokens: deque[str]) -> deque[str]:
    """Removes the tokens up to the `;` or the `}` that ends an item, and returns those inside its braces."""
    inside: deque[str] = deque()
    depth = 0
    while tokens:
        token = tokens.popleft()
        depth -= token == "}"
        if depth == 0 and token in (";", "}"):
            break
        if depth > 0:
            inside.append(token)
        depth += token == "{"
    return inside


def take_paths(tokens: deque[str], start: Names = ()) -> Iterator[tuple[Names, str]]:
    """Removes a path, or a tree such as `a::{b, c::d as e}`, and yields each path with its local name."""
    if tokens[0] == "{":
        tokens.popleft()
        while tokens[0] != "}":
            yield from take_paths(tokens, start)
            if tokens[0] == ",":
                tokens.popleft()
        tokens.popleft()
        return
    name = tokens.popleft()
    path = start if name == "self" and start else (*start, name)
    if tokens and tokens[0] == "::":
        tokens.popleft()
        yield from take_paths(tokens, path)
    elif tokens and tokens[0] == "as":
        tokens.popleft()
        yield path, tokens.popleft()
    else:
        yield path, path[-1]


def starts_test_module(tokens: deque[str]) -> bool:
    ahead = [tokens[index] for index in range(min(len(tokens), len(TEST_ONLY) + 5))]
    rest = [token for token in ahead[len(TEST_ONLY) :] if token not in ("pub", "(", "crate", "super", ")")]
    return ahead[: len(TEST_ONLY)] == TEST_ONLY and rest[:1] == ["mod"]


class Crate:
    """The modules that a crate's root declares, at any depth."""

    def __init__(self, src: Path) -> None:
        self.src = src
        self.modules: dict[Names, Module] = {}
        self.read_file((), [src / "lib.rs", src / "main.rs"])

    def read_file(self, name: Names, candidates: list[Path]) -> None:
        file = next((path for path in candidates if path.is_file()), None)
        if file is None:
            sys.exit(f"there is no {' and no '.join(map(str, candidates))}")
        lexemes = LEXEME.finditer(file.read_text(encoding="utf-8"))
        self.read(name, file, deque(lexeme["token"] for lexeme in lexemes if lexeme["token"]))

    def read(self, name: Names, file: Path, tokens: deque[str]) -> None:
        module = self.modules[name] = Module(file, [], {}, [], set())
        while len(tokens) > 1:
            if tokens[0] == "#" and starts_test_module(tokens):
                take_item(tokens)
            elif tokens[0] == "mod":
                self.read_child((*name, tokens[1]), file, tokens)
            elif tokens[0] == "use":
                tokens.popleft()
                for path, local in take_paths(tokens):
                    module.paths.append(path)
                    if local == "*":
                        module.globs.append(path[:-1])
                    else:
                        module.imports[local] = path
            elif tokens[0].isidentifier() and tokens[1] == "::":
                module.paths.extend(path for path, _ in take_paths(tokens))
            elif tokens.popleft() in DEFINITIONS:
                module.definitions.add(tokens[0])

    def read_child(self, name: Names, parent: Path, tokens: deque[str]) -> None:
        is_inline = tokens[2] == "{"
        body = take_item(tokens)
        if is_inline:
            self.read(name, parent, body)
        else:
            place = self.src.joinpath(*name)
            self.read_file(name, [place.with_suffix(".rs"), place / "mod.rs"])

    def home(self, at: Names, path: Names, seen: frozenset[tuple[Names, str]] = frozenset()) -> Names:
        """The module that `path` leads into from the module `at`. An outside path leads nowhere else."""
        for name in path:
            if name == "crate":
                at = ()
            elif name == "super":
                at = at[:-1]
            elif (*at, name) in self.modules:
                at = (*at, name)
            elif name != "self":
                return self.origin(at, name, seen)
        return at

    def origin(self, at: Names, name: str, seen: frozenset[tuple[Names, str]]) -> Names:
        """The module from which `at` has the item `name`."""
        if (at, name) in seen:
            return at
        seen |= {(at, name)}
        module = self.modules[at]
        if name in module.imports:
            return self.home(at, module.imports[name], seen)
        if name not in module.definitions:
            for glob in module.globs:
                source = self.home(at, (*glob, name), seen)
                if name in self.modules[source].definitions:
                    return source
        return at

    def graph(self) -> Graph:
        graph: Graph = defaultdict(dict)
        for name, module in self.modules.items():
            for path in module.paths:
                used = self.home(name, path)
                for depth in range(1, min(len(name), len(used)) + 1):
                    if name[:depth] != used[:depth]:
                        graph[name[:depth]].setdefault(used[:depth], module.file)
                        break
        return graph


def reachable(graph: Graph, start: Names) -> set[Names]:
    found: set[Names] = set()
    waiting = [start]
    while waiting:
        new = graph.get(waiting.pop(), {}).keys() - found
        found |= new
        waiting.extend(new)
    return found


def circles(graph: Graph) -> list[list[Names]]:
    """Each group of modules in which every one leads to every other."""
    reach = {name: reachable(graph, name) for name in graph}
    groups = {frozenset(other for other in reach[name] if name in reach.get(other, ())) for name in reach}
    return sorted(sorted(group) for group in groups if group)


def main(arguments: list[str]) -> int:
    project = Path(__file__).resolve().parent.parent
    folders = [Path(argument) for argument in arguments] or sorted(project.glob("crates/*/src"))
    count = 0
    for src in folders:
        graph = Crate(src).graph()
        for circle in circles(graph):
            count += 1
            print(f"{src}: a circle of {', '.join('::'.join(name) for name in circle)}")
            for name in circle:
                for used, file in graph[name].items():
                    if used in circle:
                        print(f"  {file.relative_to(src)} uses {'::'.join(used)}")
    print(f"Circles of modules: {count}. Crates read: {len(folders)}.")
    return 1 if count else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
