"""How much each single entry of the data matters."""

import numpy as np

from .._linalg import Array
from .._linalg.wide import shifted
from .entrywise import Entrywise
from .products import gradient
from .request import Request


def sensitivities(request: Request, chosen: Array) -> tuple[Array, Array]:
    """For each entry of [A, b; B, d], its largest share in the number of a chosen entry of Lᵀx, and whose it is."""
    entrywise, gain = Entrywise(request, "auto"), request.gain
    rows, sizes = entrywise.rows, np.hstack([entrywise.sizes.dense(), entrywise.sizes.e])
    largest, owner = np.zeros(sizes.shape), np.full(sizes.shape, chosen[0], np.int32)
    for i in chosen:
        slopes = gradient(rows._replace(G=rows.G[:, i, None], K=rows.K[:, i, None]))
        shares = shifted(np.abs(slopes) * sizes * gain.mantissas[i], int(gain.exponents[i]) + entrywise.sizes.exponent)
        owner[shares > largest] = i
        np.maximum(largest, shares, out=largest)
    return largest, owner
