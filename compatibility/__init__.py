"""Compare the working tree with each release: its outputs to the bit, its stores, its arguments and its flags.

`python -m compatibility --help` says how to run it. `releases` builds the old trees, `cases` says what is run, `sides`
and `worker` run it, `values` and `surface` record it, and `differences` compares the records.
"""
