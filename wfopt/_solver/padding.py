"""Explicit zeros that make MUMPS faster.

MUMPS pays a fixed toll for each node of its elimination tree, and on a sparse chain nearly every variable is
a node. Variables with the same sparsity pattern share one, so each group of them is padded to a common pattern.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from wfopt._arrays import Array

Pattern = tuple[Array, Array]


def padded(jacobian: Pattern, hessian: Pattern, group: Array, free: Array) -> tuple[Pattern, Pattern]:
    """Both patterns, followed by the places that hold zeros. `group` and `free` are per variable."""
    columns = np.flatnonzero(free)
    members = sparse.csr_array((np.ones(len(columns)), (columns, group[columns])), (len(group), group.max() + 1))
    rows = sparse.csr_array((np.ones(len(jacobian[0])), jacobian), (jacobian[0].max(initial=0) + 1, len(group)))
    in_jacobian, in_hessian = (rows @ members @ members.T).tocoo(), sparse.tril(members @ members.T, -1).tocoo()
    return (
        (np.append(jacobian[0], in_jacobian.row), np.append(jacobian[1], in_jacobian.col)),
        (np.append(hessian[0], in_hessian.row), np.append(hessian[1], in_hessian.col)),
    )
