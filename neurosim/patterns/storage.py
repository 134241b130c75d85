"""Which storage suits a pattern matrix, and what it weighs. Needs no numba."""

# From this activity on, a bit for every entry is smaller and faster than 16 bits for every one. The two
# draw differently, so the choice depends on the activity alone and never on the machine.
DENSE = 1 / 16
SPARSE_TILE = 2**16
PACKED_TILE = 2**14


def stored_bytes(neurons: int, pattern_count: int, activity: float) -> int:
    if activity >= DENSE:
        return (neurons + 256) * (pattern_count // 64 + 1) * 8
    return int(neurons * (2 * activity * pattern_count + 8 * (pattern_count // SPARSE_TILE + 1)))
