"""Drives the published python-pds through its public class.

It reads one request as JSON from stdin: {"open", "mode", "remove", "add", "metadata", "save"}, each optional.
It prints the store's metadata and rows as they are at the end.
"""

import contextlib
import json
import sys
from collections.abc import Iterator
from typing import Any

from pds import PDS


def keys_in(tree: dict[str, Any], folder: list[str]) -> Iterator[list[str]]:
    for name, member in tree.items():
        if isinstance(member, dict):
            yield from keys_in(member, [*folder, name])
        else:
            yield [*folder, name]


def answer(request: dict[str, Any]) -> dict[str, Any]:
    with PDS(compression_mode=request.get("mode", "zstd_dict")) as store:
        if "open" in request:
            store.open(request["open"])
        for key in request.get("remove", []):
            store.remove_key(key)
        for key, text in request.get("add", []):
            store.add_key(key, json.loads(text))
        if "metadata" in request:
            store.set_meta_data(request["metadata"])
        if "save" in request:
            store.save(request["save"])
        keys = keys_in(store.get_keys(), [])
        rows = [[key, json.dumps(store.read_key(key), separators=(",", ":"))] for key in keys]
        return {"metadata": store.meta_data, "rows": rows}


if __name__ == "__main__":
    # The package prints its progress.
    with contextlib.redirect_stdout(sys.stderr):
        result = answer(json.load(sys.stdin.buffer))
    json.dump(result, sys.stdout)
