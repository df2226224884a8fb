"""The suite that asv runs. It imports this folder alone, so the shared workloads live inside it."""
