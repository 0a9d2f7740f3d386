"""The sets of rows and probes that the targets and tables speak of."""

from .results import Case

# Rows that can swamp a mean: fbf's address order decides the first, and the machine's price for a
# page fault the second.
AGED = ("aged_list", "aged_map")
PAGE_FAULT = ("million_shuffled", "mid_size", "large", "realloc_growth", "big_buffers")

HANDED_OVER = (Case("producer_consumer", 2), Case("producer_consumer", 8))

SHRINK_PROBES = ("shrink", "trickle", "idle_pool")
STALL_PROBES = ("stall_1x", "stall_10x")
EVICT_PROBES = ("evict_50", "evict_85", "evict_99")
STAY_PROBES = ("stay_10k", "stay_4m")
COMPACT_PROBES = ("compact_list", "compact_map", "compact_hash")

# Raw blocks of at most 1 KiB. server_churn is absent because it starts threads at any count.
SMALL_BLOCKS = (
    "pair", "batch_in_order", "batch_shuffled", "batches", "million_shuffled",
    "replace_cache_one", "replace_cache_mixed", "replace_ram_one", "replace_ram_mixed",
    "private_data", "producer_consumer",
)


def is_small_on_one_thread(case: Case) -> bool:
    return case.threads <= 1 and case.family in SMALL_BLOCKS
