"""Plain, slow versions of what hydroscale computes. They share no code with it."""

import functools
import itertools
import math
from collections import defaultdict

import numpy as np
import pyproj
from scipy import ndimage, sparse
from scipy.optimize import linprog

from tests.inputs import SEA, STEPS

GEOD = pyproj.Geod(ellps="WGS84")


class Network:
    """A map of MERIT codes as a dictionary from each (row, column) of land to the next, or to None at an end."""

    def __init__(self, codes, wraps=False):
        self.shape = codes.shape
        self.down, targets = dict.fromkeys(map(tuple, np.argwhere(codes != SEA).tolist())), {}
        for place in self.down:
            rows, columns = STEPS.get(codes[place], (0, 0))
            target = place[0] + rows, (place[1] + columns) % codes.shape[1] if wraps else place[1] + columns
            if target in self.down and target != place:
                targets[place] = target
        self.link(targets)

    @classmethod
    def of_level(cls, level, wraps=False):
        """With the D8 links of most methods, or the free ones of FLOW."""
        if "flwdir" in level:
            return cls(level.flwdir.values, wraps)
        network, links = cls(np.where(level.dsrow < 0, SEA, 0)), np.stack([level.dsrow, level.dscol], axis=-1)
        network.link({cell: target for cell in network.down if (target := tuple(links[cell].tolist())) != cell})
        return network

    def link(self, targets):
        self.down, self.up = {place: targets.get(place) for place in self.down}, defaultdict(list)
        for place, target in self.down.items():
            self.up[target].append(place)
        self.order = list(self.up[None])  # downstream first; what lies on or above a loop is never reached
        for place in self.order:
            self.order.extend(self.up[place])

    def path(self, place):
        while place is not None:
            yield place
            place = self.down[place]

    def accumulate(self, values):
        totals = {place: values[place] for place in self.down}
        for place in reversed(self.order):
            if self.down[place] is not None:
                totals[self.down[place]] += totals[place]
        return totals

    def first_met(self, labels):
        """For each place the label of the first labelled place on its path, or None."""
        met = {None: None}
        for place in self.order:
            met[place] = labels.get(place, met[self.down[place]])
        return met

    def strahler(self):
        orders = {}
        for place in reversed(self.order):
            donors = [orders[donor] for donor in self.up[place]] or [1]
            orders[place] = max(donors) + (donors.count(max(donors)) > 1)
        return orders

    def as_map(self, values, fill=np.nan):
        result = np.full(self.shape, fill, float)
        for place, value in values.items():
            result[place] = value
        return result


class Fine(Network):
    """A placed network, with areas in m2 and lengths in m."""

    def __init__(self, flwdir):
        self.x, self.y, self.transform = flwdir.x.values, flwdir.y.values, flwdir.rio.transform()
        self.is_geographic, self.step = flwdir.rio.crs.is_geographic, self.transform.a
        self.wraps = self.is_geographic and math.isclose(self.step * self.x.size, 360)
        super().__init__(flwdir.values, self.wraps)
        self.area = np.repeat([[self._area(y)] for y in self.y], self.x.size, axis=1)
        self.uparea = self.accumulate(self.area)
        self._sizes = self.accumulate(np.rint(self.area * 1e4).astype(np.int64))  # ties are decided in whole cm2

    def _area(self, y):
        if not self.is_geographic:
            return self.step**2
        edges = np.sin(np.radians([y + self.step / 2, y - self.step / 2]))
        zones = edges / (1 - GEOD.es * edges**2) + np.arctanh(GEOD.es**0.5 * edges) / GEOD.es**0.5
        return GEOD.b**2 / 2 * math.radians(self.step) * (zones[0] - zones[1])

    def sides(self, row):
        y, step = self.y[row], self.step
        if not self.is_geographic:
            return step, step
        return GEOD.inv(0, y, step, y)[2], GEOD.inv(0, y - step / 2, 0, y + step / 2)[2]

    def step_length(self, place):
        target, (across, along) = self.down[place], self.sides(place[0])
        return math.hypot(across * (target[1] != place[1]), along * (target[0] != place[0]))

    def downstream(self, place):
        """Each pixel from here on, with the distance to it."""
        length = 0
        while self.down[place] is not None:
            length, place = length + self.step_length(place), self.down[place]
            yield place, length

    def upstream(self, place):
        """The same along the main stem. Of donors that are equally large it takes the first from the north-west."""
        length = 0
        while self.up[place]:
            largest = max(self._sizes[donor] for donor in self.up[place])
            donors = [donor for donor in self.up[place] if self._sizes[donor] == largest]
            place = min(donors, key=lambda donor, at=place: (donor[0], (donor[1] - at[1] + 1) % self.x.size))
            length += self.step_length(place)
            yield place, length

    def cells(self, level):
        """The row of the cell that holds each row of pixels, and the same for columns. A tie goes north and east."""
        x, y, nudge = level.x.values.astype(float), level.y.values.astype(float), self.step / 100
        return np.searchsorted(-(y[1:] + y[:-1]) / 2, -self.y - nudge), np.searchsorted(
            (x[1:] + x[:-1]) / 2, self.x + nudge
        )

    def outlets(self, level):
        x, y = (level[name].values for name in (("outlon", "outlat") if self.is_geographic else ("outx", "outy")))
        return {
            tuple(cell): (
                int((self.transform.f - y[*cell]) / self.step),
                int((x[*cell] - self.transform.c) / self.step),
            )
            for cell in np.argwhere(~np.isnan(x)).tolist()
        }


