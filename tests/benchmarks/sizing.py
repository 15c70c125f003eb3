"""How the time to size PV and batteries grows with the homes.

    python tests/benchmarks/sizing.py [season ...]

The homes are synthetic, for a day of quarter hours. A time is the CPU seconds of `run` on one process.
"""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from districts import TENFOLD, seconds
from villages import sized_village


def main(seasons):
    holds = True
    for season in seasons or ["winter"]:
        few, many = (seconds(f"{count} homes in {season}", sized_village(count, season)) for count in (10, 100))
        print(f"ten times the homes: {many / few:.1f}")
        holds &= many <= TENFOLD * few
    return int(not holds)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
