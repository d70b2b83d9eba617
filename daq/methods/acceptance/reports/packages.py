"""Seals and verifies a package with its report, for the commands and the dashboard alike."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from daq.core.catalogue import Catalogue
from daq.methods.acceptance.analysis.evaluation import Evaluation
from daq.methods.acceptance.analysis.package.sealing import seal
from daq.methods.acceptance.analysis.package.verifying import Verification, verify
from daq.methods.acceptance.analysis.setup import Setup
from daq.methods.acceptance.reports.documents import full_report, warnings_of
from daq.reports.frame import render
from daq.reports.frame.files import write_whole


def _page(evaluation: Evaluation) -> str:
    return render(full_report(evaluation), "html")


def seal_test(
    setup: Setup, path: Path, by: str, now: int, advance: Callable[[int], object] = lambda _: None
) -> dict[str, Any]:
    digest, evaluation = seal(setup, path, by, now, _page, advance)
    outcome = evaluation.verdict.outcome if evaluation.verdict else None
    return {"file": str(path), "seal": digest, "verdict": outcome, "warnings": warnings_of(evaluation)}


def verify_package(
    catalogue: Catalogue,
    path: Path,
    given_seal: str | None,
    report: Path | None = None,
    advance: Callable[[float], object] = lambda _: None,
) -> Verification:
    """Writes the report as computed here, if asked to."""
    warnings: list[str] = []

    def inspect(evaluation: Evaluation) -> None:
        warnings.extend(warnings_of(evaluation))
        if report:
            write_whole(report, _page(evaluation).encode())

    found = verify(catalogue, path, given_seal, inspect, advance)
    found.warnings = warnings
    return found
