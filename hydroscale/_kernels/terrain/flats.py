"""Lead water over flats along the cheapest paths, where a step costs less the further it is from higher ground.

A pixel's key is the rank of the way out that it leads to, then the cost of getting there, then its direction. Keys
only ever fall, so tiles can exchange them in any order and reach the same result. Real ways out have rank 0. In a
flat that has none, the pixel furthest from the shore has the lowest rank, and becomes the sink.
"""

import heapq

import numpy as np

from hydroscale._base.types import Array
from hydroscale._kernels.jit import helper, integer, kernel
from hydroscale._kernels.network.d8 import NODATA, SINK, offsets
from hydroscale._kernels.terrain.shores import PER_PIXEL

SHORE_REACH = 32  # pixels: further out, all steps cost the same
FAR = SHORE_REACH * PER_PIXEL
ON_CHANNEL = 1  # the weight of a mapped stream. Its diagonals count double, so that flow leaves out none of its corners
# `neighbours` has a bit for each direction in which the flat goes on, and `round` tells when the key last fell.
FLAT = np.dtype(
    [
        ("rank", "i8"),
        ("cost", "i8"),
        ("pixel", "i4"),
        ("round", "i4"),
        ("weight", "i4"),
        ("neighbours", "u2"),
        ("code", "u2"),
    ]
)
OFFER = np.dtype([("place", "i8"), ("rank", "i8"), ("cost", "i8"), ("code", "i8")])


@kernel
def survey_flats(heights: Array, codes: Array, pixels: Array, distances: Array) -> tuple[Array, Array]:
    """For each listed pixel, a bit for each direction in which its flat goes on, and one for each way out.

    It also starts their `distances` to higher ground.
    """
    height, code, distance, offset = heights.ravel(), codes.ravel(), distances.ravel(), offsets(codes.shape[1])
    neighbours, ways_out = np.zeros(pixels.size, np.uint8), np.zeros(pixels.size, np.uint8)
    for index, pixel in enumerate(pixels):
        for direction in range(8):
            other = pixel + offset[direction]
            is_as_high = height[other] == height[pixel]
            neighbours[index] |= (is_as_high & (code[other] == SINK)) << direction
            ways_out[index] |= (is_as_high & (code[other] != SINK)) << direction
            if not is_as_high and code[other] < NODATA:
                distance[pixel] = min(distance[pixel], PER_PIXEL + direction % 2)
    return neighbours, ways_out


def step_weights(distances: Array) -> Array:
    """The cost of a step on a flat for each unit of length, which falls with the distance from higher ground."""
    return 8 + 8 * FAR // distances.astype(np.int32)


@helper
def _offer(flats: Array, node: int, rank: int, cost: int, code: int, step_lengths: Array, width: int) -> bool:
    """Let a node step to a neighbour of this rank and cost if that lowers its own, and return whether it did."""
    flat = flats[node]
    weight = 2 if flat.weight == ON_CHANNEL and code & 1 else flat.weight
    cost += weight * step_lengths[flat.pixel // width - 1, code]
    if rank == flat.rank and cost == flat.cost:
        flat.code = min(flat.code, code)
    elif rank < flat.rank or (rank == flat.rank and cost < flat.cost):
        flat.rank, flat.cost, flat.code = rank, cost, code
        return True
    return False


@kernel
def relax(flats: Array, nodes: Array, offers: Array, step_lengths: Array, width: int, this_round: int) -> None:
    """Offer each of `nodes` a path through another tile, and spread the keys that fell through the padded tile."""
    offset, node_of = offsets(width), np.zeros((step_lengths.shape[0] + 2) * width, np.int32)
    for index, node in enumerate(nodes):
        offer = offers[index]
        if _offer(flats, node, offer.rank, offer.cost, offer.code, step_lengths, width):
            flats[node].round = this_round
    for node in range(flats.size):
        node_of[flats[node].pixel] = node + 1
    queue = [
        (flats[node].rank, flats[node].cost, node) for node in range(flats.size) if flats[node].round == this_round
    ]
    heapq.heapify(queue)
    while queue:
        rank, cost, node = heapq.heappop(queue)
        if rank != flats[node].rank or cost != flats[node].cost:
            continue
        for direction in range(8):
            other = integer(node_of[flats[node].pixel + offset[direction]]) - 1
            if other >= 0 and _offer(flats, other, rank, cost, (direction + 4) % 8, step_lengths, width):
                flats[other].round = this_round
                heapq.heappush(queue, (rank, flats[other].cost, other))
