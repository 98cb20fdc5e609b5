"""Beam search for a parity network, one CNOT at a time.

Each wire holds a parity of the inputs: its row. A CNOT adds the control's row to the target's.
Each outstanding term, and each input, is kept as the set of wires whose rows add up to it, so that
a CNOT flips the control's bit in every set that has the target's. A set's distance is the number of
CNOTs that would bring it onto one wire. A term is served when it gets there, and the wires are
restored when all the inputs have.
"""

from typing import NamedTuple

import numpy as np

from cirq_diagonal_hardware._jit import helper, kernel

MAX_WIRES = 62

# The wanted last state of the wires.
ANY_STATE, ANY_ORDER, HOME = 0, 1, 2

# The lines of a state, each by wire. A partner is offset by WAS_TARGET if the wire was the target.
ROWS, INPUTS, DEPTHS, PARTNERS = 0, 1, 2, 3
NO_PARTNER, WAS_TARGET = 63, 64

# An outstanding term's penalty is TERM plus a whole number of 1 / PENALTY_UNIT. So one exact sum
# both counts the terms and tells how far away they are.
TERM, PENALTY_UNIT = 1 << 28, 1024

_BUCKETS = 2048
_SORTED_RANGE = 12.0


class Rules(NamedTuple):
    """What moves there are, and how states are scored.

    Attributes:
        goal: ANY_STATE, ANY_ORDER or HOME.
        num_spares: How many of the last inputs are zero, so that their sets may be added to a term.
        moves: (control, target) pairs, sorted by target.
        move_costs: By move.
        pulse_costs: By wire, of the one-qubit gate that a target needs before and after.
        depth_costs: Of a layer on each wire, and last of a layer of the whole circuit.
        repeat: The share of a move's cost paid right after a move on the same pair.
        distances: Of every set of wires; or empty, to estimate them from `hops`.
        hops: The fewest couplers between two wires.
        term_penalties: By distance; 0 for a served term.
        set_penalties: `term_penalties[distances]`.
        restore_penalties: By distance, for an input or row that is out of place.
        weights: By the number of outstanding terms: of a term, of its penalty, and of restoring.
    """

    goal: int
    num_spares: int
    moves: np.ndarray
    move_costs: np.ndarray
    pulse_costs: np.ndarray
    depth_costs: np.ndarray
    repeat: float
    distances: np.ndarray
    hops: np.ndarray
    term_penalties: np.ndarray
    set_penalties: np.ndarray
    restore_penalties: np.ndarray
    weights: np.ndarray


class Beam(NamedTuple):
    """States by slot: their lines, outstanding terms, and totals."""

    lines: np.ndarray
    terms: np.ndarray
    penalties: np.ndarray
    depths: np.ndarray
    row_hashes: np.ndarray
    costs: np.ndarray


class Workspace(NamedTuple):
    """Arrays allocated once. A candidate is slot * number of moves + move."""

    scores: np.ndarray
    costs: np.ndarray
    hashes: np.ndarray
    order: np.ndarray
    buckets: np.ndarray
    seen: np.ndarray
    touched: np.ndarray
    zeros: np.ndarray
    tree: np.ndarray


def search(
    rules: Rules, start: np.ndarray, terms: np.ndarray, width: int, patience: int
) -> tuple[np.ndarray, int, float]:
    """The moves that reach the goal or, after `patience` without progress, that came nearest.

    Also returns how many states were expanded, and their mean number of outstanding terms.
    """
    size = width * len(rules.moves)
    now, later = (
        Beam(
            lines=np.zeros((width, *start.shape), np.int64),
            terms=np.zeros((width, len(terms)), np.int64),
            penalties=np.zeros(width, np.int64),
            depths=np.zeros(width, np.int64),
            row_hashes=np.zeros(width, np.int64),
            costs=np.zeros(width),
        )
        for _ in range(2)
    )
    now.lines[0], now.terms[0], now.depths[0] = start, terms, start[DEPTHS].max()
    work = Workspace(
        scores=np.empty(size),
        costs=np.empty(size),
        hashes=np.empty(size, np.int64),
        order=np.empty(size, np.int64),
        buckets=np.empty(_BUCKETS + 1, np.int64),
        seen=np.zeros(1 << max(12, (32 * width).bit_length()), np.int64),
        touched=np.empty(len(terms), np.int64),
        zeros=np.zeros(1 << rules.num_spares, np.int64),
        tree=np.empty((2, MAX_WIRES), np.int64),
    )
    history = np.empty((4 * (len(terms) + patience), width), np.int32)
    path = np.empty(len(history), np.int64)
    length, states, terms_seen = _search(rules, now, later, work, history, path, patience)
    return rules.moves[path[:length]], states, terms_seen / states


