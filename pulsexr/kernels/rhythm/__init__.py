"""The robust method: find a period that repeats, then follow its beats."""
