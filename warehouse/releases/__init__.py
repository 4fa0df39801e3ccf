"""Published results: their files, descriptor, checksums and differences."""
