"""Boosted, extremely randomised trees under an absolute loss.

They are grown many times a run on small tables, where scikit-learn's are ten times slower and LightGBM's
need a system OpenMP.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hybridload.models.compiled import kernel


@dataclass(frozen=True)
class Forest:
    """Full binary trees in heap order. A node that does not split has an infinite threshold."""

    column: np.ndarray  # (trees, 2^depth - 1)
    threshold: np.ndarray  # likewise
    leaf: np.ndarray  # (trees, 2^depth)

    def predict(self, x: np.ndarray) -> np.ndarray:
        """The sum of the trees for rows x (n, columns)."""
        return _predict(np.ascontiguousarray(x, np.float32), self.column, self.threshold, self.leaf)


class TreeSettings(NamedTuple):
    depth: int
    rate: float  # the share of each tree's correction that is kept
    sample: int  # rows that a tree sees
    tried: int  # random cuts at each node, of which the best is made
    least: int  # rows in a leaf


def grow(x: np.ndarray, y: np.ndarray, trees: int, shape: TreeSettings) -> Forest:
    """The same rows always give the same forest."""
    shape = shape._replace(sample=min(shape.sample, len(y)))
    return Forest(*_grow(np.ascontiguousarray(x, np.float32), y.astype(np.float32), trees, *shape))


@kernel
def _grow(
    x: np.ndarray,
    residual: np.ndarray,
    trees: int,
    depth: int,
    rate: float,
    sample: int,
    tried: int,
    least: int,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    np.random.seed(0)
    inner = 2**depth - 1
    column = np.zeros((trees, inner), np.int32)
    threshold = np.full((trees, inner), np.inf, np.float32)
    leaf = np.zeros((trees, inner + 1), np.float32)
    order = np.arange(len(x))
    edges = np.zeros((2 * inner + 1, 2), np.int64)
    columns = np.zeros(tried, np.uint32)
    cuts = np.zeros(tried, np.float32)
    for tree in range(trees):
        for i in range(sample):
            j = np.random.randint(i, len(x))
            order[i], order[j] = order[j], order[i]
        rows = order[:sample].copy()
        width = np.float32(np.abs(residual[rows]).mean() * 0.5 + 1e-12)
        slope = np.minimum(np.maximum(residual / width, -1), 1).astype(np.float32)
        edges[0, 0] = 0
        edges[0, 1] = sample
        for node in range(inner):
            start = edges[node, 0]
            stop = edges[node, 1]
            middle = stop
            if stop - start >= 2 * least:
                for k in range(tried):
                    columns[k] = np.random.randint(x.shape[1])
                    cuts[k] = x[rows[np.random.randint(start, stop)], columns[k]]
                best = _best_cut(x, slope, rows[start:stop], columns, cuts, least)
                if best >= 0:
                    column[tree, node] = columns[best]
                    threshold[tree, node] = cuts[best]
                    middle = start
                    for i in range(start, stop):
                        if x[rows[i], columns[best]] <= cuts[best]:
                            rows[i], rows[middle] = rows[middle], rows[i]
                            middle += 1
            edges[2 * node + 1, 0] = start
            edges[2 * node + 1, 1] = middle
            edges[2 * node + 2, 0] = middle
            edges[2 * node + 2, 1] = stop
        for node in range(inner + 1):
            start = edges[inner + node, 0]
            stop = edges[inner + node, 1]
            total = weight = 0.0
            for i in range(start, stop):
                total += slope[rows[i]]
                weight += width / max(abs(residual[rows[i]]), width)
            leaf[tree, node] = rate * width * total / (weight + 1)
        residual -= _predict(x, column[tree : tree + 1], threshold[tree : tree + 1], leaf[tree : tree + 1])
    return column, threshold, leaf


@kernel
def _best_cut(
    x: np.ndarray, slope: np.ndarray, rows: np.ndarray, columns: np.ndarray, cuts: np.ndarray, least: int
) -> int:
    total = np.float32(0)
    for row in rows:
        total += slope[row]
    best = -1
    most = total * total / len(rows)
    for k in range(len(cuts)):
        left = np.float32(0)
        count = np.float32(0)
        c = columns[k]
        cut = cuts[k]
        for row in rows:
            inside = np.float32(x[np.uint64(row), c] <= cut)
            left += inside * slope[np.uint64(row)]
            count += inside
        if least <= count <= len(rows) - least:
            gain = left * left / count + (total - left) ** 2 / (len(rows) - count)
            if gain > most:
                best = k
                most = gain
    return best


@kernel
def _predict(x: np.ndarray, column: np.ndarray, threshold: np.ndarray, leaf: np.ndarray) -> np.ndarray:
    total = np.zeros(len(x), np.float32)
    inner = column.shape[1]
    depth = int(np.log2(inner + 1) + 0.5)
    for tree in range(len(leaf)):
        node = np.zeros(len(x), np.uint32)
        for _ in range(depth):
            for i in range(len(x)):
                at = node[i]
                node[i] = 2 * at + 1 + (x[i, np.uint32(column[tree, at])] > threshold[tree, at])
        for i in range(len(x)):
            total[i] += leaf[tree, node[i] - inner]
    return total
