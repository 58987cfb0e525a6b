"""Under a common cycle: what each option of a flow adds to the shared sites, slice by slice."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from symcold.solve.chain_search.cells import Columns
from symcold.solve.network.chain_plans import ChainCosts
from symcold.solve.network.flow_costs import FlowPlans
from symcold.solve.network.ragged import starts_of

_SLICES, _ALL_SITES_SLICES = 48, 400


@dataclass
class Options(Columns):
    """A flow, its counts, and its loads at T = 1, with a column for each shared site and slice.

    `ends` has the loads at the start of each slice, and then those at the end.
    """

    flow: Any
    counts: Any
    mean: Any
    lowest: Any
    highest: Any
    ends: Any


class Slices:
    """The cycle, cut into equal slices. `site` and `length` describe the columns of `Options`."""

    def __init__(self, costs: ChainCosts) -> None:
        self.costs, self.shared = costs, np.flatnonzero(costs.numbers.is_shared)
        self.count = int(np.clip(_ALL_SITES_SLICES // max(self.shared.size, 1), 2, _SLICES))
        self.site, self.length = np.repeat(self.shared, self.count), 1 / self.count

    def options(self, flow: Any, counts: Any) -> Options:
        numbers, size = self.costs.numbers, flow.size * self.site.size
        mean, lowest, highest, first, last = np.zeros((5, size))
        plans = FlowPlans(self.costs.flows, flow, counts, np.ones(flow.size))
        row, stop = np.nonzero(numbers.is_stop[flow] & numbers.is_shared[numbers.site[flow]])
        if row.size:
            into = row * self.shared.size + np.searchsorted(
                self.shared, numbers.site[flow[row], stop]
            )
            shapes = plans.stop_shapes.reshape(-1, numbers.width)[row, stop]
            delays = numbers.line_starts[flow[row]]
            events = plans.timeline.events.moved(shapes, into, delays, plans.batch_loads[row, stop])
            pieces = events.pieces(np.arange(self.count) / self.count)
            place = pieces.row * self.count + (
                (pieces.start + pieces.length / 2) * self.count
            ).astype(int)
            opening = starts_of(place)
            closing, used = np.append(opening[1:], place.size) - 1, place[opening]
            areas = pieces.length * (pieces.first + pieces.last) / 2
            mean[used] = np.add.reduceat(areas, opening) * self.count
            lowest[used] = np.minimum.reduceat(np.minimum(pieces.first, pieces.last), opening)
            highest[used] = np.maximum.reduceat(np.maximum(pieces.first, pieces.last), opening)
            first[used], last[used] = pieces.first[opening], pieces.last[closing]
        columns = [
            x.reshape(flow.size, self.site.size) for x in (mean, lowest, highest, first, last)
        ]
        return Options(flow, counts, columns[0], columns[1], columns[2], np.hstack(columns[3:]))
