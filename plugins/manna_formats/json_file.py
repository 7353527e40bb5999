"""JSON."""

import json

from manna_core import InputError, Instance, ReadOptions, Source, file_format


@file_format("json", extensions=[".json"])
def read_json(source: Source, options: ReadOptions) -> Instance:
    """Utilities as JSON: Manna's own layout, a nested mapping, or a bare matrix."""
    try:
        data = json.loads(source.data, parse_float=str)
    except ValueError as error:
        raise InputError(f"{source.name} is not valid JSON: {error}.") from None
    if isinstance(data, dict) and "utilities" in data:
        return Instance(data["utilities"], agents=data.get("agents"), items=data.get("items"))
    return Instance(data)