@kernel
def _search(
    rules: Rules,
    now: Beam,
    later: Beam,
    work: Workspace,
    history: np.ndarray,
    path: np.ndarray,
    patience: int,
) -> tuple[int, int, int]:
    num_moves = len(rules.moves)
    _fill_zeros(rules, now.lines[0], work)
    for mask in now.terms[0]:
        now.penalties[0] += _penalty_after(rules, work, mask, 0, 0)
    # Progress is ranked by outstanding terms, then disorder, then cost.
    best, best_step, best_slot = (np.inf, np.inf), 0, 0
    progress_step, size, states, terms_seen = 0, 1, 0, 0
    for step in range(len(history)):
        fewest = now.terms.shape[1]
        for slot in range(size):
            fewest = min(fewest, now.penalties[slot] // TERM)
        states, terms_seen = states + size, terms_seen + size * fewest
        # One set of weights for the whole step, or a state would be punished for getting ahead.
        weights = rules.weights[fewest]
        urgency = 1 + max(0, step - progress_step - 2) / 6
        for slot in range(size):
            disorder = _disorder(rules, now.lines[slot], work) if weights[2] else 0.0
            count = now.penalties[slot] // TERM
            left = count + 1.0 if count else disorder / (1 + disorder)
            rank = (
                left,
                _settled_cost(rules, now, slot)
                + _score(weights, 1.0, now.penalties[slot], disorder),
            )
            if left < best[0]:
                progress_step = step
            if rank < best:
                best, best_step, best_slot = rank, step, slot
            if left:
                _score_moves(rules, now, work, slot, weights, urgency, disorder)
            else:
                for move in range(num_moves):
                    work.scores[slot * num_moves + move] = np.inf
        if step - progress_step > (patience if best[0] else 1 + step // 32):
            break
        size = _keep_best(rules, now, later, work, size * num_moves, history[step])
        now, later = later, now
        if not size:
            break
    for step in range(best_step - 1, -1, -1):
        path[step] = history[step, best_slot] % num_moves
        best_slot = history[step, best_slot] // num_moves
    return best_step, states, terms_seen


@helper
def _score(weights: np.ndarray, urgency: float, penalty: int, disorder: float) -> float:
    terms = urgency * weights[0] * (penalty // TERM)
    return terms + weights[1] / PENALTY_UNIT * (penalty & TERM - 1) + weights[2] * disorder


@helper
def _settled_cost(rules: Rules, beam: Beam, slot: int) -> float:
    """The cost once every wire has waited for the deepest."""
    cost = beam.costs[slot]
    for wire in range(len(rules.hops)):
        cost += rules.depth_costs[wire] * (beam.depths[slot] - beam.lines[slot, DEPTHS, wire])
    return cost


@helper
def _score_moves(
    rules: Rules,
    beam: Beam,
    work: Workspace,
    slot: int,
    weights: np.ndarray,
    urgency: float,
    disorder: float,
) -> None:
    lines, terms = beam.lines[slot], beam.terms[slot]
    spare_wires = _fill_zeros(rules, lines, work)
    target, num_touched, other_penalties, other_disorder = -1, 0, 0, 0.0
    for move in range(len(rules.moves)):
        control = rules.moves[move, 0]
        if rules.moves[move, 1] != target:
            target, num_touched = rules.moves[move, 1], 0
            for i in range(beam.penalties[slot] // TERM):
                work.touched[num_touched] = terms[i]
                num_touched += (terms[i] | spare_wires) >> target & 1
            other_penalties = beam.penalties[slot] - _touched_penalty(
                rules, work, num_touched, target, 0
            )
            if weights[2]:
                other_disorder = disorder - _touched_disorder(rules, lines, work, target, 0, 0)
        penalty = other_penalties + _touched_penalty(rules, work, num_touched, target, 1 << control)
        new_disorder = 0.0
        if weights[2]:
            added = lines[ROWS, control]
            new_disorder = other_disorder + _touched_disorder(
                rules, lines, work, target, 1 << control, added
            )
        candidate = slot * len(rules.moves) + move
        work.costs[candidate] = beam.costs[slot] + _move_cost(rules, lines, beam.depths[slot], move)
        work.scores[candidate] = work.costs[candidate] + _score(
            weights, urgency, penalty, new_disorder
        )
        work.hashes[candidate] = (
            beam.row_hashes[slot] + _hash_change(lines, control, target) + _mixed(penalty)
        )


@helper
def _move_cost(rules: Rules, lines: np.ndarray, deepest: int, move: int) -> float:
    control, target = rules.moves[move, 0], rules.moves[move, 1]
    cost = rules.move_costs[move]
    if (
        lines[PARTNERS, control] & NO_PARTNER == target
        and lines[PARTNERS, target] & NO_PARTNER == control
    ):
        cost *= rules.repeat
    cost += rules.pulse_costs[target] + rules.pulse_costs[control] * (
        lines[PARTNERS, control] >= WAS_TARGET
    )
    depth = max(lines[DEPTHS, control], lines[DEPTHS, target]) + 1
    cost += rules.depth_costs[control] * (depth - lines[DEPTHS, control])
    cost += rules.depth_costs[target] * (depth - lines[DEPTHS, target])
    return cost + rules.depth_costs[len(rules.hops)] * max(0, depth - deepest)


@helper
def _keep_best(
    rules: Rules, now: Beam, later: Beam, work: Workspace, num_candidates: int, chosen: np.ndarray
) -> int:
    """Refusing a state that was met at any earlier step also walks the search out of dead ends."""
    size = 0
    for position in range(_sort_candidates(work, num_candidates)):
        candidate = work.order[position]
        cell = work.hashes[candidate] >> 20 & len(work.seen) - 1
        if work.seen[cell] != work.hashes[candidate]:
            work.seen[cell] = work.hashes[candidate]
            _advance(rules, now, later, work, candidate, size)
            chosen[size] = candidate
            size += 1
            if size == len(chosen):
                break
    return size


@helper
def _sort_candidates(work: Workspace, num_candidates: int) -> int:
    """A counting sort, which is exact enough for the best ones. Returns how many are allowed."""
    low, last = np.inf, min(_BUCKETS, 8 * num_candidates) - 1
    for candidate in range(num_candidates):
        low = min(low, work.scores[candidate])
    for bucket in range(last + 2):
        work.buckets[bucket] = 0
    scale = last / _SORTED_RANGE
    for candidate in range(num_candidates):
        if work.scores[candidate] < np.inf:
            work.buckets[1 + min(int((work.scores[candidate] - low) * scale), last)] += 1
    for bucket in range(last + 1):
        work.buckets[bucket + 1] += work.buckets[bucket]
    for candidate in range(num_candidates):
        if work.scores[candidate] < np.inf:
            bucket = min(int((work.scores[candidate] - low) * scale), last)
            work.order[work.buckets[bucket]] = candidate
            work.buckets[bucket] += 1
    return work.buckets[last + 1]


@helper
def _advance(
    rules: Rules, now: Beam, later: Beam, work: Workspace, candidate: int, slot: int
) -> None:
    parent, move = candidate // len(rules.moves), candidate % len(rules.moves)
    control, target = rules.moves[move, 0], rules.moves[move, 1]
    old, lines = now.lines[parent], later.lines[slot]
    for wire in range(len(rules.hops)):
        lines[ROWS, wire], lines[DEPTHS, wire] = old[ROWS, wire], old[DEPTHS, wire]
        lines[PARTNERS, wire] = old[PARTNERS, wire]
        lines[INPUTS, wire] = old[INPUTS, wire] ^ (old[INPUTS, wire] >> target & 1) << control
    lines[ROWS, target] ^= old[ROWS, control]
    depth = max(old[DEPTHS, control], old[DEPTHS, target]) + 1
    lines[DEPTHS, control] = lines[DEPTHS, target] = depth
    lines[PARTNERS, control], lines[PARTNERS, target] = target, control + WAS_TARGET
    _fill_zeros(rules, lines, work)
    old_terms, terms = now.terms[parent], later.terms[slot]
    count, total = 0, 0
    for i in range(now.penalties[parent] // TERM):
        terms[count] = mask = old_terms[i] ^ (old_terms[i] >> target & 1) << control
        if len(rules.set_penalties) and not rules.num_spares:
            penalty = int(rules.set_penalties[np.uint64(mask)])
        else:
            penalty = _penalty_after(rules, work, mask, 0, 0)
        count += penalty > 0
        total += penalty
    later.penalties[slot], later.costs[slot] = total, work.costs[candidate]
    later.depths[slot] = max(now.depths[parent], depth)
    later.row_hashes[slot] = now.row_hashes[parent] + _hash_change(old, control, target)


@helper
def _fill_zeros(rules: Rules, lines: np.ndarray, work: Workspace) -> int:
    """Lists the sets of wires that sum to zero, and returns their union."""
    wires = 0
    for spare in range(rules.num_spares):
        mask = lines[INPUTS, len(rules.hops) - 1 - spare]
        wires |= mask
        for i in range(1 << spare):
            work.zeros[i + (1 << spare)] = work.zeros[i] ^ mask
    return wires


@helper
def _touched_penalty(rules: Rules, work: Workspace, count: int, target: int, flip: int) -> int:
    total = 0
    if len(rules.set_penalties) and not rules.num_spares:
        for i in range(count):
            total += rules.set_penalties[np.uint64(work.touched[i] ^ flip)]
    elif len(rules.set_penalties):
        for i in range(count):
            least = 2 * TERM
            for spare in range(len(work.zeros)):
                wires = work.touched[i] ^ work.zeros[spare]
                wires ^= flip * (wires >> target & 1)
                least = min(least, rules.set_penalties[np.uint64(wires)])
            total += least
    else:
        for i in range(count):
            total += _penalty_after(rules, work, work.touched[i], target, flip)
    return total


@helper
def _penalty_after(rules: Rules, work: Workspace, mask: int, target: int, flip: int) -> int:
    """Of a term after the CNOT onto `target` from the wire whose bit is `flip`."""
    least = len(rules.term_penalties) - 1
    for i in range(len(work.zeros)):
        wires = mask ^ work.zeros[i]
        least = min(least, _distance(rules, work, wires ^ flip * (wires >> target & 1)))
    return rules.term_penalties[least]


@helper
def _disorder(rules: Rules, lines: np.ndarray, work: Workspace) -> float:
    total = 0.0
    for wire in range(len(rules.hops)):
        total += _input_disorder(rules, work, lines[INPUTS, wire], wire)
        total += _row_disorder(rules, work, lines[ROWS, wire], wire)
    return total


@helper
def _touched_disorder(
    rules: Rules, lines: np.ndarray, work: Workspace, target: int, flip: int, added: int
) -> float:
    """The part of the disorder that a CNOT onto `target` changes, after that CNOT."""
    total = _row_disorder(rules, work, lines[ROWS, target] ^ added, target)
    for wire in range(len(rules.hops)):
        if lines[INPUTS, wire] >> target & 1:
            total += _input_disorder(rules, work, lines[INPUTS, wire] ^ flip, wire)
    return total


@helper
def _input_disorder(rules: Rules, work: Workspace, mask: int, home: int) -> float:
    away = 0
    if rules.goal == HOME:
        away = 1 - (mask >> home & 1)
        mask |= 1 << home
    return rules.restore_penalties[_distance(rules, work, mask) + away]


@helper
def _row_disorder(rules: Rules, work: Workspace, row: int, wire: int) -> float:
    if rules.goal == HOME:
        return _input_disorder(rules, work, row, wire)
    return rules.restore_penalties[_popcount(row) - 1]


@helper
def _distance(rules: Rules, work: Workspace, mask: int) -> int:
    if len(rules.distances):
        return int(rules.distances[np.uint64(mask)])
    return _spanning_distance(rules.hops, work.tree, mask)


@helper
def _spanning_distance(hops: np.ndarray, tree: np.ndarray, mask: int) -> int:
    """The distance, with a minimum spanning tree standing in for the Steiner tree."""
    first, left = _popcount((mask & -mask) - 1), 0
    mask &= mask - 1
    while mask:
        wire = _popcount((mask & -mask) - 1)
        tree[0, left], tree[1, left] = wire, hops[first, wire]
        left += 1
        mask &= mask - 1
    distance = 0
    while left:
        nearest = 0
        for i in range(1, left):
            if tree[1, i] < tree[1, nearest]:
                nearest = i
        wire = tree[0, nearest]
        distance += 2 * tree[1, nearest] - 1
        left -= 1
        tree[0, nearest], tree[1, nearest] = tree[0, left], tree[1, left]
        for i in range(left):
            tree[1, i] = min(tree[1, i], hops[wire, tree[0, i]])
    return distance


@helper
def _popcount(mask: int) -> int:
    mask = mask - ((mask >> 1) & 0x5555555555555555)
    mask = (mask & 0x3333333333333333) + ((mask >> 2) & 0x3333333333333333)
    return (((mask + (mask >> 4)) & 0x0F0F0F0F0F0F0F0F) * 0x0101010101010101) >> 56


@helper
def _hash_change(lines: np.ndarray, control: int, target: int) -> int:
    row = lines[ROWS, target]
    return _mixed(_mixed(row ^ lines[ROWS, control]) + target) - _mixed(_mixed(row) + target)


@helper
def _mixed(value: int) -> int:
    value = (value ^ (value >> 31)) * 0x2545F4914F6CDD1D
    return (value ^ (value >> 29)) * 0x369DEA0F31A53F85
