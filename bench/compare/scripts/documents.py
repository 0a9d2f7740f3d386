"""A job for CPython: build, serialise, parse and index documents. Takes a seed and a count."""

import collections
import json
import random
import sys


def main(seed: int, count: int) -> None:
    generator = random.Random(seed)
    words = [f"w{generator.getrandbits(24):x}" * generator.randint(1, 4) for _ in range(2000)]
    recent: collections.deque[dict[str, list[int]]] = collections.deque(maxlen=3)
    total = 0
    for batch in range(6):
        documents = [
            {"id": i, "tags": words[i % 1990:i % 1990 + i % 9], "at": [i / 2, batch]}
            for i in range(count)
        ]
        index = collections.defaultdict(list)
        for document in json.loads(json.dumps(documents)):
            for tag in document["tags"]:
                index[tag.upper()].append(document["id"])
        recent.append(index)
        total += sum(len(tag) * sum(ids) for tag, ids in recent[0].items())
    print(total)


if __name__ == "__main__":
    main(int(sys.argv[1]), int(sys.argv[2]))