def least_change(receivers, heights):
    """The smallest sum of changes after which no node lies below its receiver, by linear programming."""
    count, links = len(heights), [(node, receiver) for node, receiver in enumerate(receivers) if node != receiver]
    rises = sparse.lil_array((len(links) + 1, count))
    for index, (node, receiver) in enumerate(links):
        rises[index, receiver], rises[index, node] = 1, -1
    return linprog(np.ones(2 * count), sparse.hstack([rises, -rises]), -(rises @ np.asarray(heights, float))).fun


def fill(heights, wraps):
    """Let a flood drain off the edges and into the sea until it stands still."""
    filled, before = np.where(np.isnan(heights), -np.inf, np.inf), None
    modes = ["constant", "wrap" if wraps else "constant"]
    while not np.array_equal(filled, before):
        before, filled = filled, np.fmax(heights, ndimage.minimum_filter(filled, 3, mode=modes, cval=-np.inf))
    return np.where(np.isnan(heights), np.nan, filled)


def neighbours_by_angle(fine, place):
    """Each neighbour anticlockwise from east, and the east one again, with its angle and its metres east and north."""
    across, along = fine.sides(place[0])
    for turn, (down, right) in enumerate(STEPS[code] for code in (1, 128, 64, 32, 16, 8, 4, 2, 1)):
        column = (place[1] + right) % fine.shape[1] if fine.wraps else place[1] + right
        angle = math.atan2(-down * along, right * across) % math.tau + math.tau * (turn == 8)
        yield (place[0] + down, column), angle, (right * across, -down * along)


def steepest_facet(fine, heights, place):
    """The slopes and angles of all the ways down the eight planes around a pixel, the steepest last."""
    around, ways = list(neighbours_by_angle(fine, place)), []
    for (one, start, to_one), (other, stop, to_other) in itertools.pairwise(around):
        drops = [float(heights[place]) - float(heights[at]) if at in fine.down else -math.inf for at in (one, other)]
        ways.append((drops[0] / math.hypot(*to_one), start))
        if min(drops) > -math.inf:
            east, north = np.linalg.solve([to_one, to_other], drops)
            if start < (angle := math.atan2(north, east) % math.tau) < stop:
                ways.append((math.hypot(east, north), angle))
    return sorted(ways)


def drop_to_streams(fine, heights, angles, streams):
    """Equations 1 and 2 of Zheng et al. (2018)."""

    @functools.cache
    def hand(place):
        if streams[place]:
            return 0
        terms = []
        for (one, start, _), (other, stop, _) in itertools.pairwise(neighbours_by_angle(fine, place)):
            if start <= (angle := float(angles[place])) < stop:
                shares = [(one, stop - angle), (other, angle - start)]
                terms = [(part, hand(at) + heights[place] - heights[at]) for at, part in shares if part > 1e-5]
        terms = [(part, drop) for part, drop in terms if not math.isnan(drop)]
        return sum(part * drop for part, drop in terms) / sum(part for part, _ in terms) if terms else math.nan

    return fine.as_map({place: hand(place) for place in sorted(fine.order, key=lambda place: heights[place])})
