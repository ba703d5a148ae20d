"""`solve --check` with its default settings on QAPLIB, and the tables of the results.

    python bench/library.py --data DIR --log FILE [--time-limit 1800] [NAME ...]

A name is an instance, `proved` for all that anyone has proved, or `open` for the others. Each run
is added to the log as it ends, so the command can be stopped and given again. It passes over what
the log has proved, or has tried for as long. With `--time-limit 0` it only prints the tables.
"""

import json
import time
from argparse import Namespace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from common import Row, argument_parser, print_table, run_command
from published import OPEN, PROVED, QAPLIB, find
from variants import relabelled_file

Record = dict[str, Any]


def run(name: str, arguments: Namespace) -> Record:
    """The command's JSON record, with what was measured around it."""
    options = f"--time-limit={arguments.time_limit}", f"--threads={arguments.threads}", "--check"
    with TemporaryDirectory() as folder:
        path = find(arguments.data, name)
        if arguments.relabel is not None:
            path = relabelled_file(path, arguments.relabel, folder)
        proof, began = Path(folder, "proof"), time.perf_counter()
        record = run_command("solve", path, *options, "--certificate", proof)
        if not record.get("checked"):
            raise SystemExit(f"{name} ended without a checked proof")
        size = proof.stat().st_size
    if record["bound"] > QAPLIB[name]:
        raise SystemExit(f"{name}: the bound {record['bound']} is above a known solution")
    kept = ("status", "objective", "bound", "columns", "seconds", "forecast_range", "peak_bytes")
    return {key: record.get(key) for key in kept} | {
        "name": name,
        "time_limit": arguments.time_limit,
        "threads": arguments.threads,
        "process_seconds": time.perf_counter() - began,
        "proof_bytes": size,
    }


def gap(bound: int, name: str) -> str:
    best = QAPLIB[name]
    return f"{100 * (best - bound) / best:.2f}%"


def proof_row(record: Record) -> Row:
    return {
        "instance": record["name"],
        "seconds": record["seconds"],
        "nodes": record["columns"],
        "proof, kB": round(record["proof_bytes"] / 1e3),
        "peak MB": round(record["peak_bytes"] / 1e6),
    }


def unfinished_row(record: Record) -> Row:
    ends = record.get("forecast_range") or []
    rounded = (float(f"{seconds * record['threads'] / 3600:.1g}") for seconds in ends)
    hours = " to ".join(f"{each:,g}" for each in rounded)
    return {
        "instance": record["name"],
        "seconds": record["seconds"],
        "nodes": record["columns"],
        "gap": gap(record["bound"], record["name"]),
        "CPU hours to come": hours or "-",
    }


def bound_row(record: Record) -> Row:
    theirs = OPEN[record["name"]]["bound"]
    return {
        "instance": record["name"],
        "checked bound": record["bound"],
        "seconds": record["seconds"],
        "peak MB": round(record["peak_bytes"] / 1e6),
        "gap": gap(record["bound"], record["name"]),
        "best found published": theirs,
        "its gap": gap(theirs, record["name"]),
        "ours is higher": "yes" if record["bound"] > theirs else "no",
    }


def print_tables(records: list[Record]) -> None:
    tables: dict[Any, list[Row]] = {proof_row: [], unfinished_row: [], bound_row: []}
    for record in records:
        short = unfinished_row if record["name"] in PROVED else bound_row
        row = proof_row if record["status"] == "optimal" else short
        tables[row].append(row(record))
    for rows in filter(None, tables.values()):
        print_table(rows)
        print()


def main() -> None:
    parser = argument_parser(__doc__, "proved open")
    parser.add_argument("--log", type=Path, required=True, help="a line of JSON for each run")
    parser.add_argument("--time-limit", type=float, default=1800, help="for each instance")
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--relabel", type=int, metavar="SEED", help="default: the published labels")
    arguments = parser.parse_args()
    try:
        arguments.log.touch()
        logged = [json.loads(line) for line in arguments.log.read_text().splitlines()]
    except (OSError, ValueError) as error:
        parser.error(str(error))
    if unknown := set(arguments.names) - {*QAPLIB, "proved", "open"}:
        parser.error(f"QAPLIB has no {', '.join(sorted(unknown))}")
    chosen = set(arguments.names)
    names = [name for name in QAPLIB if chosen & {name, "proved" if name in PROVED else "open"}]
    records = {record["name"]: record for record in logged}
    for name in names:
        last = records.get(name, {"status": "limit", "time_limit": 0})
        if last["status"] != "optimal" and last["time_limit"] < arguments.time_limit:
            records[name] = run(name, arguments)
            with arguments.log.open("a") as log:
                print(json.dumps(records[name]), file=log)
    print_tables([records[name] for name in names if name in records])


if __name__ == "__main__":
    main()
