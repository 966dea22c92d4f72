"""The pieces of a dask collection as a plain task graph, which is the same for arrays and DataFrames."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any
from uuid import uuid4

from dask._task_spec import DataNode, Task, TaskRef, convert_legacy_graph
from dask.core import flatten
from dask.delayed import Delayed

_FAN_IN = 8


def fresh_name(step: str) -> str:
    return f"{step}-{uuid4().hex}"


@dataclass(frozen=True)
class Pieces:
    graph: dict[Any, Any]
    # Each is a name and an index.
    keys: list[Any]

    @classmethod
    def of(cls, collection: Any) -> "Pieces":
        return cls(dict(collection.__dask_graph__()), list(flatten(collection.__dask_keys__())))

    @property
    def name(self) -> str:
        return self.keys[0][0]

    def map(self, step: str, function: Callable[..., Any], *others: "Pieces | Delayed") -> "Pieces":
        """``function`` gets a piece, then of each other the matching piece or the one value."""
        name, graph, keys = fresh_name(step), dict(self.graph), []
        for other in others:
            graph |= other.graph if isinstance(other, Pieces) else other.dask
        for number, key in enumerate(self.keys):
            inputs = [key, *(other.keys[number] if isinstance(other, Pieces) else other.key for other in others)]
            keys.append((name, *key[1:]))
            graph[keys[-1]] = Task(keys[-1], function, *map(TaskRef, inputs))
        return Pieces(graph, keys)

    def numbers(self) -> "Pieces":
        """0, 1, 2, ..., for a `map` that must know which piece it has."""
        name = fresh_name("number")
        numbers = {(name, number): number for number in range(len(self.keys))}
        return Pieces(numbers, list(numbers))

    def fold(self, merge: Callable[[list[Any]], Any], fan_in: float = _FAN_IN) -> Delayed:
        """Merge the pieces in order, in a tree."""
        graph, keys = dict(self.graph), self.keys
        while True:
            name, step = fresh_name("merge"), int(min(fan_in, len(keys)))
            batches = [keys[start : start + step] for start in range(0, len(keys), step)]
            keys = [(name, number) for number in range(len(batches))]
            for key, batch in zip(keys, batches, strict=True):
                graph[key] = Task(key, lambda *parts: merge(list(parts)), *map(TaskRef, batch))
            if len(keys) == 1:
                return Delayed(keys[0], graph)

    def made_anew_after(self, gate: Delayed) -> "Pieces":
        """A copy of the graph that starts once the gate is done, so that the pieces need not wait for it in memory.

        ``dask.graph_manipulation.bind`` is meant for this, but loses the dependencies of ``Task`` objects.
        """
        if any("barrier" in str(key) for key in self.graph):
            return self  # A shuffle cannot be copied, and keeps its data on disk in any case.
        nodes, mark = convert_legacy_graph(self.graph), uuid4().hex
        renamed = {
            key: (f"{key[0]}-{mark}", *key[1:]) if isinstance(key, tuple) else f"{key}-{mark}"
            for key, node in nodes.items()
            if not isinstance(node, DataNode)
        }
        graph = {key: value for key, value in self.graph.items() if key not in renamed} | dict(gate.dask)
        for key, new_key in renamed.items():
            node = nodes[key].substitute(renamed, key=new_key)  # type: ignore[arg-type]
            is_root = not any(dependency in renamed for dependency in nodes[key].dependencies)
            graph[new_key] = Task(new_key, _first, node, TaskRef(gate.key)) if is_root else node
        return Pieces(graph, [renamed.get(key, key) for key in self.keys])


def _first(value: Any, waited_for: Any) -> Any:
    return value
