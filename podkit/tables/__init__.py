"""The one reader of tables and manifests, and the writer of CSV files."""
