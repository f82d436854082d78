"""The matrix from the channels of some links, through transport, back to those channels.

Carrying each of many bands through every node would cost bands × nodes. But a piece lies in one band, and hands on
nothing but its end values. So each piece is solved once, by itself, and only the end values are carried along.
"""

import numpy as np

from solver.caching import Recent
from solver.numerics.channels import Bundle, Link
from solver.numerics.marching import Recurrence
from solver.numerics.transport import Transport
from solver.piecewise.chebyshev import Array
from solver.progress import checkpoint

FEW_CHANNELS = 10  # so few are quicker to carry through every node
COLUMNS_AT_ONCE = 128

_recent_responses = Recent[Array](2)


def response(transport: Transport, bundle: Bundle) -> Array:
    """Shape (bundle.size, bundle.size). All must be plain links, and none may have channels finer than a piece."""
    if len(bundle.links) < 2:
        return _response(transport, bundle)
    # A model's numbers have the same links, and differ only in which of them are births and so come first.
    ordered = Bundle(sorted(bundle.links, key=lambda link: link.size))
    whole = _recent_responses.recall((transport, ordered.links), lambda: _response(transport, ordered))
    places = dict(ordered.places())
    channels = np.r_[*(places[link] for link in bundle.links)]
    return whole[channels][:, channels]


def _response(transport: Transport, bundle: Bundle) -> Array:
    if not bundle.size:
        return np.zeros((0, 0))
    if bundle.size <= FEW_CHANNELS or transport.rates.survivals:  # with two ages, a piece hands on more than its ends
        unit = np.eye(bundle.size)
        units = [unit[:, first : first + COLUMNS_AT_ONCE] for first in range(0, bundle.size, COLUMNS_AT_ONCE)]
        return np.hstack([bundle.measure(transport(bundle.deliver(some)), some.shape[1]) for some in units])
    return np.hstack([_of_link(transport, link, bundle) for link in bundle.links if isinstance(link, Link)])


def _of_link(transport: Transport, link: Link, out: Bundle) -> Array:
    into = link.spreader
    names = transport.reached_from(into.name)
    if link.size <= len(names) + 1:
        return out.measure(transport({into.name: into.spread(np.eye(link.size))}), link.size)

    # On each piece, column j < k is a unit start in compartment j, and column k is a unit of the piece's channel.
    k = len(names)
    members, ends = transport.within_pieces(names, into.name, into.spread(np.ones((link.size, 1)))[:, 0])
    recurrence = Recurrence(ends[:, :, :k], transport.backward)
    nodes = (len(into.channel_of) - 1) // len(ends)
    firsts = np.arange(1, len(into.channel_of), nodes)  # the first slot of each piece
    onward = [(one, rows) for one, rows in out.places() if isinstance(one, Link) and one.reader.name in members]
    readings = [np.add.reduceat(one.reader.reading[:, None] * members[one.reader.name], firsts) for one, _ in onward]

    matrix = np.zeros((out.size, link.size))
    for first in range(0, link.size, COLUMNS_AT_ONCE):
        checkpoint()
        channels = np.arange(link.size)[first : first + COLUMNS_AT_ONCE]
        is_fed = into.channel_of[firsts, None] == channels  # (pieces, channels)
        starts, at_zero = recurrence(np.zeros((k, len(channels))), ends[:, :, k:] * is_fed[:, None])
        for (one, rows), reading in zip(onward, readings, strict=True):
            by_piece = np.einsum("pk,pkm->pm", reading[:, :k], starts) + reading[:, k:] * is_fed
            read = np.vstack([one.reader.reading[0] * at_zero[names.index(one.reader.name)], by_piece])
            matrix[rows, channels] = one.through(one.reader.collect(read, np.append(0, firsts)))
    return matrix
