"""Adds explicit zeros to the Jacobian, which make MUMPS faster.

MUMPS spends a fixed time on each node of its elimination tree, and on a sparse chain nearly every variable is
a node. Variables that are in the same rows share one, so a row with one of a group is padded to hold them all.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from wfopt._arrays import Array

Pattern = tuple[Array, Array]


def padded(jacobian: Pattern, group: Array, free: Array) -> Pattern:
    """Extend the pattern by the places that hold zeros. `group` and `free` have an entry for each variable."""
    columns = np.flatnonzero(free)
    members = sparse.csr_array((np.ones(len(columns)), (columns, group[columns])), (len(group), group.max() + 1))
    rows = sparse.csr_array((np.ones(len(jacobian[0])), jacobian), (jacobian[0].max(initial=0) + 1, len(group)))
    places = (rows @ members @ members.T).tocoo()
    return np.append(jacobian[0], places.row), np.append(jacobian[1], places.col)
