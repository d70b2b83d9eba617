"""Speed and size of the whole daemon, beside its peers. `python -m benchmarks --help` lists the cases."""
