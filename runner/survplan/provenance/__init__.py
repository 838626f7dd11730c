"""Record what a run was made from: hashes, versions, the lock and the manifest."""
