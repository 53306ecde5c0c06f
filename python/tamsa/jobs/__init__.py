"""Long operations, each described once, and the running of them from job files or from Python."""

from tamsa.jobs.description import Key, Operation, Parameters
from tamsa.jobs.jobfile import Job, read_job, template
from tamsa.jobs.registry import find_operation, operation_names
from tamsa.jobs.runner import Run, dry_run, execute

__all__ = [
    "Job",
    "Key",
    "Operation",
    "Parameters",
    "Run",
    "dry_run",
    "execute",
    "find_operation",
    "operation_names",
    "read_job",
    "template",
]
