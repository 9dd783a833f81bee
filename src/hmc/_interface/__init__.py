"""What users hold: `PDFSet`, `Member` and `Replicas`, each a thin face on an `Ensemble`."""
