"""The command line and the Markdown tables that the benchmarks share."""

import argparse
from collections.abc import Callable, Iterable, Mapping, Sequence

Rows = Iterable[Sequence[object]]


def print_row(cells: Sequence[object]) -> None:
    print("".join(f"| {cell} " for cell in cells) + "|", flush=True)


def print_header(cells: Sequence[object]) -> None:
    print_row(cells)
    print("|---" + "|--:" * (len(cells) - 1) + "|")


def main(description: str | None, tables: Mapping[str, Callable[[bool], Rows]]) -> None:
    """Prints the tables that are asked for. Each yields its header, and then its rows."""
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("tables", nargs="*", help=f"of {', '.join(tables)}; by default all")
    parser.add_argument("--quick", action="store_true", help="tiny sizes, to see that it runs")
    args = parser.parse_args()
    if unknown := [name for name in args.tables if name not in tables]:
        parser.error(f"there is no table {unknown[0]!r}; choose from {', '.join(tables)}")
    for name in args.tables or tables:
        for index, row in enumerate(tables[name](args.quick)):
            (print_row if index else print_header)(row)
        print()
