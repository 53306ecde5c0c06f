"""Job files, and the ``run.json`` that a job leaves."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

from tamsa import jobs
from tamsa.errors import FormatError, InputError
from tamsa.jobs.jobfile import read_values
from tamsa.preview.registry import Fact, Format, Source
from tamsa.text import read_text


def _is_record(source: Source) -> bool:
    return source.start.lstrip().startswith(b"{") and b'"tamsa_version"' in source.start


def _recognises(source: Source) -> bool:
    return source.suffix == ".toml" or _is_record(source)


def _facts(source: Source) -> list[Fact]:
    if not _is_record(source):
        return list(_job_facts(source.name))
    try:
        return list(_record_facts(json.loads(read_text(source.name))))
    except (json.JSONDecodeError, KeyError, TypeError, AttributeError) as error:
        reason = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise FormatError(f"{source.name} is a damaged run.json: {reason}.") from None


def _job_facts(path: str) -> Iterator[Fact]:
    operation, values = read_values(path)
    yield "Format", "job file"
    yield "Operation", f"{operation.name}: {operation.help.splitlines()[0]}"
    yield "Keys", _listed(values)
    try:
        inputs = jobs.read_job(path).parameters.input_files()
    except InputError as error:
        yield "Problem", str(error).removeprefix(f"{path}: ")
    else:
        yield "Inputs", "\n".join(f"{each}, {each.stat().st_size:,} bytes" for each in inputs)


def _record_facts(record: dict[str, Any]) -> Iterator[Fact]:
    yield "Format", f"record of a run of tamsa {record['tamsa_version']}"
    yield "Operation", str(record["operation"])
    yield "Started", str(record["started"])
    yield "Ranks", str(record["ranks"])
    steps = {"In all": record["seconds"], **record["steps"]}
    yield "Time", "\n".join(f"{step}: {seconds} s" for step, seconds in steps.items())
    yield "Inputs", "\n".join(f"{each['path']}, {each['bytes']} bytes" for each in record["inputs"])
    yield "Outputs", ", ".join(record["outputs"])
    yield "Summary", _listed(record["summary"])
    yield "Warnings", "\n".join(record["warnings"]) or "none"
    yield "Keys", _listed(record["parameters"])


def _listed(values: Mapping[str, Any]) -> str:
    lines = (
        f"{name} = {json.dumps(value, ensure_ascii=False, default=str)}"
        for name, value in values.items()
        if value is not None
    )
    return "\n".join(line if len(line) <= 200 else f"{line[:196]} ..." for line in lines)


FORMAT = Format("a job file or its record", _recognises, _facts)
