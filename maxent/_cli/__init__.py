"""The `maxent` command."""

from maxent._cli.demo import demo


def main() -> int:
    print(demo())
    return 0
