"""The sets of rows and probes that the tables speak of."""

# Rows that can swamp a mean: fbf's address order decides the first, and the machine's price for a
# page fault the second.
AGED = ("aged_list", "aged_map")
PAGE_FAULT = ("million_shuffled", "mid_size", "large", "realloc_growth", "big_buffers")

SLEEPING = ("bursts",)

CALL_PREFIX = "call_"

SHRINK_PROBES = ("shrink", "trickle", "idle_pool")
STALL_PROBES = ("stall_1x", "stall_10x")
EVICT_PROBES = ("evict_50", "evict_85", "evict_99")
STAY_PROBES = ("stay_10k", "stay_4m")
COMPACT_PROBES = ("compact_list", "compact_map", "compact_hash")
