"""Whether a job's outputs are current, by what they themselves record. No timestamp is read."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mroscar.pipeline.artifacts import read_provenance
from mroscar.pipeline.hashing import fingerprint
from mroscar.pipeline.job import relative


@dataclass(frozen=True)
class Planned:
    request: Mapping[str, Any]
    inputs: Sequence[Path]
    """Those that other steps write. The raw files are in the request."""
    outputs: Sequence[Path]
    results: Path

    def why_outdated(self) -> str | None:
        """None if the job would be told and would read just what its outputs record. An edited artifact is an error."""
        if absent := [path for path in self.outputs if not path.is_file()]:
            return f"{absent[0]} is missing"
        if self.request["step"] == "manifest":
            return self._manifest_differs()
        records = [read_provenance(path) for path in self.outputs if path.suffix == ".parquet"]
        if reason := next(filter(None, map(self._differs, records)), None):
            return reason
        if self.request["step"] == "example":  # its files are inputs, and a user's edits to them must stay
            return None
        vouched = {name: value for record in records for name, value in record.get("files", {}).items()}
        return _first_change(vouched, self._hashes([path for path in self.outputs if path.suffix != ".parquet"]))

    def _hashes(self, paths: Sequence[Path]) -> dict[str, str | None]:
        return {relative(path, self.results): fingerprint(path) for path in paths}

    def _differs(self, record: Mapping[str, Any]) -> str | None:
        if record["code"] != self.request["code"]:
            return "its code has changed"
        if any(record[key] != self.request[key] for key in ("step", "wildcards", "settings")):
            return "its settings have changed"
        raw = {path: fingerprint(path) for path in self.request["raw"]}
        return _first_change(record["raw_inputs"], raw) or _first_change(record["inputs"], self._hashes(self.inputs))

    def _manifest_differs(self) -> str | None:
        try:
            manifest = json.loads(self.outputs[0].read_bytes())
            settings = {key: manifest[key] for key in self.request["settings"]}
            record = {"code": manifest["code"], "settings": settings, "inputs": dict(manifest["files"])}
        except (ValueError, KeyError, TypeError):
            return "it is damaged, or from an earlier release"
        return self._differs({**self.request, "raw_inputs": {}, **record})


def _first_change(then: Mapping[str, str], now: Mapping[str, str | None]) -> str | None:
    changed = (name for name in {**now, **then} if name not in then or then[name] != now.get(name))
    return next((f"{name} has changed" for name in changed), None)
