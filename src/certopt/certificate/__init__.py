"""Private. What the search records, and the writer that lays it out as docs/certificates.md says."""
