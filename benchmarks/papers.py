"""Recompute each published example beside its printed value: python benchmarks/papers.py [PART ...]"""

import sys
from importlib import import_module
from pkgutil import iter_modules

import published


def main() -> int:
    known = [module.name for module in iter_modules(published.__path__)]
    if unknown := set(sys.argv[1:]) - set(known):
        sys.exit(f"Unknown part {unknown.pop()!r}. Choose from: {', '.join(known)}.")
    missed = []
    for part in sys.argv[1:] or known:
        try:
            if not import_module(f"published.{part}").main():
                missed.append(part)
        except FileNotFoundError as absent:
            print(f"\n{part}: stopped, since {absent}")
            missed.append(part)
    print(f"\npapers: not all holds in {', '.join(missed)}" if missed else "\npapers: all holds")
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main())
