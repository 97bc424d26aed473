"""What a gauge, dam or lake is worth, by how well its watershed is kept. Worths are thousandths of an error."""

from hydroscale._kernels.jit import helper
from hydroscale._kernels.upscaling.block import Block

WORTH = 16_000  # of a point of weight 1
# It earns a share of that for a mismatch under CLOSE, another under FAIR, and the rest by degrees under LOOSE.
CLOSE, FAIR, LOOSE = 0.01, 0.05, 0.25
IF_CLOSE, IF_FAIR = 0.45, 0.35
BY_DEGREES = 1 - IF_CLOSE - IF_FAIR
INTO_LAKE = 0.5  # the share that a lake loses to any river from outside


@helper
def share_earned(mismatch: float) -> float:
    return IF_CLOSE * (mismatch < CLOSE) + IF_FAIR * (mismatch < FAIR) + BY_DEGREES * max(1 - mismatch / LOOSE, 0)


@helper
def stake_lost(block: Block, node: int, area: int, is_gained: bool) -> float:
    """What the points at a node lose if an area crosses its divide. It has no steps, since small errors add up."""
    record = block.nodes[node]
    if not record.stake:
        return 0.0
    mismatch = area / record.area
    share = IF_CLOSE * min(mismatch / CLOSE, 1) + IF_FAIR * min(mismatch / FAIR, 1)
    share += BY_DEGREES * min(mismatch / LOOSE, 1) + INTO_LAKE * (is_gained and record.holds_lake)
    return record.stake * share
