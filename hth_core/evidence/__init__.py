"""Find groups worth testing, and weigh the evidence for them against a baseline without hyperedges."""

from hth_core.evidence.scanning import Scan, scan
from hth_core.evidence.weighing import Evidence, weigh_evidence

__all__ = ["Evidence", "Scan", "scan", "weigh_evidence"]
