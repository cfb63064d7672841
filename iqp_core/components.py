"""Split a model into the parts that share no product and no row."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from iqp_core.matrices import Matrix, entries
from iqp_core.problem import Integers


class Component(NamedTuple):
    """Its variables, and the places of its terms and rows. All increase."""

    variables: Integers
    terms: Integers
    rows: Integers


def components(i: Integers, j: Integers, A: Matrix) -> list[Component]:
    """Of the products x_i·x_j and the rows A, smallest first. A row with no entry is in none."""
    (rows, columns, _), (m, n) = entries(A), A.shape
    if m and np.diff(A.indptr).min() > 0 and np.diff(A.indptr).max() == n:
        return [Component(*map(np.arange, (n, len(i), m)))]
    ends = np.append(i, columns), np.append(j, n + rows)
    graph = sparse.csr_array((np.ones(len(ends[0]), dtype=bool), ends), (n + m, n + m))
    count, labels = connected_components(graph, directed=False)
    groups = (
        np.split(np.argsort(each, kind="stable"), np.bincount(each, minlength=count).cumsum()[:-1])
        for each in (labels[:n], labels[i], labels[n:])
    )
    found = (Component(*parts) for parts in zip(*groups, strict=True) if len(parts[0]))
    return sorted(found, key=lambda component: len(component.variables))
