"""The synthetic Greenlight-shaped extracts, the NSW export, and the files that `mroscar init` writes."""
