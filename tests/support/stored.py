"""The certificates and checkpoints that were stored in each version, and their problems."""

import hashlib
import json
import shutil
from pathlib import Path

import numpy as np

from stars import general

FIRST = Path(__file__).parents[1] / "certificates"
SECOND, THIRD = FIRST / "version2", FIRST / "version3"
# The certificates of version 1 that are not of the family `tree`.
OTHER_FAMILIES = {"alpha": "basis", "skr": "basis", "skr-ilp": "basis", "surrogate": "surrogate"}


def stored_form(name):
    """Arguments for `general`."""
    form = json.loads((SECOND / f"{name}.json").read_text())
    return {key: value if key == "ceiling" else np.array(value) for key, value in form.items()}


def stored_problem(name):
    form = stored_form(name)
    return general(**form | {"terms": list(form.get("terms", ()))})


def stored_job(name):
    """Arguments for `sizes.stated`, or for a QAP if there are no sizes."""
    job = json.loads((THIRD / f"{name}.json").read_text())
    return {key: value if key == "rules" else np.array(value) for key, value in job.items()}


def copied(checkpoint, folder):
    for name in (checkpoint.name, f"{checkpoint.name}.steps"):
        shutil.copy(checkpoint.with_name(name), folder)
    return folder / checkpoint.name


def record_of(checkpoint):
    return json.loads(checkpoint.read_text().splitlines()[2])


def rewrite(checkpoint, version, **changes):
    body = json.dumps(record_of(checkpoint) | changes)
    checksum = hashlib.sha256(body.encode()).hexdigest()
    checkpoint.write_text(f"ibmcpp checkpoint {version}\n{checksum}\n{body}")
