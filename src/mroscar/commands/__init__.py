"""The `mroscar` command: a module for each of init, check, run, audit and trace."""
